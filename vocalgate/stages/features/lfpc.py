"""Log-frequency power coefficients."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vocalgate import _core
from vocalgate.base.checks import check_range
from vocalgate.base.stage import Floats
from vocalgate.stages.banks import DECIBELS
from vocalgate.stages.features import Feature
from vocalgate.stages.framing import Framing


@dataclass(frozen=True, kw_only=True)
class LFPC(Feature):
    """Log-frequency power coefficients (after Nwe and Wang, 2004).

    Each is the mean power, in dB, of one of a set of bands that are spaced evenly in octaves.

    Parameters
    ----------
    count : int, default 12
        The number of bands, up to 512.
    fmin, fmax : float, default 130 and 8000
        Their range in Hz, up to half the front end's rate.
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
    >>> from vocalgate.features import LFPC, FrontEnd
    >>> FrontEnd(features=[LFPC(count=10)]).width
    10
    """

    count: int = 12
    fmin: float = 130.0
    fmax: float = 8000.0

    def _check(self, framing: Framing) -> None:
        super()._check(framing)
        check_range("LFPC's count", self.count, 1, 512, integer=True)
        check_range("LFPC's fmax", self.fmax, 2, framing.sample_rate / 2)
        check_range("LFPC's fmin", self.fmin, 1, self.fmax - 1)

    def _width(self, framing: Framing) -> int:
        return self.count

    def _build(self, framing: Framing) -> _core.Feature:
        bank = _log_bank(framing.sample_rate, framing.n_fft, self.count, self.fmin, self.fmax)
        return _core.Feature.cepstrum(bank, framing.floor, np.diag(np.full(self.count, DECIBELS, np.float32)))


def _log_bank(sample_rate: int, n_fft: int, count: int, fmin: float, fmax: float) -> Floats:
    """The mean power in bands of equal width in octaves. A band narrower than a bin takes the one above."""
    edges = np.ceil(np.geomspace(fmin, fmax, count + 1) * n_fft / sample_rate - 1e-6)[:, None]
    bins = np.arange(n_fft // 2 + 1)
    inside = (bins >= edges[:-1]) & (bins < np.maximum(edges[1:], edges[:-1] + 1))
    return np.asarray(inside / inside.sum(axis=1, keepdims=True), np.float32)
