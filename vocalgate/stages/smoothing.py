"""From a network's logits to decisions."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from vocalgate import _core
from vocalgate.base.checks import check_choice, check_range
from vocalgate.base.presets import PRESETS, preset_settings
from vocalgate.base.stage import Chain, Stage, finish
from vocalgate.stages.pooling import OnsetPool

METHODS = ("median", "viterbi", "hysteresis", "onsets")
EDGES = ("model", "sound")
BREATHS = ("keep", "remove")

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
    edges: str
    breaths: str


SMOOTHING_KEYWORDS = tuple(SmoothingOptions.__annotations__)


@dataclass(frozen=True, kw_only=True)
class Smoothing:
    """How the probabilities of frames become vocal segments.

    The method decides each frame. Then, in order, the edges are moved, short gaps are closed, short segments
    are dropped, and the rest are padded. Times are rounded up to whole frames. ``detect``, ``Gate``,
    ``Model.stream`` and ``Activity.smooth`` take these fields as keywords; there, the defaults are the
    model's own, in ``Model.smoothing``, and not those below.

    Parameters
    ----------
    method : {"median", "viterbi", "hysteresis", "onsets"}, default "median"
        A median filter; the best path, given a cost for each change; separate thresholds to start and to end
        a vocal; or one decision for each stretch between two onsets.
    threshold : float, default 0.5
        The probability above which a frame counts as vocal.
    median_ms : float, default 200
        For ``median``: the window's width.
    switch_cost : float, default 2
        For ``viterbi``: the evidence that a change needs, in logits summed each 100 ms.
    hysteresis : float, default 0.5
        For ``hysteresis``: a vocal starts this many logits above the threshold, and ends as many below.
    onset_threshold : float, default 0.46
        For ``onsets``: how far an onset must stand out to end a stretch. Higher gives longer stretches.
    min_segment_ms : float, default 0
        Shorter vocal segments are dropped.
    min_gap_ms : float, default 0
        Shorter gaps between two segments are closed.
    pad_ms : float, default 0
        Added before and after each segment.
    hangover_ms : float, default 0
        Added after each segment only, which costs a stream no latency.
    floor_db : float, optional
        A frame whose RMS level is below this, in dBFS, gets a probability of 0 before the method sees it.
    edges : {"model", "sound"}, default "model"
        ``"sound"`` is for a vocal track: a phrase is all that stands above the bleed. It looks 71 s ahead.
    breaths : {"keep", "remove"}, default "keep"
        For ``edges="sound"``: what becomes of each breath.

    Raises
    ------
    ValueError
        If a value is out of range.

    Examples
    --------
    >>> from dataclasses import asdict
    >>> smoothing = vocalgate.Smoothing(method="viterbi", min_gap_ms=500)
    >>> activity = vocalgate.detect("song.flac", **asdict(smoothing))
    """

    method: str = "median"
    threshold: float = 0.5
    median_ms: float = 200.0
    switch_cost: float = 2.0
    hysteresis: float = 0.5
    onset_threshold: float = 0.46
    min_segment_ms: float = 0.0
    min_gap_ms: float = 0.0
    pad_ms: float = 0.0
    hangover_ms: float = 0.0
    floor_db: float | None = None
    edges: str = "model"
    breaths: str = "keep"

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("edges", self.edges, EDGES)
        check_choice("breaths", self.breaths, BREATHS)
        highest = {"threshold": 1, "switch_cost": 1000, "hysteresis": 20, "onset_threshold": 100}
        for name in (field.name for field in fields(self) if field.type == "float"):
            check_range(name, getattr(self, name), 0, highest.get(name, _LONGEST_MS))
            # Plain floats, so that equal settings are stored as equal JSON.
            object.__setattr__(self, name, float(getattr(self, name)))
        if self.floor_db is not None:
            check_range("floor_db", self.floor_db, -150, 0)
            object.__setattr__(self, "floor_db", float(self.floor_db))

    def open(self, frame_period: float) -> Chain:
        """Start smoothing a stream of your own logits.

        Parameters
        ----------
        frame_period : float
            Seconds between two logits.

        Returns
        -------
        stage
            Its ``push`` takes float32 logits of shape ``(frames,)``. ``push`` and ``flush`` return the
            decisions that are ready, as booleans, at most ``lookahead`` seconds late. For ``onsets`` or
            ``edges="sound"``, a frame is a row: its logit, then its onset salience for the first, then for
            the second 1, -1 or 0, to force it vocal, force it non-vocal or leave it to the method.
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
        if self.edges == "sound":
            stages = [_Overruled(Chain(*stages, lookahead=lag * frame_period))]
        for value, shortest in (False, frames(self.min_gap_ms)), (True, frames(self.min_segment_ms)):
            if shortest > 1:
                stages.append(_core.ShortRuns(value, shortest))
                lag += shortest - 1
        before, after = frames(self.pad_ms), frames(self.pad_ms + self.hangover_ms)
        if after:
            stages.append(_core.Widen(before, after))
        return Chain(*stages, lookahead=(lag + before) * frame_period)


def with_preset(defaults: Smoothing, preset: str | None, changes: SmoothingOptions) -> Smoothing:
    """Change the defaults by a preset's detection settings, if one is named, and then by ``changes``."""
    settings: dict[str, Any] = {}
    if preset is not None:
        check_choice("preset", preset, tuple(PRESETS))
        flags = preset_settings(preset, by_sound=changes.get("edges") != "model")
        settings = {flag.replace("-", "_"): value for flag, value in flags.items()}
    settings = {name: value for name, value in settings.items() if name in SMOOTHING_KEYWORDS}
    return replace(replace(defaults, **settings), **changes)


def resmooth(
    before: Smoothing,
    after: Smoothing,
    probability: NDArray[np.float32],
    frame_period: float,
    onsets: NDArray[np.float32] | None,
    rulings: NDArray[np.int8] | None = None,
) -> NDArray[np.bool_]:
    """Decide a stored result's frames again, by ``after``. Raises ValueError if that needs the audio."""
    if after.floor_db != before.floor_db:
        raise ValueError("a result does not keep the audio's level: to change floor_db, detect again")
    if after.edges != before.edges or (after.edges == "sound" and after.breaths != before.breaths):
        raise ValueError("a result does not keep the sound: to change edges or breaths, detect again")
    if after.method == "onsets" and onsets is None:
        raise ValueError('this result has no onsets: detect again with method="onsets"')
    if rulings is None:  # The frames of a result that was saved as segments already follow the sound.
        rulings = np.zeros(len(probability), np.int8)
    return finish(after.open(frame_period), smoothing_input(after, probability, onsets, rulings))


def smoothing_input(
    smoothing: Smoothing,
    probability: NDArray[np.float32],
    onsets: NDArray[np.float32] | None,
    rulings: NDArray[np.int8],
) -> NDArray[np.float32]:
    """Make the smoothing's input: logits, with columns for onsets and rulings if it uses them."""
    columns: list[NDArray[Any]] = [to_logits(probability)]
    if smoothing.method == "onsets" and onsets is not None:
        columns.append(onsets)
    if smoothing.edges == "sound":
        columns.append(rulings)
    return np.column_stack(columns) if len(columns) > 1 else columns[0]


def to_probability(logits: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.asarray(1 / (1 + np.exp(-np.clip(logits, -SATURATION, SATURATION))), dtype=np.float32)


def to_logits(probability: NDArray[np.float32]) -> NDArray[np.float32]:
    with np.errstate(divide="ignore"):
        logits = np.log(probability) - np.log1p(-probability)
    return np.asarray(np.clip(logits, -SATURATION, SATURATION), dtype=np.float32)


# Beyond this a float32 probability can no longer be told from 1.
SATURATION = 15.0


class _Overruled:
    """Wraps a method, and overrules it wherever a row's last value, the sound's ruling, is not zero."""

    _rulings: NDArray[np.float32]

    def __init__(self, method: Stage) -> None:
        self._method = method
        self.reset()

    def push(self, rows: NDArray[np.float32], /) -> NDArray[np.bool_]:
        self._rulings = np.concatenate([self._rulings, rows[:, -1]])
        values = rows[:, 0] if rows.shape[1] == 2 else rows[:, :-1]
        return self._overrule(self._method.push(np.ascontiguousarray(values)))

    def flush(self) -> NDArray[np.bool_]:
        return self._overrule(self._method.flush())

    def reset(self) -> None:
        self._method.reset()
        self._rulings = np.empty(0, np.float32)

    def _overrule(self, mask: NDArray[np.bool_]) -> NDArray[np.bool_]:
        rulings, self._rulings = self._rulings[: len(mask)], self._rulings[len(mask) :]
        return np.where(rulings, rulings > 0, mask)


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
