"""Where a network's training starts: from nothing, or from the model that ``--init`` names."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import torch
from torch import nn

from vocalgate.detection.model import Model, locate
from vocalgate.stages.smoothing import Smoothing
from vocalgate.train.export import load_weights
from vocalgate.train.pools import Pools
from vocalgate.train.recipe import Run

# Fine-tuning is short and gentle, so that a few songs do not wipe out the rest.
_FINE_TUNING_STEPS = 0.05
_FINE_TUNING_RATE = 0.1


class Start:
    """For a recipe that takes ``steps`` from nothing. Seeds PyTorch, so build the network afterwards."""

    def __init__(self, run: Run, steps: int) -> None:
        share, rate = (_FINE_TUNING_STEPS, _FINE_TUNING_RATE) if run.init else (1.0, 1.0)
        self.steps = run.steps or max(1, round(steps * share))
        self.lr_scale = run.lr_scale or rate
        self.model = Model.load(run.init) if run.init else None
        self._run = run
        torch.manual_seed(run.seed)

    def restore(self, network: nn.Module) -> None:
        if self._run.init:
            load_weights(network, locate(self._run.init))

    def facts(self, network: nn.Module, pools: Pools) -> dict[str, Any]:
        """For the new model's provenance."""
        return {
            "steps": self.steps,
            "lr_scale": self.lr_scale,
            "hours": pools.hours(),
            "parameters": sum(p.numel() for p in network.parameters()),
            "init": self.model and {"sha256": self.model.digest, **self.model.provenance},
        }

    def smoothings(self, candidates: Sequence[Smoothing]) -> list[Smoothing]:
        """A model of the same recipe keeps its default, unless validation finds a better one."""
        if self.model and self.model.provenance.get("recipe") == self._run.recipe:
            return [self.model.smoothing, *candidates]
        return list(candidates)
