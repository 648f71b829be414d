"""Trains the U-Net, and makes a model's separator of it."""

from __future__ import annotations

from functools import partial

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from vocalgate.base.stage import Floats
from vocalgate.stages.separation import Separator
from vocalgate.train.augment import Mixer
from vocalgate.train.clips import GRID, Random
from vocalgate.train.export import trace
from vocalgate.train.loop import fit
from vocalgate.train.methods.lrcn.remixes import Remixer
from vocalgate.train.methods.lrcn.unet import UNet
from vocalgate.train.methods.shared.half_precision import with_half_weights
from vocalgate.train.optimisers import muon_and_adamw
from vocalgate.train.pools import Pools
from vocalgate.train.recipe import Report, Run

CONTEXT = 16
"""Frames at each end of a window whose masks are dropped."""

_N_FFT, _HOP, _FRAMES = 1024, 512, 128
_SAMPLES = (_FRAMES - 1) * _HOP + _N_FFT
_BATCH = 12


def train_unet(run: Run, pools: Pools, report: Report, *, width: int, steps: int) -> UNet:
    """Minimises the L1 distance of the masked mix from the voice, as Jansson et al. (2017) do.

    A U-Net that knows only remixes takes many lead instruments for voices. So for a fifth as many steps again
    most of each batch is labelled songs, whose mask must be open where someone sings and shut elsewhere.
    """
    # The recordings come first in their pools, before their variants.
    pairs = [(pools.vocals[singer], pools.backings[band]) for singer, band in run.sources.karaoke()]
    remixer, songs = Remixer(pairs, pools), Mixer(pools, {"songs": 1})
    lr_scale = run.lr_scale or 1.0
    torch.manual_seed(run.seed)
    network = UNet(width)

    def loss(labelled: int, random: Random) -> Tensor:
        stems = [remixer.draw(_SAMPLES, random) for _ in range(_BATCH - labelled)]
        excerpts = [songs.draw(_SAMPLES // GRID + 1, random) for _ in range(labelled)]
        gains = _equalisers(random)
        mix = _magnitudes([v + m for v, m in stems] + [audio[:_SAMPLES] for audio, _ in excerpts]) * gains
        voice = _magnitudes([v for v, _ in stems]) * gains[: len(stems)]
        scale = mix.mean((1, 2), keepdim=True) + 1e-8
        found = network(mix) * mix / scale
        error = functional.l1_loss(found[: len(stems)], voice / scale[: len(stems)])
        if not labelled:
            return error
        cells = (np.arange(_FRAMES) * _HOP + _N_FFT // 2) // GRID
        targets = torch.from_numpy(np.array([target[cells] for _, target in excerpts]))
        logits = _voice_logits(found[len(stems) :], (mix / scale)[len(stems) :])
        return error + 0.5 * functional.binary_cross_entropy_with_logits(logits, targets)

    def stage(name: str, labelled: int, length: int, rate: float) -> None:
        fit(
            network,
            muon_and_adamw(network),
            partial(loss, labelled),
            steps=length,
            seed=run.seed,
            lr_scale=rate,
            checkpoint=run.checkpoint(name.lower(), pools.key, run.seed, width, steps, lr_scale),
            report=lambda line: report(f"{name}: {line}"),
        )

    stage("U-Net", 0, steps, lr_scale)
    stage("U-Net with songs", _BATCH * 2 // 3, -(-steps // 5), lr_scale / 2)
    return network


def as_separator(network: nn.Module) -> Separator:
    """Export a network that turns a window of magnitudes into a mask, as a model's Separator."""
    proto = trace(network.eval(), {"magnitudes": torch.ones(1, _FRAMES, _N_FFT // 2 + 1)}, ["mask"], {})
    graph = with_half_weights(proto.SerializeToString())
    return Separator(graph=graph, n_fft=_N_FFT, hop=_HOP, chunk=_FRAMES - 2 * CONTEXT, context=CONTEXT)


def _magnitudes(excerpts: list[Floats]) -> Tensor:
    frames = torch.from_numpy(np.array(excerpts)).unfold(1, _N_FFT, _HOP)
    return torch.from_numpy(np.abs(torch.fft.rfft(frames * torch.hann_window(_N_FFT)).numpy()))


def _voice_logits(found: Tensor, mix: Tensor) -> Tensor:
    """Turn a separation into logits: 0 where it keeps an eighth of the mix over a third of a second."""
    kept, whole = (functional.avg_pool1d(part.mean(2), 11, 1, 5) + 1e-4 for part in (found, mix))
    return 2 * torch.log(8 * kept / whole)


def _equalisers(random: Random) -> Tensor:
    """A smooth gain for each example's bins, with a random value at each octave."""
    octaves = np.log2(np.arange(_N_FFT // 2 + 1) + 1)
    decibels = np.array([np.interp(octaves, range(10), random.normal(0, 3, 10)) for _ in range(_BATCH)])
    return torch.from_numpy(10 ** (decibels / 20)).float()[:, None]
