"""Statistics of a frame's spectrum and samples."""

from __future__ import annotations

import math

import numpy as np

from vocalgate import _core
from vocalgate.stages.features import Feature
from vocalgate.stages.framing import Framing


class Spectral(Feature):
    """Fifteen statistics of a frame, as librosa defines them.

    In order: bandwidth, seven contrasts, flatness, centroid, a fitted line's slope and intercept, RMS, 85%
    roll-off and zero-crossing rate. The front end needs a rate above 12,800 Hz, and bins of at most 200 Hz.

    Parameters
    ----------
    deltas : {0, 1, 2}, default 0
        How many derivatives in time to append.
    delta_width : int, default 9
        The frames that a derivative is fitted to: an odd number from 3 to 99.

    Attributes
    ----------
    kind : str
        The feature's name in a model file.

    Examples
    --------
    >>> from vocalgate.features import FrontEnd, Spectral
    >>> FrontEnd(features=[Spectral()]).width
    15
    """

    def _check(self, framing: Framing) -> None:
        super()._check(framing)
        if not 12_800 < framing.sample_rate <= 200 * framing.n_fft:
            raise ValueError("Spectral needs a sample_rate above 12800, and FFT bins at most 200 Hz apart")

    def _width(self, framing: Framing) -> int:
        return 15

    def _build(self, framing: Framing) -> _core.Feature:
        bands = _contrast_bands(framing.sample_rate, framing.n_fft)
        return _core.Feature.spectral(framing.sample_rate / framing.n_fft, bands)


def _contrast_bands(sample_rate: int, n_fft: int) -> list[tuple[int, int, int]]:
    """Return librosa's seven bands: the first bin, the end, and how many bins a peak averages."""
    edges = 200 * 2.0 ** np.arange(6) * n_fft / sample_rate
    firsts = [0, *(math.ceil(edge) - 1 for edge in edges)]
    lasts = [math.floor(edge) for edge in edges]
    bands = [(a, b, max(1, round(0.02 * (b + 1 - a)))) for a, b in zip(firsts, lasts, strict=False)]
    bins = n_fft // 2 + 1
    return [*bands, (firsts[-1], bins, max(1, round(0.02 * (bins - firsts[-1]))))]
