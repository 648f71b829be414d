"""``.csv``: a row for each frame."""

from pathlib import Path

from vocalgate.base.timeline import Timeline

_ROWS_AT_ONCE = 2**14


def write(timeline: Timeline, path: Path) -> None:
    columns = (timeline.times, timeline.probability, timeline.mask)
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write("time,probability,vocal\n")
        for start in range(0, len(timeline.probability), _ROWS_AT_ONCE):
            rows = zip(*(column[start : start + _ROWS_AT_ONCE].tolist() for column in columns), strict=True)
            file.writelines(f"{time:.6f},{probability:.6f},{vocal:d}\n" for time, probability, vocal in rows)
