"""How far a frame departs from steady partials."""

from __future__ import annotations

from vocalgate import _core
from vocalgate.stages.features import Feature
from vocalgate.stages.framing import Framing


class OnsetStrength(Feature):
    """The complex-domain onset function (Duxbury et al., 2003): how far a frame departs from steady partials.

    Parameters
    ----------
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
    >>> from vocalgate.features import FrontEnd, OnsetStrength
    >>> FrontEnd(features=[OnsetStrength()]).width
    1
    """

    def _width(self, framing: Framing) -> int:
        return 1

    def _build(self, framing: Framing) -> _core.Feature:
        return _core.Feature.onset_strength()
