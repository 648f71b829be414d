"""The vocal density: the strongest contour in what an original has and its instrumental lacks."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vocalgate.base.stage import Floats

PEAK = 2.5
"""Where a song's density peaks, which gives the paper's sampling thresholds their meaning."""

_GAIN = 2.0
# A bin counts only for what it has above this many times its counterpart: 3 dB, for codecs and compressors.
_MARGIN = 1.4
_STEP_COST = 0.1
_LEAP_COST = 3.0
_SMOOTHING_FRAMES = 15


def gain_of(magnitudes: Floats) -> np.float32:
    """What brings any track to one level, since log1p treats loud and quiet spectra differently."""
    level = np.sqrt(np.percentile(np.square(magnitudes).mean(axis=1), 80))
    return np.float32(_GAIN / max(level, 1e-9))


def equaliser(original: Floats, instrumental: Floats) -> Floats:
    """The gain of each bin that masters the instrumental like the original, from aligned magnitudes.

    It is read where the instrumental is strongest, since there the voice adds the least.
    """
    count = max(1, len(instrumental) // 8)
    strong = np.argpartition(instrumental, -count, axis=0)[-count:]
    ours, theirs = (np.take_along_axis(part, strong, axis=0) + 1e-6 for part in (original, instrumental))
    gains = np.median(ours / theirs, axis=0)
    return np.asarray(np.median(sliding_window_view(np.pad(gains, 6, "reflect"), 13), axis=1), np.float32)


def contour(original: Floats, instrumental: Floats) -> Floats:
    """The smoothed height of the likeliest path through the rectified difference of two aligned spectra."""
    # The alignment is good to half a frame, so a drum may fall in either neighbour.
    padded = np.pad(instrumental, ((1, 1), (0, 0)))
    ceiling = np.maximum(np.maximum(padded[:-2], padded[2:]), instrumental) * _MARGIN
    residual = np.maximum(np.log1p(original) - np.log1p(ceiling), 0)
    share = residual / (residual.sum(axis=1, keepdims=True) + 1e-6)
    path = track(-np.log(share + 1e-3), _STEP_COST, _LEAP_COST)
    height = residual[np.arange(len(path)), path]
    window = np.hanning(_SMOOTHING_FRAMES)
    both_ways = np.convolve(window, window) / window.sum() ** 2
    return np.convolve(height, both_ways)[len(window) - 1 : 1 - len(window)].astype(np.float32)


def scale_of(height: Floats) -> float:
    """What turns a song's contour into its density."""
    return PEAK / max(float(np.percentile(height, 99.5)), 1e-6)


def track(cost: Floats, step: float, leap: float) -> NDArray[np.int64]:
    """Viterbi's cheapest path, one bin a frame. A move costs ``step`` a bin, and at most ``leap``."""
    ramp = np.arange(cost.shape[1]) * step
    moves = np.minimum(np.abs(ramp[:, None] - ramp), leap)
    totals = np.array(cost, float)
    for before, row in pairwise(totals):
        # Costs that grow evenly with distance need two running minima, and not a matrix.
        upwards = np.minimum.accumulate(before - ramp) + ramp
        downwards = np.minimum.accumulate((before + ramp)[::-1])[::-1] - ramp
        row += np.minimum(np.minimum(upwards, downwards), before.min() + leap)
    path = [int(totals[-1].argmin())]
    for before in totals[-2::-1]:
        path.append(int((before + moves[path[-1]]).argmin()))
    return np.array(path[::-1])
