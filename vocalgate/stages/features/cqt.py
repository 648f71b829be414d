"""The constant-Q transform."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from vocalgate import _core
from vocalgate.base.checks import check_flag, check_range
from vocalgate.base.stage import Floats
from vocalgate.stages.features import Feature
from vocalgate.stages.framing import Framing


@dataclass(frozen=True, kw_only=True)
class CQT(Feature):
    """Constant-Q magnitudes, in librosa's scale.

    Each bin brings its own window, so the front end needs a ``boxcar`` as long as the lowest bin's.

    Parameters
    ----------
    fmin : float, default 82.41
        The lowest bin's frequency in Hz.
    bins : int, default 180
        The number of bins, up to 512.
    bins_per_octave : int, default 36
        From 3 to 96.
    log : bool, default True
        Give ``log1p`` of each magnitude.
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
    >>> from vocalgate.features import CQT, FrontEnd
    >>> FrontEnd(n_fft=16384, win_length=16384, window="boxcar", features=[CQT()]).width
    180
    """

    fmin: float = 82.41
    bins: int = 180
    bins_per_octave: int = 36
    log: bool = True

    def _check(self, framing: Framing) -> None:
        super()._check(framing)
        check_flag("log", self.log)
        check_range("CQT's bins", self.bins, 1, 512, integer=True)
        check_range("CQT's bins_per_octave", self.bins_per_octave, 3, 96, integer=True)
        highest = framing.sample_rate / 2 / 2 ** ((self.bins + 1) / self.bins_per_octave)
        if highest < 1:
            raise ValueError(f"CQT's {self.bins} bins reach beyond half of the sample rate")
        check_range("CQT's fmin", self.fmin, 1, highest)
        longest = math.ceil(_cqt_length(framing.sample_rate, self.fmin, self.bins_per_octave))
        if framing.window != "boxcar" or framing.win_length < longest:
            raise ValueError(f'this CQT needs window="boxcar" and a win_length of at least {longest}')

    def _width(self, framing: Framing) -> int:
        return self.bins

    def _build(self, framing: Framing) -> _core.Feature:
        kernel = _cqt_kernel(framing.sample_rate, framing.n_fft, self.fmin, self.bins, self.bins_per_octave)
        return _core.Feature.cqt(kernel, self.log)


def _cqt_length(sample_rate: int, frequency: float, bins_per_octave: int) -> float:
    """The samples in a constant-Q atom."""
    ratio = 4 ** (1 / bins_per_octave)
    return (ratio + 1) / (ratio - 1) * sample_rate / frequency


@lru_cache(maxsize=4)
def _cqt_kernel(sample_rate: int, n_fft: int, fmin: float, bins: int, bins_per_octave: int) -> Floats:
    """The spectra of Hann-windowed atoms, each cut to the six bandwidths on either side of its peak."""
    kernel = np.zeros((bins, n_fft // 2 + 1), np.float32)
    for index, row in enumerate(kernel):
        frequency = fmin * 2 ** (index / bins_per_octave)
        length = _cqt_length(sample_rate, frequency, bins_per_octave)
        away = (np.arange(len(row)) / n_fft - frequency / sample_rate) * length
        near = np.flatnonzero(np.abs(away) < 6)
        response = np.sinc(away[near]) + (np.sinc(away[near] - 1) + np.sinc(away[near] + 1)) / 2
        # Alternating signs move the atom to the frame's centre.
        row[near] = response * (-1.0) ** near * math.sqrt(length) / n_fft
    return kernel
