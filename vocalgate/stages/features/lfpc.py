"""Log-frequency power coefficients."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from vocalgate import _core
from vocalgate.base.checks import check_range
from vocalgate.base.stage import Floats
from vocalgate.stages.banks import DECIBELS
from vocalgate.stages.features import Feature

if TYPE_CHECKING:
    from vocalgate.stages.frontend import FrontEnd


@dataclass(frozen=True, kw_only=True)
class LFPC(Feature):
    """The mean power, in dB, of ``count`` bands spaced evenly in octaves (after Nwe and Wang, 2004)."""

    count: int = 12
    fmin: float = 130.0
    fmax: float = 8000.0

    def _check(self, spec: FrontEnd) -> None:
        super()._check(spec)
        check_range("LFPC's count", self.count, 1, 512, integer=True)
        check_range("LFPC's fmax", self.fmax, 2, spec.sample_rate / 2)
        check_range("LFPC's fmin", self.fmin, 1, self.fmax - 1)

    def _width(self, spec: FrontEnd) -> int:
        return self.count

    def _build(self, spec: FrontEnd) -> _core.Feature:
        bank = _log_bank(spec.sample_rate, spec.n_fft, self.count, self.fmin, self.fmax)
        return _core.Feature.cepstrum(bank, spec.floor, np.diag(np.full(self.count, DECIBELS, np.float32)))


def _log_bank(sample_rate: int, n_fft: int, count: int, fmin: float, fmax: float) -> Floats:
    """The mean power in bands of equal width in octaves. A band narrower than a bin takes the one above."""
    edges = np.ceil(np.geomspace(fmin, fmax, count + 1) * n_fft / sample_rate - 1e-6)[:, None]
    bins = np.arange(n_fft // 2 + 1)
    inside = (bins >= edges[:-1]) & (bins < np.maximum(edges[1:], edges[:-1] + 1))
    return np.asarray(inside / inside.sum(axis=1, keepdims=True), np.float32)
