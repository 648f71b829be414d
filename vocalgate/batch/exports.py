"""The product of ``detect``."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from vocalgate.batch.job import Job
from vocalgate.formats import FORMATS
from vocalgate.timeline import Timeline


@dataclass(frozen=True)
class Export:
    """The timeline, in one of ``FORMATS``."""

    format: str

    @property
    def suffix(self) -> str:
        return FORMATS[self.format].suffix

    def write(self, source: Path, timeline: Timeline, path: Path, job: Job) -> None:
        FORMATS[self.format].write(timeline, path)
