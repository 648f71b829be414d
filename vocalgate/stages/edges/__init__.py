"""Takes the edges of a vocal track's phrases from its sound.

``sound`` measures it, ``levels`` finds how loud the singing and the bleed are, and ``rule`` judges each step
against those. The rulings do not depend on the threshold, so a result keeps them and can be decided again.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from vocalgate.base.stage import Floats, finish
from vocalgate.stages.edges.levels import measure_levels
from vocalgate.stages.edges.rule import REACH, rule_on
from vocalgate.stages.edges.sound import Sound, Steps

# In steps. Ten seconds are judged at a time, by the four minutes before and the minute after: an
# introduction's bleed can be told from a voice only once the singing has been heard.
_CHUNK, _PAST, _FUTURE = 1000, 24_000, 6000


class Edges:
    """Rules on each frame of a vocal track, from mono samples and probabilities ``period`` samples apart.

    A ruling is 1 for the voice, -1 for anything else, and 0 where the model must decide. Either input may be
    the later. ``lookahead`` is in seconds.
    """

    def __init__(self, sample_rate: int, period: int, *, keep_breaths: bool) -> None:
        self._sound, self._period, self._keep_breaths = Sound(sample_rate), period, keep_breaths
        self._step = self._sound.step
        self.lookahead = ((_CHUNK + _FUTURE + 1) * self._step + period) / sample_rate + self._sound.lookahead
        self.reset()

    def reset(self) -> None:
        self._sound.reset()
        # Each array is a stretch of a longer series, and the number beside it is where that stretch begins.
        self._measures, self._first_step = np.empty((0, 3), np.float32), 0
        self._probability, self._first_frame = np.empty(0, np.float32), 0
        self._rulings, self._first_ruling = np.empty(0, np.int8), 0
        self._frames_given = 0

    def push(self, samples: Floats, probability: Floats) -> NDArray[np.int8]:
        self._add(self._sound.push(samples), probability)
        while True:
            needed = self._judged + _CHUNK + _FUTURE
            if needed > self._steps or self._frame_of(np.array(needed)) >= self._frames:
                return self._by_frame(last=False)
            self._judge(needed)

    def flush(self, samples: Floats, probability: Floats) -> NDArray[np.int8]:
        """Take the last of both inputs, and return a ruling for each frame that still lacks one."""
        self._add(finish(self._sound, samples), probability)
        while self._frames and self._judged < self._steps:
            self._judge(min(self._steps, self._judged + _CHUNK + _FUTURE))
        rest = self._by_frame(last=True)
        self.reset()
        return rest

    @property
    def _steps(self) -> int:
        return self._first_step + len(self._measures)

    @property
    def _frames(self) -> int:
        return self._first_frame + len(self._probability)

    @property
    def _judged(self) -> int:
        return self._first_ruling + len(self._rulings)

    def _frame_of(self, step: NDArray[np.int64]) -> NDArray[np.int64]:
        return (step * self._step + self._period // 2) // self._period

    def _add(self, measures: Floats, probability: Floats) -> None:
        if len(measures):
            self._measures = np.concatenate([self._measures, measures])
        if len(probability):
            self._probability = np.concatenate([self._probability, probability])

    def _judge(self, end: int) -> None:
        """Rule on the next chunk, knowing the steps up to ``end``, and forget what the next will not need."""
        frames = self._frame_of(np.arange(self._first_step, end, dtype=np.int64)) - self._first_frame
        level, periodicity, hiss = self._measures[: len(frames)].T
        steps = Steps(level, periodicity, hiss, self._probability.take(frames, mode="clip"))
        start = self._judged - self._first_step
        levels = measure_levels(steps, min(start + _CHUNK // 2, len(frames) - 1))
        near = slice(max(0, start - REACH), start + _CHUNK + REACH)
        rulings = rule_on(Steps(*(column[near] for column in steps)), levels, keep_breaths=self._keep_breaths)
        self._rulings = np.concatenate([self._rulings, rulings[start - near.start :][:_CHUNK]])
        old = max(0, self._judged - _PAST - self._first_step)
        self._measures, self._first_step = self._measures[old:], self._first_step + old
        self._probability = self._probability[frames[old] :]
        self._first_frame += int(frames[old])

    def _by_frame(self, *, last: bool) -> NDArray[np.int8]:
        """A frame gets the highest ruling among the steps inside it, or else the nearest step's."""
        if not len(self._rulings):
            return np.empty(0, np.int8)
        centres = np.arange(self._frames_given, self._frames, dtype=np.int64) * self._period
        nearest = (centres + self._step // 2) // self._step - self._first_ruling
        reach = (self._period - 1) // (2 * self._step)
        if not last:
            nearest = nearest[nearest + reach < len(self._rulings)]
        inside = nearest[:, np.newaxis] + np.arange(-reach, reach + 1)
        rulings: NDArray[np.int8] = self._rulings.take(inside, mode="clip").max(axis=1)
        used = max(0, int(nearest[-1]) - reach) if len(nearest) else 0
        self._rulings, self._first_ruling = self._rulings[used:], self._first_ruling + used
        self._frames_given += len(rulings)
        return rulings
