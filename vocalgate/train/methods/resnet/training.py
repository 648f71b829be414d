"""What the recipes from Gui et al. (2022) share: the front end, the data, and learning from windows."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from torch import Tensor, nn
from torch.nn import functional
from torch.optim import Optimizer

from vocalgate.base.stage import Floats
from vocalgate.stages.frontend import FrontEnd
from vocalgate.stages.network import Network
from vocalgate.stages.smoothing import Smoothing
from vocalgate.train.augment import Mixer, example
from vocalgate.train.clips import RATE, Random
from vocalgate.train.methods.resnet.network import STAGES, ResNet
from vocalgate.train.methods.shared.half_precision import with_half_weights
from vocalgate.train.methods.shared.windows import WINDOW, SlidingWindows
from vocalgate.train.networks.base import TorchNetwork
from vocalgate.train.neural import NeuralRecipe, stacked
from vocalgate.train.optimisers import muon_and_adamw
from vocalgate.train.recipe import Report, Run, setting
from vocalgate.train.tuning import medians

FRONT_END = FrontEnd(sample_rate=22_050, hop=315, n_mels=80, fmin=27.5, fmax=8000)
CLIP_FRONT_END = replace(FRONT_END, sample_rate=RATE, win_length=743, hop=229)
"""The same window, hop and bands at the training clips' rate, which saves resampling each example."""
IMAGE = FRONT_END.n_mels, WINDOW
SMOOTHINGS = tuple(medians(500, 800, 1200, 1600, gaps_ms=[0]))


@dataclass(frozen=True, kw_only=True)
class LogMelRecipe(NeuralRecipe):
    """The front end, data and schedule of all five networks in the paper."""

    front_end: FrontEnd = FRONT_END
    network: Network = field(default=Network(mode="windowed", stride=5, chunk=100, context=60))
    shares: Mapping[str, float] = field(
        default_factory=lambda: {"songs": 0.66, "remix": 0.23, "instrumental": 0.08, "bare": 0.03}
    )
    frames: int = WINDOW
    batch: int = 64
    steps: int = 2600
    smoothings: Sequence[Smoothing] = SMOOTHINGS

    def unused(self) -> tuple[str, ...]:
        return ("teacher",)

    def optimisers(self, network: TorchNetwork) -> list[Optimizer]:
        return muon_and_adamw(network)

    def example(self, mixer: Mixer, random: Random) -> tuple[Floats, Floats]:
        return example(mixer, CLIP_FRONT_END, self.network, self.frames, random)

    def train(self, run: Run, report: Report) -> bytes:
        return with_half_weights(super().train(run, report))


class WindowRecipe(LogMelRecipe):
    """A network that sees one image and decides its middle frame."""

    @abstractmethod
    def classifier(self) -> nn.Module:
        """From images to logits."""

    def build(self) -> SlidingWindows:
        return SlidingWindows(self.classifier(), self.network)

    def example(self, mixer: Mixer, random: Random) -> tuple[Floats, Floats]:
        return example(mixer, CLIP_FRONT_END, Network(), self.frames, random)

    def loss(self, network: TorchNetwork, mixer: Mixer, random: Random) -> Tensor:
        assert isinstance(network, SlidingWindows)
        windows, targets = stacked([self.example(mixer, random) for _ in range(self.batch)])
        logits = network.classify(windows).float()
        return functional.binary_cross_entropy_with_logits(logits, targets[:, WINDOW // 2])


@dataclass(frozen=True, kw_only=True)
class ResNetRecipe(WindowRecipe):
    depth: int = setting(18, choices=tuple(STAGES))
    width: int = setting(16, low=1, high=256)
    """The first stage's channels; 64 in the paper."""

    def attention(self, channels: int, size: tuple[int, int]) -> nn.Module:
        """What follows each block's convolutions, given the maps that they make."""
        return nn.Identity()

    def classifier(self) -> nn.Module:
        return ResNet(IMAGE, self.depth, self.width, self.attention)
