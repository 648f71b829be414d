"""Perceptual linear prediction."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vocalgate import _core
from vocalgate.base.checks import check_flag
from vocalgate.base.stage import Floats
from vocalgate.stages.banks import bin_frequencies
from vocalgate.stages.features.lpc import Predictor
from vocalgate.stages.framing import Framing


@dataclass(frozen=True, kw_only=True)
class PLP(Predictor):
    """The cepstrum of perceptual linear prediction (Hermansky, 1990), starting with the log gain.

    Parameters
    ----------
    order : int, default 12
        The order of the all-pole model, up to 20 at 16 kHz. There are ``order + 1`` values.
    rasta : bool, default False
        Filter each band in time, which removes a steady colouring: RASTA-PLP.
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
    >>> from vocalgate.features import PLP, FrontEnd
    >>> FrontEnd(features=[PLP(order=8, rasta=True)]).width
    9
    """

    rasta: bool = False

    def _check(self, framing: Framing) -> None:
        super()._check(framing)
        check_flag("rasta", self.rasta)

    def _highest(self, framing: Framing) -> int:
        return len(_bark_centres(framing.sample_rate)) + 1

    def _width(self, framing: Framing) -> int:
        return self.order + 1

    def _build(self, framing: Framing) -> _core.Feature:
        bank, lags = (
            _bark_bank(framing.sample_rate, framing.n_fft),
            _plp_lags(framing.sample_rate, self.order),
        )
        return _core.Feature.plp(bank, framing.floor, lags, self.rasta)


def _bark_centres(sample_rate: int) -> NDArray[np.float64]:
    """Space the bands about a Bark apart, without the two that lie half outside the spectrum."""
    top = 6 * math.asinh(sample_rate / 2 / 600)
    return np.linspace(0, top, math.ceil(top) + 1, dtype=np.float64)[1:-1]


def _bark_bank(sample_rate: int, n_fft: int) -> Floats:
    """Hermansky's critical-band curves (1990)."""
    barks = 6 * np.arcsinh(bin_frequencies(sample_rate, n_fft) / 600)
    away = _bark_centres(sample_rate)[:, None] - barks
    curve = 10 ** np.minimum(0, np.minimum(2.5 * (away + 0.5), 0.5 - away))
    return np.asarray(curve * ((away >= -1.3) & (away <= 2.5)), np.float32)


def _plp_lags(sample_rate: int, order: int) -> Floats:
    """Make the matrix from compressed bands to an autocorrelation: equal loudness, then the inverse DFT."""
    squared = (2 * np.pi * 600 * np.sinh(_bark_centres(sample_rate) / 6)) ** 2
    loudness = (squared + 56.8e6) * squared**2 / ((squared + 6.3e6) ** 2 * (squared + 0.38e9))
    # The two missing bands copy their neighbours.
    spectrum = np.pad(np.diag(loudness**0.33), ((1, 1), (0, 0)), "edge")
    return np.asarray(np.fft.irfft(spectrum, axis=0)[: order + 1], np.float32)
