"""Humphrey et al. (ISMIR 2017): a small network on constant-Q spectra, trained on mined pairs."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional
from torch.optim import Optimizer

from vocalgate.base.stage import Floats
from vocalgate.errors import VocalgateError
from vocalgate.ledger import file_digest
from vocalgate.mining.density import PEAK
from vocalgate.mining.spectra import FRAME_RATE, front_end
from vocalgate.mining.store import density_beside
from vocalgate.stages.network import Network
from vocalgate.train.augment import Mixer
from vocalgate.train.clips import Random, fingerprint
from vocalgate.train.methods.cqt_cnn import examples
from vocalgate.train.methods.cqt_cnn.network import STRIDE, WINDOW, CqtCnn
from vocalgate.train.methods.cqt_cnn.sampling import Pair, PairSampler
from vocalgate.train.networks.base import TorchNetwork
from vocalgate.train.neural import NeuralRecipe, stacked
from vocalgate.train.optimisers import Muon
from vocalgate.train.pools import Pools
from vocalgate.train.recipe import Report, Run, setting
from vocalgate.train.teaching import Teacher
from vocalgate.train.tuning import medians


@dataclass(frozen=True)
class Material:
    pools: Pools
    pairs: list[Pair]
    songs: list[Pair]


@dataclass(frozen=True, kw_only=True)
class PairRecipe(NeuralRecipe):
    threshold: float = setting(0.2, high=PEAK)
    """The paper's tau: no positive is drawn where the density is lower."""
    compression: float = setting(1.0, high=1)
    """The paper's epsilon: the power of the density by which positives are drawn."""
    entangled: bool = setting(True)
    """The paper's zeta: whether each negative is its positive's moment in the instrumental."""
    labelled: float = setting(0.5, high=1)
    """The share of examples that come from songs by their labels, and not from pairs."""
    made_pairs: int = setting(1600)
    """The most pairs to make from stems, of up to 20 seconds each."""
    material: Material | None = field(default=None, repr=False)
    """Runs that differ only in their settings may share it."""
    samplers: tuple[PairSampler, ...] = field(default=(), repr=False)

    def unused(self) -> tuple[str, ...]:
        return "teacher", "synthesise"

    def gather(self, run: Run) -> Material:
        pools = super().pools(run, None)
        count = min(len(pools.vocals), self.made_pairs)
        mined = examples.shelved(examples.mined(run.sources.songs, run.sources.readings), run.work)
        pairs = mined + examples.shelved(examples.made(pools, count, np.random.default_rng(0)), run.work)
        songs = examples.shelved(
            examples.labelled(pools.songs if self.labelled or not pairs else []), run.work
        )
        densities = [file_digest(path) for path in map(density_beside, run.sources.songs) if path]
        return Material(replace(pools, key=fingerprint(pools.key, densities)), pairs, songs)

    def train(self, run: Run, report: Report) -> bytes:
        material = self.material or self.gather(run)
        hours = sum(len(pair.density) for pair in material.pairs) / FRAME_RATE / 3600
        report(f"pairs: {len(material.pairs)}, of {hours:.2f} hours")
        pairs = PairSampler(material.pairs, self.threshold, self.compression, self.entangled)
        songs = PairSampler(material.songs, PEAK, 0, entangled=False)
        if not (pairs or songs):
            raise VocalgateError(
                "nothing to train on: run vocalgate mine, or give songs with both sung and unsung labels"
            )
        if not pairs:
            report("so this model learns from labels alone; vocalgate mine finds pairs")
        share = self.labelled if pairs and songs else float(not pairs)
        ready = replace(self, material=material, samplers=(pairs, songs), labelled=share)
        return NeuralRecipe.train(ready, run, report)

    def pools(self, run: Run, teacher: Teacher | None) -> Pools:
        assert self.material
        return self.material.pools

    def build(self) -> TorchNetwork:
        return CqtCnn()

    def optimisers(self, network: TorchNetwork) -> list[Optimizer]:
        # Muon on the first dense layer would cost a third as much again as the rest of a step.
        kernels = [p for p in network.parameters() if p.ndim == 4 and min(p.shape[1:3]) > 1]
        others = [p for p in network.parameters() if not any(p is kernel for kernel in kernels)]
        return [
            Muon(kernels, lr=0.01, weight_decay=0.03),
            torch.optim.AdamW(others, lr=2e-3, weight_decay=0.03, fused=True),
        ]

    def example(self, mixer: Mixer, random: Random) -> tuple[Floats, Floats]:
        """A positive window and then a negative one."""
        windows = self.samplers[random.random() < self.labelled].windows(self.frames, random)
        return np.concatenate(windows), np.array([1, 0], np.float32)

    def loss(self, network: TorchNetwork, mixer: Mixer, random: Random) -> Tensor:
        assert isinstance(network, CqtCnn)
        spectra, targets = stacked([self.example(mixer, random) for _ in range(self.batch // 2)])
        logits = network.windows(spectra.view(targets.numel(), self.frames, -1))[:, 0]
        return functional.binary_cross_entropy_with_logits(logits.float(), targets.flatten())


RECIPE = PairRecipe(
    description="Humphrey et al. 2017: a network on constant-Q spectra, trained on mined pairs.",
    front_end=front_end(),
    network=Network(stride=STRIDE, chunk=320, context=WINDOW // 2),
    shares={"songs": 1},
    frames=WINDOW,
    batch=50,
    steps=1600,
    smoothings=medians(600, 1100, 1600, 2100, gaps_ms=(0, 1000), shortest_ms=0),
)
