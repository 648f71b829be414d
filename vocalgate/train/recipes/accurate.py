"""Five layers of the whisper-base encoder and a small head, with ``fast`` as a partner. Also the teacher."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional
from torch.optim import Optimizer

from vocalgate.detection.model import Model, graph_of, locate
from vocalgate.errors import ModelError
from vocalgate.stages.network import Network
from vocalgate.stages.partner import Partner
from vocalgate.train import heads, quantising
from vocalgate.train.augment import Mixer
from vocalgate.train.clips import RATE, Random
from vocalgate.train.encoding import Encoder
from vocalgate.train.lineage import lineage
from vocalgate.train.networks.base import TorchNetwork
from vocalgate.train.networks.whisper import FRAMES, FRONT_END, LAYERS, STRIDE, WhisperNetwork
from vocalgate.train.neural import NeuralRecipe
from vocalgate.train.pools import Pools
from vocalgate.train.recipe import Report, Run, setting
from vocalgate.train.tuning import medians, with_defaults

_PARTNER_SHARE = 0.4
_HEAD_BATCH = 16
_EXCERPT_CELLS = range(2800, 3200)
# Mostly voices whose truth is known, since what a teacher labelled hands down its blind spots.
_HEAD_MIXES = {"songs": 0.1, "sung": 0.1, "karaoke": 0.08, "remix": 0.42, "instrumental": 0.27, "bare": 0.04}


def partner_of(name: str) -> Partner:
    spec = graph_of(Model.load(name)).spec
    period = FRONT_END.hop * STRIDE / FRONT_END.sample_rate
    if spec.partner or (spec.front_end.sample_rate, spec.frame_period) != (RATE, period):
        raise ModelError(f"{name}: a partner must be a model like fast or live")
    return Partner(model=locate(name).read_bytes(), share=_PARTNER_SHARE)


@dataclass(frozen=True, kw_only=True)
class WhisperRecipe(NeuralRecipe):
    frozen: int = setting(2, high=LAYERS)
    """How many of the lowest layers do not learn. With all five, audio is encoded only once."""
    mixes: int = setting(1700, low=1)
    """With all five frozen: how many mixes are drawn."""
    partner: str = setting("fast")
    """The model whose logits are mixed into the finished one's, or "none". Whisper's window is too short to
    resolve a note's harmonics, so the two overlook different voices and mistake different instruments."""

    def train(self, run: Run, report: Report) -> bytes:
        if self.partner == "none":
            return super().train(run, report)
        partner = partner_of(self.partner)
        return with_defaults(super().train(run, report), partner=partner)

    def lineage(self, run: Run) -> dict[str, Any]:
        return lineage(
            run.sources,
            run.init,
            run.teacher,
            synthesise=run.synthesise,
            pretrained=["whisper"],
            partner=None if self.partner == "none" else self.partner,
        )

    def build(self) -> WhisperNetwork:
        return WhisperNetwork(self.frames, layers=LAYERS, frozen=self.frozen)

    def pretrained(self) -> TorchNetwork:
        network = self.build()
        network.load_pretrained()
        return network

    def objective(self, network: TorchNetwork, pools: Pools, run: Run) -> Callable[[Random], Tensor]:
        if self.frozen < LAYERS:
            return super().objective(network, pools, run)
        assert isinstance(network, WhisperNetwork)
        encoder, mixer = Encoder(network, run.work), Mixer(pools, _HEAD_MIXES)
        # Whole instrumentals would be dear to encode, and the mixes hold those.
        excerpts = [clip for clip in pools.backings if len(clip.target) in _EXCERPT_CELLS]
        batches = heads.Batches(
            [
                (
                    0.3 * pools.emphasis.get("songs", 1),
                    heads.recordings(encoder, pools.songs[: len(run.sources.songs)]),
                ),
                (0.4, heads.mixes(encoder, partial(self.example, mixer), self.mixes)),
                (0.08, heads.recordings(encoder, pools.sung)),
                (0.1, heads.recordings(encoder, excerpts)),
                (0.12, heads.recordings(encoder, pools.taught)),
            ]
        )

        def loss(random: Random) -> Tensor:
            encoded, targets = batches.draw(_HEAD_BATCH, random)
            return functional.binary_cross_entropy_with_logits(network.decide(encoded).float(), targets)

        return loss

    def optimisers(self, network: TorchNetwork) -> list[Optimizer]:
        learning = {name: p for name, p in network.named_parameters() if p.requires_grad}
        groups = [
            {"params": [p for name, p in learning.items() if name.startswith("head")], "lr": 7e-4},
            {"params": [p for name, p in learning.items() if not name.startswith("head")], "lr": 6e-5},
        ]
        return [torch.optim.AdamW(groups, betas=(0.9, 0.98), weight_decay=0.05, fused=True)]


RECIPE = WhisperRecipe(
    description="A fine-tuned Whisper encoder, for the songs that matter most.",
    front_end=FRONT_END,
    network=Network(mode="windowed", stride=STRIDE, chunk=840, context=80, crossfade=64),
    shares={
        "songs": 0.48,
        "taught": 0.2,
        "sung": 0.06,
        "karaoke": 0.1,
        "remix": 0.24,
        "instrumental": 0.2,
        "bare": 0.04,
    },
    frames=FRAMES,
    batch=6,
    steps=800,
    smoothings=medians(200, 440, 760),
    quantise=quantising.matrices,
)
