"""The description of a result that the JSON file is, and the NPZ file carries."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

from vocalgate.base.limits import MAX_LABEL_ROWS, MAX_LABEL_SECONDS
from vocalgate.base.timeline import Segment, Timeline, details_of, with_details

VERSION = 1
"""Raised only when an older reader would misread a file. Readers ignore fields that they do not know."""


def describe(timeline: Timeline) -> dict[str, Any]:
    return {
        "schema_version": VERSION,
        "model": timeline.model,
        "duration": float(timeline.duration),
        "smoothing": dict(details_of(timeline).smoothing),
        "segments": [
            {"start": float(s.start), "end": float(s.end), "confidence": float(s.confidence)}
            for s in timeline.segments()
        ],
    }


def dumps(document: dict[str, Any], indent: int | None = None) -> str:
    return json.dumps(document, indent=indent, default=lambda scalar: scalar.item())  # numpy's scalars


def loads(text: str) -> dict[str, Any]:
    # Counted first, since an empty object takes 3 bytes in the file and 70 in memory.
    if text.count("{") + text.count("[") > MAX_LABEL_ROWS:
        raise ValueError(f"past the limit of {MAX_LABEL_ROWS} rows")
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise ValueError("not a vocalgate result: nested too deeply") from None
    if not isinstance(document, dict):
        raise ValueError("not a vocalgate result")
    check_version(document.get("schema_version"))
    return document


def check_version(version: object) -> None:
    if isinstance(version, bool) or not isinstance(version, int | float) or not version >= 1:
        raise ValueError("not a vocalgate result: it has no format version")
    if version > VERSION:
        raise ValueError(
            f"format version {version} is newer than this vocalgate reads ({VERSION}); upgrade it"
        )


def restore(document: dict[str, Any], duration: float | None) -> Timeline:
    """The timeline described, cut to ``duration`` if that is given, with frames of 0 or 1."""
    stated = number(document.get("duration"), "duration", MAX_LABEL_SECONDS)
    model, smoothing, rows = document.get("model"), document.get("smoothing") or {}, document.get("segments")
    if not isinstance(model, str | None):
        raise ValueError('"model" must be a name or null')
    if not isinstance(smoothing, dict):
        raise ValueError('"smoothing" must be an object')
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise ValueError('"segments" must be a list of objects with "start" and "end"')
    segments = []
    for index, row in enumerate(rows, 1):
        start = number(row.get("start"), f"segment {index}: start", MAX_LABEL_SECONDS)
        end = number(row.get("end"), f"segment {index}: end", MAX_LABEL_SECONDS)
        if end < start:
            raise ValueError(f"segment {index}: ends at {end}, before it starts at {start}")
        segments.append(
            Segment(start, end, number(row.get("confidence", 1), f"segment {index}: confidence", 1))
        )
    timeline = Timeline.from_segments(segments, stated if duration is None else duration)
    return with_details(replace(timeline, model=model), smoothing=smoothing)


def number(value: object, name: str, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= most:
        raise ValueError(f"{name} must be a number from 0 to {most}, not {value!r:.40}")
    return float(value)
