"""Linear-prediction cepstral coefficients."""

from __future__ import annotations

from vocalgate import _core
from vocalgate.stages.features.lpc import Predictor
from vocalgate.stages.framing import Framing


class LPCC(Predictor):
    """Linear-prediction cepstral coefficients: the cepstrum of ``LPC``'s filter, without coefficient 0.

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
    >>> from vocalgate.features import LPCC, FrontEnd
    >>> FrontEnd(features=[LPCC(order=16)]).width
    16
    """

    def _build(self, framing: Framing) -> _core.Feature:
        return _core.Feature.lpc(self.order, True)
