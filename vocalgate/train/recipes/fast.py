"""The default model: a small convolutional network that sees about two seconds each way."""

from __future__ import annotations

from torch.optim import Optimizer

from vocalgate.stages.frontend import FrontEnd
from vocalgate.stages.network import Network
from vocalgate.train.networks.detector import Detector
from vocalgate.train.networks.student import STRIDE, Student
from vocalgate.train.neural import NeuralRecipe
from vocalgate.train.optimisers import muon_and_adamw
from vocalgate.train.tuning import medians


class _Student(NeuralRecipe):
    def build(self) -> Detector:
        return Student(self.front_end.n_mels, (1, 2, 4, 8, 16, 1), causal=self.network.mode == "stateful")

    def optimisers(self, network: Detector) -> list[Optimizer]:
        return muon_and_adamw(network)


RECIPE = _Student(
    description="A small convolutional network, for whole libraries.",
    front_end=FrontEnd(),
    network=Network(stride=STRIDE, chunk=3000, context=96),
    shares={"songs": 0.28, "taught": 0.3, "remix": 0.25, "instrumental": 0.14, "bare": 0.03},
    frames=256,
    batch=24,
    steps=36_000,
    # A narrower median is as accurate, but lets a small shift of the audio change more decisions.
    smoothings=medians(440, 760),
)
