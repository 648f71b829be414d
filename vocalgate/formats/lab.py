"""``.lab``: ``start end sing|nosing`` in seconds, covering the whole track."""

from __future__ import annotations

import warnings
from itertools import pairwise
from pathlib import Path

from vocalgate.base.timeline import Timeline, sections
from vocalgate.errors import VocalgateWarning
from vocalgate.formats.label_rows import Row, parse_rows
from vocalgate.formats.text import read_text

# Neighbouring rows that were rounded differently may overlap by this much, in seconds.
_ROUNDING = 0.0101


def write(timeline: Timeline, path: Path) -> None:
    # Microseconds name the exact sample at any rate up to the limit, so a render from the file is the same.
    rows = (
        f"{start:.6f} {end:.6f} {'sing' if vocal else 'nosing'}\n" for start, end, vocal in sections(timeline)
    )
    path.write_bytes("".join(rows).encode())


def read(path: Path, duration: float | None) -> Timeline:
    rows = parse_rows(read_text(path))
    rows = _name_unlabelled(rows)
    _check_agreement(rows)
    if rows and all(row.start == row.end for row in rows) and rows[-1].end > 0:
        raise ValueError(f"line {rows[0].line}: the labels are points in time; each needs a start and an end")
    if duration is None:
        duration = max((row.end for row in rows), default=0.0)
    elif not rows and duration > 0:
        warnings.warn(f"{path}: it has no rows, so nothing is vocal", VocalgateWarning, stacklevel=3)
    elif late := [row for row in rows if row.vocal and row.start > duration]:
        warnings.warn(
            f"{path}: line {late[0].line}: starts at {late[0].start:g} s, after the audio ends at "
            f"{duration:.2f} s; are these its labels, and in seconds?",
            VocalgateWarning,
            stacklevel=3,
        )
    return Timeline.from_segments([(row.start, row.end) for row in rows if row.vocal], duration)


def _name_unlabelled(rows: list[Row]) -> list[Row]:
    """In a list of vocals, a bare region is one more: Audacity leaves a new one unnamed."""
    bare = [row for row in rows if row.vocal is None]
    if bare and any(row.vocal is False for row in rows):
        raise ValueError(f"line {bare[0].line}: the label is missing: write sing or nosing")
    in_order = sorted(rows)
    if len(bare) == len(rows) > 1 and all(abs(b.start - a.end) <= _ROUNDING for a, b in pairwise(in_order)):
        raise ValueError(f"line {bare[0].line}: the rows have no labels and no gaps: write sing or nosing")
    return [row._replace(vocal=True) if row.vocal is None else row for row in rows]


def _check_agreement(rows: list[Row]) -> None:
    furthest: dict[bool | None, Row] = {}
    for row in sorted(rows, key=lambda row: row.start):
        other = furthest.get(not row.vocal)
        if other is not None and (end := min(other.end, row.end)) - row.start > _ROUNDING:
            raise ValueError(
                f"line {row.line}: {row.start:g} to {end:g} s is marked both vocal and not vocal "
                f"(see line {other.line}); make the two rows meet"
            )
        if row.vocal not in furthest or row.end > furthest[row.vocal].end:
            furthest[row.vocal] = row
