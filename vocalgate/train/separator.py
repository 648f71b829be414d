"""Trains the U-Net, and makes a model's separator of it."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from vocalgate.separation import Separator
from vocalgate.train.clips import Cache, Random
from vocalgate.train.export import trace
from vocalgate.train.half_precision import with_half_weights
from vocalgate.train.loop import fit
from vocalgate.train.networks.unet import UNet
from vocalgate.train.optimisers import muon_and_adamw
from vocalgate.train.pools import Pools, plain
from vocalgate.train.recipe import Report, Run
from vocalgate.train.remixes import Remixer

CONTEXT = 16
"""Frames at each end of a window whose masks are dropped."""

_N_FFT, _HOP, _FRAMES = 1024, 512, 128
_BATCH = 12


def train_unet(run: Run, pools: Pools, report: Report, *, width: int, steps: int) -> UNet:
    """Minimises the L1 distance of the masked mix from the voice, as Jansson et al. (2017) do."""
    remixer = Remixer(plain(run.sources, Cache(run.work)), pools)
    lr_scale = run.lr_scale or 1.0
    torch.manual_seed(run.seed)
    network, window = UNet(width), torch.hann_window(_N_FFT)

    def loss(random: Random) -> Tensor:
        stems = np.array([remixer.draw((_FRAMES - 1) * _HOP + _N_FFT, random) for _ in range(_BATCH)])
        stems[:, 1] += stems[:, 0]
        spectra = torch.fft.rfft(torch.from_numpy(stems).unfold(2, _N_FFT, _HOP) * window)
        voice, mix = (torch.from_numpy(np.abs(spectra.numpy())) * _equalisers(random)).unbind(1)
        scale = mix.mean((1, 2), keepdim=True) + 1e-8
        return functional.l1_loss(network(mix) * mix / scale, voice / scale)

    fit(
        network,
        muon_and_adamw(network),
        loss,
        steps=steps,
        seed=run.seed,
        lr_scale=lr_scale,
        checkpoint=run.checkpoint("u-net", pools.key, run.seed, width, steps, lr_scale),
        report=lambda line: report(f"U-Net: {line}"),
    )
    return network


def as_separator(network: nn.Module) -> Separator:
    """``network`` turns a window of magnitudes into a mask."""
    proto = trace(network.eval(), {"magnitudes": torch.ones(1, _FRAMES, _N_FFT // 2 + 1)}, ["mask"], {})
    graph = with_half_weights(proto.SerializeToString())
    return Separator(graph=graph, n_fft=_N_FFT, hop=_HOP, chunk=_FRAMES - 2 * CONTEXT, context=CONTEXT)


def _equalisers(random: Random) -> Tensor:
    """A smooth gain for each example's bins, with a random value at each octave."""
    octaves = np.log2(np.arange(_N_FFT // 2 + 1) + 1)
    decibels = np.array([np.interp(octaves, range(10), random.normal(0, 3, 10)) for _ in range(_BATCH)])
    return torch.from_numpy(10 ** (decibels / 20)).float()[:, None, None]
