"""Mel-frequency cepstral coefficients."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from vocalgate import _core
from vocalgate.base.checks import check_range
from vocalgate.base.stage import Floats
from vocalgate.stages.banks import DECIBELS, mel_bank
from vocalgate.stages.features import Feature

if TYPE_CHECKING:
    from vocalgate.stages.frontend import FrontEnd


@dataclass(frozen=True, kw_only=True)
class MFCC(Feature):
    """``count`` mel cepstral coefficients, from number ``first`` on, in librosa's scale."""

    count: int = 20
    first: int = 0

    def _check(self, spec: FrontEnd) -> None:
        super()._check(spec)
        check_range("fmax", spec.fmax, 1, spec.sample_rate / 2)
        check_range("MFCC's first", self.first, 0, spec.n_mels - 1, integer=True)
        check_range("MFCC's count", self.count, 1, spec.n_mels - self.first, integer=True)

    def _width(self, spec: FrontEnd) -> int:
        return self.count

    def _build(self, spec: FrontEnd) -> _core.Feature:
        transform = _dct(self.first + self.count, spec.n_mels)[self.first :] * np.float32(DECIBELS)
        return _core.Feature.cepstrum(mel_bank(spec), spec.floor, transform)


def _dct(count: int, bands: int) -> Floats:
    """The first rows of the orthonormal DCT-II."""
    rows = np.cos(np.pi / bands * np.arange(count)[:, None] * (np.arange(bands) + 0.5)) * math.sqrt(2 / bands)
    rows[0] /= math.sqrt(2)
    return np.asarray(rows, np.float32)
