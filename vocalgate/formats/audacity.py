"""``.labels.txt``: an Audacity label track, with a region for each vocal."""

from pathlib import Path

from vocalgate.base.timeline import Timeline


def write(timeline: Timeline, path: Path) -> None:
    rows = (f"{s.start:.6f}\t{s.end:.6f}\tVocal {n}\n" for n, s in enumerate(timeline.segments(), 1))
    path.write_bytes("".join(rows).encode())
