"""Measures each frame's level and its strongest onset, for ``floor_db`` and the ``onsets`` method."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vocalgate import _core
from vocalgate.base.stage import Floats
from vocalgate.stages.banks import hann

_WINDOW_SECONDS = 0.03
_STEP_SECONDS = 0.01
# An onset is a peak among this many steps on each side, and is judged against the same stretch.
_BEFORE, _AFTER = 10, 3
_SILENT_POWER = 1e-8  # -80 dBFS, below which nothing is an onset.


class FrameMeter:
    """A stage from mono samples to a row each ``period`` samples: the RMS level in dBFS, and the salience.

    Salience is ``(peak - median) / mean`` of the complex-domain onset function around its peak, and 0 in a
    frame without one. It has its own short frames, so it means the same with every model. ``flush`` gives
    rows beyond the stream's end too. ``lookahead`` is in seconds.
    """

    def __init__(self, sample_rate: int, period: int, *, onsets: bool) -> None:
        size = 1 << math.ceil(math.log2(sample_rate * _WINDOW_SECONDS))
        self._period, self._step = period, min(period, round(sample_rate * _STEP_SECONDS))
        self._onsets = onsets
        window = hann(size, size)
        # Parseval's theorem, in which the bins at both ends count once and the others twice.
        weights = np.full((1, size // 2 + 1), 2 / size / (window @ window), np.float32)
        weights[0, [0, -1]] /= 2
        features = [_core.Feature.cepstrum(weights, 1e-20, np.ones((1, 1), np.float32))]
        if onsets:
            features.append(_core.Feature.onset_strength())
        self._analysis = _core.FeatureSet(window, self._step, features)
        self._wait = size // 2 + period // 2 + (_AFTER * self._step if onsets else 0)
        self.lookahead = self._wait / sample_rate
        self.reset()

    def reset(self) -> None:
        self._analysis.reset()
        self._unpicked = np.zeros((_BEFORE, 2))
        self._steps = np.empty((0, 2))
        self._frames = 0

    def push(self, samples: Floats, /) -> Floats:
        rows = self._analysis.push(samples)
        if not len(rows):
            return np.empty((0, 2), np.float32)
        steps = np.zeros((len(rows), 2))
        steps[:, 0] = np.exp(rows[:, 0], dtype=np.float64)
        if self._onsets:
            steps[:, 1] = rows[:, 1]
            steps = self._pick(steps)
        return self._gather(steps)

    def flush(self) -> Floats:
        rest = self.push(np.zeros(self._wait + self._step, np.float32))
        self.reset()
        return rest

    def _pick(self, steps: np.ndarray) -> np.ndarray:
        """Replace the onset function by the salience of its peaks. The result is ``_AFTER`` steps late."""
        buffered = np.concatenate([self._unpicked, steps])
        count = max(0, len(buffered) - _BEFORE - _AFTER)
        self._unpicked = buffered[count:]
        power, strength = buffered[_BEFORE : _BEFORE + count].T
        salience = np.zeros(count)
        if count:
            around = sliding_window_view(buffered[:, 1], _BEFORE + 1 + _AFTER)
            rising = strength > around[:, _BEFORE - 1]
            peaks = rising & (strength >= around.max(axis=1)) & (power > _SILENT_POWER)
            if peaks.any():
                salience[peaks] = (strength[peaks] - np.median(around[peaks], axis=1)) / around[peaks].mean(
                    axis=1
                )
        return np.column_stack([power, salience])

    def _gather(self, steps: np.ndarray) -> Floats:
        """Reduce steps to frames. Each step goes to the frame whose centre is nearest."""
        buffered = np.concatenate([self._steps, steps])
        frames = self._frames + np.arange(len(buffered) + 1)
        edges = np.maximum(0, -(-(2 * frames - 1) * self._period // (2 * self._step)))
        edges = edges[edges - edges[0] <= len(buffered)] - edges[0]
        done, self._steps = buffered[: edges[-1]], buffered[edges[-1] :]
        self._frames += len(edges) - 1
        power = np.add.reduceat(done[:, 0], edges[:-1]) / np.diff(edges)
        salience = np.maximum.reduceat(done[:, 1], edges[:-1])
        return np.column_stack([10 * np.log10(power), salience]).astype(np.float32)
