"""Linear prediction."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from vocalgate import _core
from vocalgate.base.checks import check_range
from vocalgate.stages.features import Feature

if TYPE_CHECKING:
    from vocalgate.stages.frontend import FrontEnd


@dataclass(frozen=True, kw_only=True)
class Predictor(Feature):
    """What the all-pole models share."""

    order: int = 12

    def _check(self, spec: FrontEnd) -> None:
        super()._check(spec)
        check_range(f"{type(self).__name__}'s order", self.order, 1, self._highest(spec), integer=True)

    def _highest(self, spec: FrontEnd) -> int:
        return min(64, spec.win_length - 1)

    def _width(self, spec: FrontEnd) -> int:
        return self.order


class LPC(Predictor):
    """``a[1:]`` of the error filter ``1 + a[1] / z + ...``, by the autocorrelation method."""

    def _build(self, spec: FrontEnd) -> _core.Feature:
        return _core.Feature.lpc(self.order, False)
