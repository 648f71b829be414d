"""Linear prediction."""

from __future__ import annotations

from dataclasses import dataclass

from vocalgate import _core
from vocalgate.base.checks import check_range
from vocalgate.stages.features import Feature
from vocalgate.stages.framing import Framing


@dataclass(frozen=True, kw_only=True)
class Predictor(Feature):
    """What the all-pole models share."""

    order: int = 12

    def _check(self, framing: Framing) -> None:
        super()._check(framing)
        check_range(f"{type(self).__name__}'s order", self.order, 1, self._highest(framing), integer=True)

    def _highest(self, framing: Framing) -> int:
        return min(64, framing.win_length - 1)

    def _width(self, framing: Framing) -> int:
        return self.order


class LPC(Predictor):
    """Linear-prediction coefficients, by the autocorrelation method.

    They are ``a[1:]`` of the error filter ``1 + a[1] / z + ...``.

    Parameters
    ----------
    order : int, default 12
        The order of the all-pole model, up to 64, and the number of values.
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
    >>> from vocalgate.features import LPC, FrontEnd
    >>> FrontEnd(features=[LPC(order=16)]).width
    16
    """

    def _build(self, framing: Framing) -> _core.Feature:
        return _core.Feature.lpc(self.order, False)
