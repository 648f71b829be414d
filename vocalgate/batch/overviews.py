"""The files about a whole batch, and the functions that describe each input for them."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from pathlib import Path

from vocalgate.base.atomic import destination
from vocalgate.base.summary import summarise
from vocalgate.base.timeline import Timeline
from vocalgate.batch.exports import fitted
from vocalgate.batch.spec import Overview, Record, Result
from vocalgate.errors import VocalgateWarning
from vocalgate.formats.track_lists import write_csv, write_playlist
from vocalgate.tags.rows import describe


def describe_verdict(source: Path, timeline: Timeline) -> Record:
    """The record for a spreadsheet, a playlist and tags."""
    return describe(timeline)


def describe_cues(source: Path, timeline: Timeline) -> Record:
    """The record for rekordbox."""
    whole = fitted(timeline, source)
    vocals = [[segment.start, segment.end] for segment in whole.segments()]
    return {"duration": whole.duration, "verdict": summarise(whole).verdict, "vocals": vocals}


def spreadsheet(file: Path) -> Overview:
    def write(results: Sequence[Result], path: Path) -> None:
        write_csv(((result.source, result.record) for result in results), path)

    return Overview(file.name, write, folder=file.parent)


def playlist_of(verdict: str) -> Overview:
    def write(results: Sequence[Result], path: Path) -> None:
        write_playlist(((r.source, r.record) for r in results if r.record["verdict"] == verdict), path)

    return Overview(f"{verdict}.m3u8", write)


def rekordbox_xml(mp3_offset_ms: float, merge: Path | None) -> Overview:
    def write(results: Sequence[Result], path: Path) -> None:
        from vocalgate.formats import rekordbox

        tracks = (rekordbox.CuedTrack(result.source, **result.record) for result in results)
        rekordbox.write(tracks, path, mp3_offset_ms=mp3_offset_ms, merge=merge)
        risk = (
            "the cues that it has in rekordbox; --rekordbox-merge keeps them"
            if merge is None
            else f"any cues that you set after exporting {merge}"
        )
        message = f"{destination(path)}: importing a track from it can replace {risk}"
        warnings.warn(message, VocalgateWarning, stacklevel=2)

    return Overview("rekordbox.xml", write, reads=() if merge is None else (merge,))
