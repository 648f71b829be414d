"""The page that lists a batch's tracks."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from vocalgate.base.paths import real_path
from vocalgate.base.summary import summarise
from vocalgate.base.timeline import Timeline, covers, runs
from vocalgate.batch.spec import Record, Result
from vocalgate.formats.sources import fit_to_audio, reference
from vocalgate.report.markup import fill, source, text, url
from vocalgate.report.track import TrackPage

_STRIP_WIDTH = 240


def describe_outline(track: Path, timeline: Timeline) -> Record:
    """A track's summary, and its vocals as an SVG path of bounded size."""
    timeline = fit_to_audio(timeline, track)
    times = (np.arange(_STRIP_WIDTH) + 0.5) * timeline.duration / _STRIP_WIDTH
    vocal = covers(timeline.segments(), times, timeline.duration)
    edges = runs(vocal)
    strip = "".join(f"M{start} 1H{end}" for start, end in edges)
    return {**asdict(summarise(timeline)), "duration": timeline.duration, "strip": strip}


def write_index(rows: Sequence[Result], path: Path) -> None:
    """Takes the records of ``describe_outline``."""
    vocal = sum(row.record["verdict"] == "vocal" for row in rows)
    page = fill(
        "index.html",
        name=text(Path(os.path.commonpath([Path(real_path(row.source)).parent for row in rows])).name),
        counts=f"{vocal} vocal · {len(rows) - vocal} instrumental",
        style=source("base.css", "index.css"),
        script=source("index.js"),
        rows="".join(_row(row, path) for row in rows if row.outputs),
    )
    path.write_bytes(page.encode())


def _row(row: Result, index: Path) -> str:
    record, page = row.record, row.outputs[TrackPage.suffix]
    link = reference(page, index)
    folder = link.removesuffix(page.name)
    return fill(
        "row.html",
        link=url(link),
        folder=text(folder),
        name=text(row.source.name),
        verdict=record["verdict"],
        width=_STRIP_WIDTH,
        strip=record["strip"],
        share=f"{record['vocal_share']:.0%}",
        times="".join(_time_cell(record[key]) for key in ("first_vocal", "longest_gap", "duration")),
    )


def _time_cell(seconds: float | None) -> str:
    if seconds is None:
        return '<td data-key="Infinity">&ndash;</td>'
    minutes, rest = divmod(int(seconds), 60)
    clock = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else minutes
    return f'<td data-key="{seconds:.1f}">{clock}:{rest:02}</td>'
