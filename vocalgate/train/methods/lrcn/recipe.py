"""Romero-Arenas et al. (2022): a U-Net separates the voice, and an LRCN classifies blocks of its features."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from vocalgate.base.stage import Floats
from vocalgate.detection.graph import separate
from vocalgate.detection.model import graph_of
from vocalgate.detection.spec import ModelSpec
from vocalgate.features import LPCC, MFCC, PLP, Chroma, FrontEnd, Spectral
from vocalgate.stages.network import Network
from vocalgate.stages.separation import Separator
from vocalgate.train.clips import RATE, Cache, Clip, Random
from vocalgate.train.export import writer
from vocalgate.train.loop import fit
from vocalgate.train.methods.lrcn.network import LRCN
from vocalgate.train.methods.lrcn.separator import CONTEXT, as_separator, train_unet
from vocalgate.train.methods.lrcn.unet import Levelled
from vocalgate.train.methods.shared.blocks import Blocks
from vocalgate.train.pools import prepare
from vocalgate.train.recipe import Recipe, Report, Run, setting
from vocalgate.train.start import Start
from vocalgate.train.tuning import medians

GROUPS = {
    "mfcc": MFCC(count=80, deltas=2),
    "lpcc": LPCC(order=12),
    "plp": PLP(order=8, rasta=True),
    "spectral": Spectral(),
    "chroma": Chroma(),
}

_SMOOTHINGS = tuple(medians(500, 800, 1200, 1600, gaps_ms=[0]))
_STEPS = 2000  # For each of the two networks.
_BATCH = 256


@dataclass(frozen=True, kw_only=True)
class LRCNRecipe(Recipe):
    features: str = setting("mfcc,lpcc,plp,spectral")
    block: int = setting(20, low=5, high=128)
    """Frames of 32 ms that one decision sees."""
    recurrent: bool = setting(False)
    separate: bool = setting(True)
    unet_width: int = setting(8, low=1, high=24)
    """The U-Net's first layer's channels; 16 in the paper."""

    def __post_init__(self) -> None:
        names = self.features.split(",")
        if not set(names) <= set(GROUPS) or len(set(names)) < len(names):
            raise ValueError(f"features must be some of {','.join(GROUPS)}, not {self.features!r}")

    @property
    def front_end(self) -> FrontEnd:
        features = tuple(GROUPS[name] for name in self.features.split(","))
        return FrontEnd(
            n_fft=2048,
            win_length=2048,
            hop=512,
            window="hamming",
            n_mels=128,
            fmin=0,
            fmax=8000,
            features=features,
        )

    @property
    def network(self) -> Network:
        return Network(mode="windowed", stride=2, chunk=96, context=-(-self.block // 4) * 2)

    def unused(self) -> tuple[str, ...]:
        return ("teacher",)

    def build(self) -> LRCN:
        return LRCN(self.front_end.width, self.block, self.network, recurrent=self.recurrent)

    def blocks(self, clips: list[Clip], separator: Separator | None) -> Blocks:
        def extract(audio: Floats) -> Floats:
            return self.front_end.extract(separate(separator, audio) if separator else audio, RATE)

        return Blocks.of(clips, extract, self.front_end.hop / RATE)

    def fit(
        self,
        network: LRCN,
        blocks: Blocks,
        checkpoint: Path,
        report: Report,
        *,
        steps: int,
        seed: int,
        lr_scale: float = 1,
    ) -> None:
        def loss(random: Random) -> Tensor:
            features, targets = blocks.draw(_BATCH, self.block, random)
            logits = network.classify(features).float()
            return functional.binary_cross_entropy_with_logits(logits, targets[:, self.block // 2])

        optimiser = torch.optim.AdamW(network.parameters(), lr=2e-3, weight_decay=0.05, fused=True)
        fit(
            network,
            [optimiser],
            loss,
            steps=steps,
            seed=seed,
            lr_scale=lr_scale,
            checkpoint=checkpoint,
            report=report,
        )

    def train(self, run: Run, report: Report) -> bytes:
        """With ``run.init``, that model's U-Net is kept as it is, so no stems are needed."""
        start = Start(run, _STEPS, self.front_end)
        network, init = self.build(), start.model
        start.restore(network)
        pools = prepare(run.sources, Cache(run.work), None, synthesise=run.synthesise)
        separator = graph_of(init).spec.separator if init and self.separate else None
        if self.separate and not separator:
            unet = train_unet(run, pools, report, width=self.unet_width, steps=run.steps or _STEPS)
            separator = as_separator(Levelled(unet, CONTEXT))
        blocks = self.blocks(pools.songs, separator)
        if not init:
            network.standardise(blocks.sample())
        provenance = self.provenance(run, **start.facts(network, pools))
        checkpoint = run.checkpoint(pools.key, provenance)
        self.fit(
            network, blocks, checkpoint, report, steps=start.steps, seed=run.seed, lr_scale=start.lr_scale
        )
        spec = ModelSpec(
            name=run.name,
            front_end=self.front_end,
            network=self.network,
            smoothing=_SMOOTHINGS[0],
            separator=separator,
            provenance=provenance,
        )
        write = writer(network, spec, blocks.features[:200].astype(np.float32))
        return start.finish(network, write, _SMOOTHINGS, pools.valid, report)


RECIPE = LRCNRecipe(description="U-Net separation, then a convolutional LSTM (Romero-Arenas et al., 2022).")
