"""How far a frame departs from steady partials."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vocalgate import _core
from vocalgate.stages.features import Feature

if TYPE_CHECKING:
    from vocalgate.stages.frontend import FrontEnd


class OnsetStrength(Feature):
    """The complex-domain onset function (Duxbury et al., 2003)."""

    def _width(self, spec: FrontEnd) -> int:
        return 1

    def _build(self, spec: FrontEnd) -> _core.Feature:
        return _core.Feature.onset_strength()
