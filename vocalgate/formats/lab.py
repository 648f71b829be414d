"""``.lab``: ``start end sing|nosing`` in seconds, covering the whole track."""

from __future__ import annotations

from itertools import pairwise
from pathlib import Path

from vocalgate.formats.label_rows import Row, parse_rows
from vocalgate.formats.text import read_text
from vocalgate.timeline import Timeline

# Neighbouring rows that were rounded differently may overlap by this much, in seconds.
_ROUNDING = 0.0101


def write(timeline: Timeline, path: Path) -> None:
    # Microseconds name the exact sample at any rate up to the limit, so a render from the file is the same.
    edges = [0.0, *(time for s in timeline.segments() for time in (s.start, s.end)), timeline.duration]
    rows = [
        f"{start} {end} {'sing' if index % 2 else 'nosing'}\n"
        for index, (start, end) in enumerate(pairwise(f"{edge:.6f}" for edge in edges))
        if start != end
    ]
    path.write_bytes("".join(rows).encode())


def read(path: Path, duration: float | None) -> Timeline:
    rows = parse_rows(read_text(path))
    _check_agreement(rows)
    if duration is None:
        duration = max((row.end for row in rows), default=0.0)
    return Timeline.from_segments([(row.start, row.end) for row in rows if row.vocal], duration)


def _check_agreement(rows: list[Row]) -> None:
    furthest: dict[bool, Row] = {}
    for row in sorted(rows, key=lambda row: row.start):
        other = furthest.get(not row.vocal)
        if other is not None and (end := min(other.end, row.end)) - row.start > _ROUNDING:
            raise ValueError(
                f"line {row.line}: {row.start:g} to {end:g} s is marked both vocal and not vocal "
                f"(see line {other.line}); make the two rows meet"
            )
        if row.vocal not in furthest or row.end > furthest[row.vocal].end:
            furthest[row.vocal] = row
