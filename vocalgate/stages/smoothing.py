"""From a network's logits to decisions."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from vocalgate import _core
from vocalgate.base.checks import check_choice, check_range
from vocalgate.base.stage import Chain, Stage, finish
from vocalgate.stages.pooling import OnsetPool

METHODS = ("median", "viterbi", "hysteresis", "onsets")

_LONGEST_MS = 600_000
_MAX_LAG_MS = 10_000
# Viterbi weighs logits by the time that they stand for, so that a cost means the same at any frame rate.
_EVIDENCE_SECONDS = 0.1


class SmoothingOptions(TypedDict, total=False):
    """Smoothing's fields, as keyword arguments that override a model's defaults."""

    method: str
    threshold: float
    median_ms: float
    switch_cost: float
    hysteresis: float
    onset_threshold: float
    min_segment_ms: float
    min_gap_ms: float
    pad_ms: float
    hangover_ms: float
    floor_db: float | None


@dataclass(frozen=True, kw_only=True)
class Smoothing:
    """How probabilities become segments: the method, then gaps, short segments, and padding, in that order.

    Times are rounded up to whole frames.
    """

    method: str = "median"
    threshold: float = 0.5
    """The probability above which a frame speaks for a vocal."""
    median_ms: float = 200.0
    """For ``median``: the window's width."""
    switch_cost: float = 2.0
    """For ``viterbi``: the evidence that a change of state needs, in logits summed each 100 ms."""
    hysteresis: float = 0.5
    """For ``hysteresis``: a vocal starts this many logits above the threshold and ends as many below."""
    onset_threshold: float = 0.46
    """For ``onsets``: how far an onset must stand out to end a stretch whose frames are decided together."""
    min_segment_ms: float = 0.0
    """Shorter vocal segments are dropped."""
    min_gap_ms: float = 0.0
    """Shorter gaps between two segments are closed."""
    pad_ms: float = 0.0
    """Added before and after each segment."""
    hangover_ms: float = 0.0
    """Added after each segment only, which costs a stream no latency."""
    floor_db: float | None = None
    """A frame whose RMS level is below this, in dBFS, gets a probability of 0 before the method sees it."""

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        highest = {"threshold": 1, "switch_cost": 1000, "hysteresis": 20, "onset_threshold": 100}
        for name in (field.name for field in fields(self) if field.name not in ("method", "floor_db")):
            check_range(name, getattr(self, name), 0, highest.get(name, _LONGEST_MS))
            # Plain floats, so that equal settings are stored as equal JSON.
            object.__setattr__(self, name, float(getattr(self, name)))
        if self.floor_db is not None:
            check_range("floor_db", self.floor_db, -150, 0)
            object.__setattr__(self, "floor_db", float(self.floor_db))

    def open(self, frame_period: float) -> Chain:
        """The streaming state, which takes logits ``frame_period`` seconds apart and gives booleans.

        For ``onsets`` it takes rows of a logit and its frame's onset salience.
        """

        def frames(ms: float) -> int:
            return math.ceil(ms / 1000 / frame_period - 1e-6)

        centre = _Centre(self.threshold)
        stages: list[Stage] = [centre]
        if self.method == "median":
            lag = frames(self.median_ms) // 2
            stages += [_core.Median(2 * lag + 1), _core.Hysteresis(0)]
        elif self.method == "viterbi":
            lag = frames(_MAX_LAG_MS)
            stages.append(_core.Viterbi(self.switch_cost * _EVIDENCE_SECONDS / frame_period, lag))
        elif self.method == "onsets":
            lag = frames(_MAX_LAG_MS)
            stages = [OnsetPool(float(centre.offset), self.onset_threshold, lag)]
        else:
            lag = 0
            stages.append(_core.Hysteresis(self.hysteresis))
        for value, shortest in (False, frames(self.min_gap_ms)), (True, frames(self.min_segment_ms)):
            if shortest > 1:
                stages.append(_core.ShortRuns(value, shortest))
                lag += shortest - 1
        before, after = frames(self.pad_ms), frames(self.pad_ms + self.hangover_ms)
        if after:
            stages.append(_core.Widen(before, after))
        return Chain(*stages, lookahead=(lag + before) * frame_period)


def resmooth(
    before: Smoothing,
    after: Smoothing,
    probability: NDArray[np.float32],
    frame_period: float,
    onsets: NDArray[np.float32] | None,
) -> NDArray[np.bool_]:
    """The decisions that ``after`` makes of a stored result. Raises ValueError where it needs the audio."""
    if after.floor_db != before.floor_db:
        raise ValueError("a result does not keep the audio's level: to change floor_db, detect again")
    values = to_logits(probability)
    if after.method == "onsets":
        if onsets is None:
            raise ValueError('this result has no onsets: detect again with method="onsets"')
        values = np.column_stack([values, onsets])
    return finish(after.open(frame_period), values)


def to_probability(logits: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.asarray(1 / (1 + np.exp(-np.clip(logits, -SATURATION, SATURATION))), dtype=np.float32)


def to_logits(probability: NDArray[np.float32]) -> NDArray[np.float32]:
    with np.errstate(divide="ignore"):
        logits = np.log(probability) - np.log1p(-probability)
    return np.asarray(np.clip(logits, -SATURATION, SATURATION), dtype=np.float32)


# Beyond this a float32 probability can no longer be told from 1.
SATURATION = 15.0


class _Centre:
    """Moves the threshold to zero."""

    def __init__(self, threshold: float) -> None:
        odds = threshold / (1 - threshold) if threshold < 1 else math.inf
        self.offset = np.float32(math.log(odds) if odds else -math.inf)

    def push(self, logits: NDArray[np.float32], /) -> NDArray[np.float32]:
        return logits - self.offset

    def flush(self) -> NDArray[np.float32]:
        return np.empty(0, np.float32)

    def reset(self) -> None:
        """There is nothing to forget."""
