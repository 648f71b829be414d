"""Linear-prediction cepstral coefficients."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vocalgate import _core
from vocalgate.stages.features.lpc import Predictor

if TYPE_CHECKING:
    from vocalgate.stages.frontend import FrontEnd


class LPCC(Predictor):
    """The cepstrum of ``LPC``'s all-pole filter, without coefficient 0."""

    def _build(self, spec: FrontEnd) -> _core.Feature:
        return _core.Feature.lpc(self.order, True)
