"""The files about a whole batch, and the functions that describe each input for them."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Spreadsheet(Overview):
    path: Path

    def locate(self, folder: Path) -> Path:
        return self.path

    def write(self, results: Sequence[Result], path: Path) -> None:
        write_csv(((result.source, result.record) for result in results), path)


@dataclass(frozen=True)
class Playlist(Overview):
    verdict: str

    def locate(self, folder: Path) -> Path:
        return folder / f"{self.verdict}.m3u8"

    def write(self, results: Sequence[Result], path: Path) -> None:
        write_playlist(((r.source, r.record) for r in results if r.record["verdict"] == self.verdict), path)


@dataclass(frozen=True)
class Rekordbox(Overview):
    mp3_offset_ms: float = 0.0
    merge: Path | None = None

    def reads(self) -> Sequence[Path]:
        return () if self.merge is None else (self.merge,)

    def locate(self, folder: Path) -> Path:
        return folder / "rekordbox.xml"

    def write(self, results: Sequence[Result], path: Path) -> None:
        from vocalgate.formats import rekordbox

        tracks = (rekordbox.CuedTrack(result.source, **result.record) for result in results)
        rekordbox.write(tracks, path, mp3_offset_ms=self.mp3_offset_ms, merge=self.merge)
        risk = (
            "the cues that it has in rekordbox; --rekordbox-merge keeps them"
            if self.merge is None
            else f"any cues that you set after exporting {self.merge}"
        )
        message = f"{destination(path)}: importing a track from it can replace {risk}"
        warnings.warn(message, VocalgateWarning, stacklevel=2)
