"""Which frame of an instrumental plays the same music as each frame of its original."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from vocalgate.base.stage import Floats

Indices = NDArray[np.int64]

UNMATCHED = -1
_COMPONENTS = 20
# The voice makes many frames match badly, so leaving the diagonal must cost more than a few of them do.
_WARP_COST = 1.0
_ROWS = 256


def align(original: Floats, instrumental: Floats, lag: int, reach: int) -> Indices:
    """A frame of ``instrumental`` for each of ``original``, within ``reach`` of ``lag`` frames later.

    Frames that the instrumental lacks, at its ends or where it was cut, are UNMATCHED.
    """
    first, second = _project(original, instrumental)
    path = warp(_distances(first, second, lag - reach, 2 * reach + 1), _WARP_COST)
    frames = np.arange(len(first)) + path + lag - reach
    # One held frame is drift. Several are a passage with no counterpart.
    held = np.diff(frames, prepend=-1) == 0
    cut = np.convolve(held, np.ones(5))[2:-2] >= 3
    return np.where((frames >= 0) & (frames < len(second)) & ~cut, frames, UNMATCHED)


def warp(cost: Floats, penalty: float) -> Indices:
    """Dynamic time warping in a band, with free ends. ``cost[i, k]`` is that of matching ``i`` to ``i + k``.

    Each row gets one ``k``. The match never runs backwards, and each frame held or skipped costs ``penalty``.
    """
    ramp = np.arange(cost.shape[1]) * penalty
    totals = np.array(cost, float)
    for before, row in pairwise(totals):
        best = np.minimum.accumulate(before - ramp) + ramp
        np.minimum(best[:-1], before[1:] + penalty, out=best[:-1])
        row += best
    path = [int(totals[-1].argmin())]
    for before in totals[-2::-1]:
        k = path[-1]
        path.append(int((before[: k + 2] + np.abs(ramp[: k + 2] - ramp[k])).argmin()))
    return np.array(path[::-1])


def _project(original: Floats, instrumental: Floats) -> tuple[Floats, Floats]:
    """Unit vectors on the pair's own principal components. Each track's mean, and so its EQ, is removed."""
    centred = [spectra - spectra.mean(axis=0) for spectra in (original, instrumental)]
    axes = np.linalg.eigh(sum(part.T @ part for part in centred))[1][:, -_COMPONENTS:]
    first, second = (part @ axes for part in centred)
    first, second = (part / (np.linalg.norm(part, axis=1, keepdims=True) + 1e-9) for part in (first, second))
    return first, second


def _distances(first: Floats, second: Floats, lowest: int, width: int) -> Floats:
    """Cosine distances in the band. Beyond the second's ends lie zeros, which match like unrelated music."""
    cost = np.empty((len(first), width), np.float32)
    for start in range(0, len(first), _ROWS):
        rows = first[start : start + _ROWS]
        wanted = start + lowest + np.arange(len(rows) + width - 1)
        columns = second.take(wanted, axis=0, mode="clip") * ((wanted >= 0) & (wanted < len(second)))[:, None]
        band = np.arange(len(rows))[:, None] + np.arange(width)
        cost[start : start + _ROWS] = 1 - np.take_along_axis(rows @ columns.T, band, axis=1)
    return cost
