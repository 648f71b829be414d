"""Whether two tracks share a recording: codes made of pairs of spectral peaks (Wang, ISMIR 2003)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vocalgate.base.stage import Floats

_PEAK_FRAMES = 4
_PEAK_BINS = 5
_FAINTEST_PEAK = 0.5
_PARTNERS = 12
_LONGEST_GAP = 63


class Match(NamedTuple):
    similarity: float
    """Jaccard's index of the two sets of timed codes, from 0 to 1."""
    lag: int
    """How many frames later the second track plays what the first does."""


def match(first: Floats, second: Floats, reach: int) -> Match:
    """Compare two log spectrograms at the best lag up to ``reach`` frames either way."""
    ours, theirs = _codes(first), np.sort(_codes(second))
    low, high = np.searchsorted(theirs, ours - reach), np.searchsorted(theirs, ours + reach, side="right")
    counts = high - low
    hits = np.arange(counts.sum()) + np.repeat(high - np.cumsum(counts), counts)
    votes = np.bincount(theirs[hits] - np.repeat(ours, counts) + reach, minlength=2 * reach + 1)
    # An offset between two frames, or a little drift, spreads the votes over neighbouring lags.
    spread = np.convolve(votes, np.ones(5), "same")
    shared = float(spread.max())
    return Match(shared / max(len(ours) + len(theirs) - shared, 1), int(spread.argmax()) - reach)


def _codes(spectra: Floats) -> NDArray[np.int64]:
    """Two peaks' bins and the frames between them, with the first one's frame in the low 32 bits."""
    top = spectra
    for axis, radius in enumerate((_PEAK_FRAMES, _PEAK_BINS)):
        padded = np.pad(top, [(radius, radius) if axis == other else (0, 0) for other in range(2)])
        top = np.maximum.reduce(np.moveaxis(sliding_window_view(padded, 2 * radius + 1, axis), -1, 0))
    frames, bins = np.nonzero((spectra == top) & (spectra > _FAINTEST_PEAK))
    codes = []
    for step in range(1, _PARTNERS + 1):
        gap = frames[step:] - frames[:-step]
        code = (bins[:-step] << 16 | bins[step:] << 8 | gap // 2) << 32 | frames[:-step]
        codes.append(code[gap <= _LONGEST_GAP])
    return np.concatenate(codes)
