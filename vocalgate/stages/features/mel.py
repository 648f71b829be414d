"""The log-mel spectrum."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from vocalgate import _core
from vocalgate.base.checks import check_range
from vocalgate.stages.banks import mel_bank
from vocalgate.stages.features import Feature

if TYPE_CHECKING:
    from vocalgate.stages.frontend import FrontEnd


class Mel(Feature):
    """``log(bank @ power + floor)``: the natural logarithm of librosa's ``melspectrogram``."""

    def _check(self, spec: FrontEnd) -> None:
        super()._check(spec)
        check_range("fmax", spec.fmax, 1, spec.sample_rate / 2)

    def _width(self, spec: FrontEnd) -> int:
        return spec.n_mels

    def _build(self, spec: FrontEnd) -> _core.Feature:
        return _core.Feature.cepstrum(mel_bank(spec), spec.floor, np.eye(spec.n_mels, dtype=np.float32))
