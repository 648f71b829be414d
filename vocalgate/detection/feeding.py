"""Takes a whole recording through a pipeline, which analyses one stretch while the next is decoded."""

from __future__ import annotations

from functools import partial

import numpy as np

from vocalgate.base.stage import Floats
from vocalgate.base.team import Job, Team
from vocalgate.detection.pipeline import Decisions, Pipeline

# Six seconds of CD audio: a few milliseconds of work, against the tenth of one that waking a thread takes.
_STRETCH_VALUES = 2**19


class Feeder:
    """Only one thread is in the pipeline at a time, and the blocks reach it in order."""

    def __init__(self, pipeline: Pipeline, team: Team) -> None:
        self._pipeline, self._team = pipeline, team
        self._stretch: list[Floats] = []
        self._values = 0
        self._job: Job[None] | None = None
        self._parts: list[Decisions] = []

    def push(self, block: Floats) -> None:
        """Take the next ``(samples, channels)``, which must not change afterwards."""
        self._stretch.append(block)
        self._values += block.size
        if not self._team.spare:
            self._analyse(self._take_stretch())
        elif self._values >= _STRETCH_VALUES:
            self._job = self._team.submit(partial(self._analyse, self._take_stretch()))

    def finish(self) -> Decisions:
        """Return all the recording's frames."""
        self._analyse(self._take_stretch())
        self._parts.append(self._pipeline.flush())
        return Decisions(*map(np.concatenate, zip(*self._parts, strict=True)))

    def _take_stretch(self) -> list[Floats]:
        """Wait until the pipeline is free, and return the blocks that it has yet to see."""
        if self._job:
            self._team.result(self._job)
        stretch, self._stretch, self._values, self._job = self._stretch, [], 0, None
        return stretch

    def _analyse(self, blocks: list[Floats]) -> None:
        self._parts += map(self._pipeline.push, blocks)
