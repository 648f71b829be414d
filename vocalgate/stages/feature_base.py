"""What a feature is, and the log-mel. The other kinds load only when a front end names one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from vocalgate import _core
from vocalgate.base.checks import check_range
from vocalgate.stages import banks

if TYPE_CHECKING:
    from vocalgate.stages.frontend import FrontEnd


@dataclass(frozen=True, kw_only=True)
class Feature(ABC):
    """What all features share. ``deltas`` appends the first, or the first and second, derivatives in time."""

    kind: str = field(init=False, repr=False)
    """Its name in a model's spec: the class's, in lower case."""
    deltas: int = 0
    delta_width: int = 9
    """The frames that a derivative is fitted to."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", type(self).__name__.lower())

    def _check(self, spec: FrontEnd) -> None:
        """Raise ValueError unless the settings are within their limits and suit this front end."""
        check_range("deltas", self.deltas, 0, 2, integer=True)
        check_range("delta_width", self.delta_width, 3, 99, integer=True)
        if self.delta_width % 2 == 0:
            raise ValueError(f"delta_width must be odd, not {self.delta_width}")

    @abstractmethod
    def _width(self, spec: FrontEnd) -> int:
        """The number of values, without deltas."""

    @abstractmethod
    def _build(self, spec: FrontEnd) -> _core.Feature: ...


class Mel(Feature):
    """``log(bank @ power + floor)``: the natural logarithm of librosa's ``melspectrogram``."""

    def _check(self, spec: FrontEnd) -> None:
        super()._check(spec)
        check_range("fmax", spec.fmax, 1, spec.sample_rate / 2)

    def _width(self, spec: FrontEnd) -> int:
        return spec.n_mels

    def _build(self, spec: FrontEnd) -> _core.Feature:
        return _core.Feature.cepstrum(banks.mel_bank(spec), spec.floor, np.eye(spec.n_mels, dtype=np.float32))
