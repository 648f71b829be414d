"""The recipe of a PyTorch network that learns from mixed excerpts. Each method is a step to override."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional
from torch.optim import Optimizer

from vocalgate.base.stage import Floats
from vocalgate.detection.spec import ModelSpec
from vocalgate.stages.frontend import FrontEnd
from vocalgate.stages.network import Network
from vocalgate.stages.smoothing import Smoothing
from vocalgate.train.augment import Mixer, example
from vocalgate.train.clips import Cache, Random
from vocalgate.train.export import writer
from vocalgate.train.loop import fit
from vocalgate.train.networks.base import TorchNetwork
from vocalgate.train.pools import Pools, prepare
from vocalgate.train.quantising import Quantiser
from vocalgate.train.recipe import Recipe, Report, Run
from vocalgate.train.start import Start
from vocalgate.train.teaching import Teacher

_SAMPLE_EXAMPLES = 96


def stacked(examples: Sequence[tuple[Floats, Floats]]) -> tuple[Tensor, Tensor]:
    """A batch's features and targets."""
    features, targets = zip(*examples, strict=True)
    return torch.from_numpy(np.stack(features)), torch.from_numpy(np.stack(targets))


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
    quantise: Quantiser | None = None

    @abstractmethod
    def build(self) -> TorchNetwork:
        """An untrained network."""

    @abstractmethod
    def optimisers(self, network: TorchNetwork) -> list[Optimizer]:
        """At their peak learning rates."""

    def pretrained(self) -> TorchNetwork:
        """The network to start from when no model is being fine-tuned."""
        return self.build()

    def pools(self, run: Run, teacher: Teacher | None) -> Pools:
        return prepare(run.sources, Cache(run.work), teacher, synthesise=run.synthesise)

    def example(self, mixer: Mixer, random: Random) -> tuple[Floats, Floats]:
        """One excerpt's features, and the target of each output."""
        return example(mixer, self.front_end, self.network, self.frames, random)

    def loss(self, network: TorchNetwork, mixer: Mixer, random: Random) -> Tensor:
        features, targets = stacked([self.example(mixer, random) for _ in range(self.batch)])
        return functional.binary_cross_entropy_with_logits(network.run(features, [])[0].float(), targets)

    def objective(self, network: TorchNetwork, pools: Pools, run: Run) -> Callable[[Random], Tensor]:
        """What each step calls, to draw a batch and get its loss."""
        return partial(self.loss, network, Mixer(pools, self.shares))

    def _sample(self, pools: Pools) -> Floats:
        """Typical features. The export is checked on them, and an 8-bit one takes its ranges from them."""
        mixer, random = Mixer(pools, self.shares), np.random.default_rng(0)
        return np.concatenate([self.example(mixer, random)[0] for _ in range(_SAMPLE_EXAMPLES)])

    def train(self, run: Run, report: Report) -> bytes:
        start = Start(run, self.steps, self.front_end)
        teacher = Teacher(run.teacher, Cache(run.work)) if run.teacher else None
        network = self.build() if start.model else self.pretrained()
        start.restore(network)
        pools = self.pools(run, teacher)
        report("hours of audio: " + ", ".join(f"{kind} {hours:.2f}" for kind, hours in pools.hours().items()))
        provenance = self.provenance(
            run,
            **start.facts(network, pools),
            teacher=teacher and {"sha256": teacher.model.digest, "name": teacher.model.name},
        )
        fit(
            network,
            self.optimisers(network),
            self.objective(network, pools, run),
            steps=start.steps,
            seed=run.seed,
            lr_scale=start.lr_scale,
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
        write = writer(network, spec, self._sample(pools), quantise=self.quantise)
        return start.finish(network, write, self.smoothings, pools.valid, report)
