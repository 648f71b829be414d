"""What a feature is. Each module here holds one, and has its class's name in lower case.

That name is also its ``kind`` in a model's spec, so a model loads only the features that it uses.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path

from vocalgate import _core
from vocalgate.base.checks import check_choice, check_range, unwrap_scalars
from vocalgate.stages.framing import Framing

KINDS = tuple(sorted(path.stem for path in Path(__file__).parent.glob("[!_.]*.py")))


@dataclass(frozen=True, kw_only=True)
class Feature(ABC):
    """What all features share. Each one's docstring explains these fields, and ``FrontEnd`` checks them."""

    kind: str = field(init=False, repr=False)
    deltas: int = 0
    delta_width: int = 9

    def __post_init__(self) -> None:
        unwrap_scalars(self)
        object.__setattr__(self, "kind", type(self).__name__.lower())

    def _check(self, framing: Framing) -> None:
        """Raise ValueError unless the settings are within their limits and suit this front end."""
        check_range("deltas", self.deltas, 0, 2, integer=True)
        check_range("delta_width", self.delta_width, 3, 99, integer=True)
        if self.delta_width % 2 == 0:
            raise ValueError(f"delta_width must be odd, not {self.delta_width}")

    @abstractmethod
    def _width(self, framing: Framing) -> int:
        """Return the number of values, without deltas."""

    @abstractmethod
    def _build(self, framing: Framing) -> _core.Feature:
        """Make one of the kernels in ``csrc/features/``, with this feature's banks and settings."""


def as_feature(value: object) -> Feature:
    """Return a Feature, building it if it is given as in a model file: ``{"kind": "mfcc", "count": 13}``."""
    if isinstance(value, Feature):
        return value
    if not isinstance(value, Mapping):
        raise ValueError(f"each of the features must be one such as MFCC(), not {value!r:.40}")
    settings = dict(value)
    kind = settings.pop("kind", None)
    check_choice("a feature's kind", kind, KINDS)
    members = vars(import_module(f"{__name__}.{kind}")).items()
    feature: type[Feature] = next(
        cls for name, cls in members if name.lower() == kind and isinstance(cls, type)
    )
    return feature(**settings)
