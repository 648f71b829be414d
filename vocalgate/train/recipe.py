"""What a recipe states."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from torch.optim import Optimizer

from vocalgate.frontend import FrontEnd
from vocalgate.network import Network
from vocalgate.smoothing import Smoothing
from vocalgate.train.networks.detector import Detector


@dataclass(frozen=True, kw_only=True)
class Recipe:
    description: str
    """What `vocalgate models` says of a model from this recipe."""
    front_end: FrontEnd
    network: Network
    build: Callable[[], Detector]
    """An untrained network."""
    pretrained: Callable[[], Detector] | None = None
    """The network to start from, where that is not ``build``'s and no model is being fine-tuned."""
    optimisers: Callable[[Detector], list[Optimizer]]
    shares: Mapping[str, float]
    """How often the Mixer draws each kind of example."""
    frames: int
    batch: int
    steps: int
    smoothings: Sequence[Smoothing]
    """The candidates for the default, of which validation picks one; the first if there is no validation."""
    quantise: bool = False
