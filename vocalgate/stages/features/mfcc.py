"""Mel-frequency cepstral coefficients."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from vocalgate import _core
from vocalgate.base.checks import check_range
from vocalgate.base.stage import Floats
from vocalgate.stages.banks import DECIBELS, mel_bank
from vocalgate.stages.features import Feature
from vocalgate.stages.framing import Framing


@dataclass(frozen=True, kw_only=True)
class MFCC(Feature):
    """Mel-frequency cepstral coefficients, equal to librosa's with ``top_db=None``.

    The front end's ``n_mels``, ``fmin``, ``fmax`` and ``floor`` set the bands.

    Parameters
    ----------
    count : int, default 20
        The number of coefficients, up to ``n_mels - first``.
    first : int, default 0
        The first coefficient to give. 1 leaves out the level.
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
    >>> from vocalgate.features import MFCC, FrontEnd
    >>> FrontEnd(features=[MFCC(count=13, deltas=2)]).width
    39
    """

    count: int = 20
    first: int = 0

    def _check(self, framing: Framing) -> None:
        super()._check(framing)
        check_range("fmax", framing.fmax, 1, framing.sample_rate / 2)
        check_range("MFCC's first", self.first, 0, framing.n_mels - 1, integer=True)
        check_range("MFCC's count", self.count, 1, framing.n_mels - self.first, integer=True)

    def _width(self, framing: Framing) -> int:
        return self.count

    def _build(self, framing: Framing) -> _core.Feature:
        transform = _dct(self.first + self.count, framing.n_mels)[self.first :] * np.float32(DECIBELS)
        return _core.Feature.cepstrum(mel_bank(framing), framing.floor, transform)


def _dct(count: int, bands: int) -> Floats:
    """The first rows of the orthonormal DCT-II."""
    rows = np.cos(np.pi / bands * np.arange(count)[:, None] * (np.arange(bands) + 0.5)) * math.sqrt(2 / bands)
    rows[0] /= math.sqrt(2)
    return np.asarray(rows, np.float32)
