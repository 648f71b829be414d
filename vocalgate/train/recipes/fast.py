"""The default model: a small convolutional network that sees about two seconds each way."""

from __future__ import annotations

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional
from torch.optim import Optimizer

from vocalgate.stages.frontend import FrontEnd
from vocalgate.stages.network import Network
from vocalgate.train import quantising
from vocalgate.train.augment import MILD, Bending, Mixer, views
from vocalgate.train.clips import Random
from vocalgate.train.networks.base import TorchNetwork
from vocalgate.train.networks.student import STRIDE, Student
from vocalgate.train.neural import NeuralRecipe, stacked
from vocalgate.train.optimisers import muon_and_adamw
from vocalgate.train.recipe import setting
from vocalgate.train.tuning import medians


def unsteadiness(early: Tensor, late: Tensor, lag: float) -> Tensor:
    """How far the logits of two views of the same mixes disagree, if one starts ``lag`` outputs later."""
    # Interpolating the probabilities instead would count every sharp boundary as a disagreement.
    expected = torch.lerp(early[:, :-1], early[:, 1:], lag)
    return functional.l1_loss(expected.sigmoid(), late[:, :-1].sigmoid())


@dataclass(frozen=True, kw_only=True)
class StudentRecipe(NeuralRecipe):
    steadiness: float = setting(0.7, high=100)
    """The weight of the disagreement between two views of a mix, of which one starts a little later."""
    frozen: int = setting(0, high=3)
    """How many of the lowest layers do not learn. With --init, 1 makes a step much quicker."""
    bending: Bending = MILD

    def build(self) -> TorchNetwork:
        network = Student(self.front_end.n_mels, (1, 2, 4, 8, 16, 1), causal=self.network.mode == "stateful")
        network.front[: self.frozen].requires_grad_(False)
        return network

    def optimisers(self, network: TorchNetwork) -> list[Optimizer]:
        return muon_and_adamw(network)

    def loss(self, network: TorchNetwork, mixer: Mixer, random: Random) -> Tensor:
        lag, twins = random.uniform(0.2, 0.8), -(-self.batch // 6)  # The lag counts outputs.
        starts = [[0, lag * STRIDE]] * twins + [[0]] * (self.batch - 2 * twins)
        mixes = (
            views(mixer, self.front_end, self.network, self.frames, random, s, self.bending) for s in starts
        )
        features, targets = stacked([view for mix in mixes for view in mix])
        logits = network.run(features, [])[0].float()
        disagreement = unsteadiness(logits[0 : 2 * twins : 2], logits[1 : 2 * twins : 2], lag)
        return functional.binary_cross_entropy_with_logits(logits, targets) + self.steadiness * disagreement


RECIPE = StudentRecipe(
    description="A small convolutional network, for whole libraries.",
    front_end=FrontEnd(),
    network=Network(stride=STRIDE, chunk=3000, context=96),
    shares={
        "songs": 0.14,
        "taught": 0.45,
        "sung": 0.06,
        "karaoke": 0.04,
        "remix": 0.16,
        "instrumental": 0.12,
        "bare": 0.03,
    },
    frames=256,
    batch=24,
    steps=36_000,
    smoothings=medians(440, 200, 760),
    quantise=quantising.convolutions,
)
