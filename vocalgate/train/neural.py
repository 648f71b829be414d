"""The recipe of a PyTorch network that learns from mixed excerpts. Each method is a step to override."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional
from torch.optim import Optimizer

from vocalgate.detection.model import Model, locate
from vocalgate.detection.spec import ModelSpec
from vocalgate.stages.frontend import FrontEnd
from vocalgate.stages.network import Network
from vocalgate.stages.smoothing import Smoothing
from vocalgate.train.augment import Mixer, example
from vocalgate.train.clips import Cache, Floats, Random
from vocalgate.train.export import load_weights, writer
from vocalgate.train.loop import fit
from vocalgate.train.networks.detector import Detector
from vocalgate.train.pools import Pools, prepare
from vocalgate.train.recipe import Recipe, Report, Run
from vocalgate.train.tuning import tune

# Fine-tuning is short and gentle, so that a few songs do not wipe out the rest.
_FINE_TUNING_STEPS = 0.05
_FINE_TUNING_RATE = 0.1


def schedule(run: Run, steps: int) -> tuple[int, float]:
    """The steps and the scale of the learning rates, for a recipe that takes ``steps`` from scratch."""
    share, rate = (_FINE_TUNING_STEPS, _FINE_TUNING_RATE) if run.init else (1.0, 1.0)
    return run.steps or max(1, round(steps * share)), run.lr_scale or rate


@dataclass(frozen=True, kw_only=True)
class NeuralRecipe(Recipe):
    front_end: FrontEnd
    network: Network
    shares: Mapping[str, float]
    """How often the Mixer draws each kind of example."""
    frames: int
    batch: int
    steps: int
    smoothings: Sequence[Smoothing]
    """The candidates for the default, of which validation picks one; the first if there is no validation."""
    quantise: bool = False

    @abstractmethod
    def build(self) -> Detector:
        """An untrained network."""

    @abstractmethod
    def optimisers(self, network: Detector) -> list[Optimizer]:
        """At their peak learning rates."""

    def start(self) -> Detector:
        """The network to start from when no model is being fine-tuned."""
        return self.build()

    def pools(self, run: Run, teacher: Model | None) -> Pools:
        return prepare(run.sources, Cache(run.work), teacher, synthesise=run.synthesise)

    def example(self, mixer: Mixer, random: Random) -> tuple[Floats, Floats]:
        """One excerpt's features, and the target of each output."""
        return example(mixer, self.front_end, self.network, self.frames, random)

    def loss(self, network: Detector, mixer: Mixer, random: Random) -> Tensor:
        batch = [self.example(mixer, random) for _ in range(self.batch)]
        features, targets = (torch.from_numpy(np.stack(column)) for column in zip(*batch, strict=True))
        return functional.binary_cross_entropy_with_logits(network.run(features, [])[0].float(), targets)

    def train(self, run: Run, report: Report) -> bytes:
        steps, lr_scale = schedule(run, self.steps)
        init, teacher = (Model.load(name) if name else None for name in (run.init, run.teacher))
        torch.manual_seed(run.seed)
        network = self.build() if run.init else self.start()
        if run.init:
            load_weights(network, locate(run.init))
        pools = self.pools(run, teacher)
        report("hours of audio: " + ", ".join(f"{kind} {hours:.2f}" for kind, hours in pools.hours().items()))
        provenance = self.provenance(
            run,
            steps=steps,
            lr_scale=lr_scale,
            hours=pools.hours(),
            parameters=sum(p.numel() for p in network.parameters()),
            init=init and {"sha256": init.digest, **init.provenance},
            teacher=teacher and {"sha256": teacher.digest, "name": teacher.name},
        )
        mixer = Mixer(pools, self.shares)
        fit(
            network,
            self.optimisers(network),
            lambda random: self.loss(network, mixer, random),
            steps=steps,
            seed=run.seed,
            lr_scale=lr_scale,
            checkpoint=run.checkpoint(pools.key, provenance),
            report=report,
        )
        spec = ModelSpec(
            name=run.name,
            front_end=self.front_end,
            network=self.network,
            smoothing=self.smoothings[0],
            provenance=provenance,
        )
        sample, _ = self.example(mixer, np.random.default_rng(0))
        write = writer(network, spec, sample, quantise=self.quantise)
        inherited = [init.smoothing] if init and init.provenance.get("recipe") == run.recipe else []
        return tune(write, [*inherited, *self.smoothings], pools.valid, report)
