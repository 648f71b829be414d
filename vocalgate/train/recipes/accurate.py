"""Five layers of the whisper-base encoder, the top three fine-tuned, and a small head. Also the teacher."""

from __future__ import annotations

from dataclasses import dataclass

import torch
from torch.optim import Optimizer

from vocalgate.stages.frontend import FrontEnd
from vocalgate.stages.network import Network
from vocalgate.train import quantising
from vocalgate.train.networks.detector import Detector
from vocalgate.train.networks.whisper import STRIDE, WhisperDetector
from vocalgate.train.neural import NeuralRecipe
from vocalgate.train.recipe import setting
from vocalgate.train.tuning import medians

_LAYERS = 5


@dataclass(frozen=True, kw_only=True)
class _Whisper(NeuralRecipe):
    frozen: int = setting(2, high=_LAYERS)
    """How many of the lowest layers do not learn."""

    def build(self) -> WhisperDetector:
        return WhisperDetector(self.frames, layers=_LAYERS, frozen=self.frozen)

    def pretrained(self) -> Detector:
        network = self.build()
        network.load_pretrained()
        return network

    def optimisers(self, network: Detector) -> list[Optimizer]:
        learning = {name: p for name, p in network.named_parameters() if p.requires_grad}
        groups = [
            {"params": [p for name, p in learning.items() if name.startswith("head")], "lr": 7e-4},
            {"params": [p for name, p in learning.items() if not name.startswith("head")], "lr": 6e-5},
        ]
        return [torch.optim.AdamW(groups, betas=(0.9, 0.98), weight_decay=0.05, fused=True)]


RECIPE = _Whisper(
    description="A fine-tuned Whisper encoder, for the songs that matter most.",
    # Whisper's own, with the 400-sample window padded to a power of two.
    front_end=FrontEnd(n_fft=512, win_length=400, hop=160, n_mels=80, fmin=0, fmax=8000, floor=1e-12),
    # Windows of ten seconds, whose attention costs a third of that of Whisper's thirty. Two hear each frame.
    network=Network(mode="windowed", stride=STRIDE, chunk=504, context=248, crossfade=248),
    shares={"songs": 0.48, "taught": 0.2, "karaoke": 0.1, "remix": 0.24, "instrumental": 0.2, "bare": 0.04},
    frames=1000,
    batch=6,
    steps=800,
    smoothings=medians(200, 440, 760),
    quantise=quantising.matrices,
)
