"""The products that are audio."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from vocalgate.batch.job import Job
from vocalgate.envelope import Gating
from vocalgate.gating import write_render
from vocalgate.timeline import Timeline


@dataclass(frozen=True)
class Render:
    """The source, gated or ducked."""

    suffix: str
    gating: Gating

    def write(self, source: Path, timeline: Timeline, path: Path, job: Job) -> None:
        write_render(source, path, timeline, self.gating, job.check)
