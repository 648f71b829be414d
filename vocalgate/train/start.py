"""Where a network's training starts: from nothing, or from the model that ``--init`` names."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import torch
from torch import nn

from vocalgate.detection.model import Model, graph_of, locate
from vocalgate.errors import ModelError
from vocalgate.stages.frontend import FrontEnd
from vocalgate.stages.smoothing import Smoothing
from vocalgate.train.clips import Clip
from vocalgate.train.export import load_weights
from vocalgate.train.networks.base import TorchNetwork
from vocalgate.train.pools import Pools
from vocalgate.train.recipe import Report, Run
from vocalgate.train.tuning import Write, tune, with_defaults

# Fine-tuning is short and gentle, so that a few songs do not wipe out the rest.
_FINE_TUNING_STEPS = 0.05
_FINE_TUNING_RATE = 0.1
# Fewer songs than this choose worse defaults than those that a model came with.
_FEWEST_TO_RETUNE = 5
# A model of the first recipe is fine-tuned with the second.
_CONTINUED_BY = {"open": "live"}


class Start:
    """For a recipe that takes ``steps`` from nothing. Seeds PyTorch, so build the network afterwards."""

    def __init__(self, run: Run, steps: int, front_end: FrontEnd) -> None:
        share, rate = (_FINE_TUNING_STEPS, _FINE_TUNING_RATE) if run.init else (1.0, 1.0)
        self.steps = run.steps or max(1, round(steps * share))
        self.lr_scale = run.lr_scale or rate
        self.model = Model.load(run.init) if run.init else None
        if self.model and self.model.front_end != front_end:
            raise ModelError(f"{run.init}: not a model of this recipe, since its features differ")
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

    def finish(
        self,
        network: TorchNetwork,
        write: Write,
        candidates: Sequence[Smoothing],
        valid: Sequence[Clip],
        report: Report,
    ) -> bytes:
        """The model file. One of the same recipe keeps its defaults, unless validation finds better."""
        if self._run.sources.free:
            return tune(write, candidates, valid, report, free=True)
        recipe = str(self.model and self.model.provenance.get("recipe"))
        if not self.model or _CONTINUED_BY.get(recipe, recipe) != self._run.recipe:
            return tune(write, candidates, valid, report)
        growth = graph_of(self.model).spec.growth

        def inheriting(smoothing: Smoothing, line: tuple[float, float]) -> bytes:
            return with_defaults(write(smoothing, line), growth=growth)

        if len(valid) >= _FEWEST_TO_RETUNE:
            return tune(inheriting, [self.model.smoothing, *candidates], valid, report)
        report(f"under {_FEWEST_TO_RETUNE} validation files, so the calibration and the smoothing stay")
        scale, offset = network.calibration.tolist()
        kept = inheriting(self.model.smoothing, (scale, offset))
        return (
            tune(lambda *_: kept, [self.model.smoothing], valid, report, calibrated=False) if valid else kept
        )
