"""Statistics of a frame's spectrum and samples."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from vocalgate import _core
from vocalgate.stages.features import Feature

if TYPE_CHECKING:
    from vocalgate.stages.frontend import FrontEnd


class Spectral(Feature):
    """Bandwidth, 7 contrasts, flatness, centroid, slope, intercept, RMS, roll-off and zero-crossing rate."""

    def _check(self, spec: FrontEnd) -> None:
        super()._check(spec)
        if not 12_800 < spec.sample_rate <= 200 * spec.n_fft:
            raise ValueError("Spectral needs a sample_rate above 12800, and FFT bins at most 200 Hz apart")

    def _width(self, spec: FrontEnd) -> int:
        return 15

    def _build(self, spec: FrontEnd) -> _core.Feature:
        bands = _contrast_bands(spec.sample_rate, spec.n_fft)
        return _core.Feature.spectral(spec.sample_rate / spec.n_fft, bands)


def _contrast_bands(sample_rate: int, n_fft: int) -> list[tuple[int, int, int]]:
    """librosa's seven: the first bin, the end, and the 2% of bins that a peak or a valley averages."""
    edges = 200 * 2.0 ** np.arange(6) * n_fft / sample_rate
    firsts = [0, *(math.ceil(edge) - 1 for edge in edges)]
    lasts = [math.floor(edge) for edge in edges]
    bands = [(a, b, max(1, round(0.02 * (b + 1 - a)))) for a, b in zip(firsts, lasts, strict=False)]
    bins = n_fft // 2 + 1
    return [*bands, (firsts[-1], bins, max(1, round(0.02 * (bins - firsts[-1]))))]
