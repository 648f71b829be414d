"""The products of ``detect``."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from vocalgate.base.atomic import destination
from vocalgate.base.summary import summarise
from vocalgate.base.timeline import Timeline
from vocalgate.batch.job import Job
from vocalgate.batch.protocols import Record, Row
from vocalgate.errors import VocalgateWarning
from vocalgate.formats import FORMATS
from vocalgate.formats.sources import fit_to_audio, warn_of_overrun


@dataclass(frozen=True)
class Export:
    """The timeline, in one of ``FORMATS``."""

    format: str
    settings: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def of(cls, name: str, **offered: Any) -> Self:
        """With only the settings that the format takes, so that the others do not make it stale."""
        return cls(name, tuple(item for item in offered.items() if item[0] in FORMATS[name].takes))

    @property
    def suffix(self) -> str:
        return FORMATS[self.format].suffix

    def write(self, source: Path, timeline: Timeline, path: Path, job: Job) -> None:
        settings = dict(self.settings, audio=source, check=job.check)
        FORMATS[self.format].write(_fitted(timeline, source), path, **settings)


@dataclass(frozen=True)
class Cues:
    def record(self, source: Path, timeline: Timeline) -> Record:
        whole = _fitted(timeline, source)
        vocals = [[segment.start, segment.end] for segment in whole.segments()]
        return {"duration": whole.duration, "verdict": summarise(whole).verdict, "vocals": vocals}


@dataclass(frozen=True)
class Rekordbox:
    mp3_offset_ms: float = 0.0
    merge: Path | None = None
    recorder = Cues()

    @property
    def reads(self) -> tuple[Path, ...]:
        return () if self.merge is None else (self.merge,)

    def locate(self, folder: Path) -> Path:
        return folder / "rekordbox.xml"

    def write(self, rows: Sequence[Row], path: Path) -> None:
        from vocalgate.formats import rekordbox

        tracks = (rekordbox.Track(row.source, **row.record) for row in rows)
        rekordbox.write(tracks, path, mp3_offset_ms=self.mp3_offset_ms, merge=self.merge)
        risk = (
            "the cues that it has in rekordbox; --rekordbox-merge keeps them"
            if self.merge is None
            else f"any cues that you set after exporting {self.merge}"
        )
        message = f"{destination(path)}: importing a track from it can replace {risk}"
        warnings.warn(message, VocalgateWarning, stacklevel=2)


def _fitted(timeline: Timeline, source: Path) -> Timeline:
    whole = fit_to_audio(timeline, source)
    warn_of_overrun(source, timeline, whole.duration)
    return whole
