"""A network's probabilities for whole clips."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import NDArray

from training.features import Features
from training.mixing import Store
from vocalgate.train.clips import GRID, Clip
from vocalgate.train.networks.base import TorchNetwork

# Each moment is heard in this many windows, each at another pitch, and their logits are averaged.
_SEMITONES = 0, -1, 1
_BATCH = 64


def autocast(device: torch.device) -> torch.autocast:
    return torch.autocast(device.type, torch.bfloat16, enabled=device.type == "cuda")


@torch.no_grad()
def probabilities(network: TorchNetwork, features: Features, clips: Sequence[Clip]) -> NDArray[np.float16]:
    """One for each cell of the clips, end to end."""
    if not clips:
        return np.zeros(0, np.float16)
    device = network.calibration.device
    store = Store(clips, device)
    centres = features.plain(torch.zeros(1, features.cells * GRID, device=device))[1] // GRID
    early, span = int(centres[0]), int(centres[-1] - centres[0])
    weights = torch.hann_window(span + 2, periodic=False, device=device)[1:-1] + 0.01
    total, weight = torch.zeros(2, int(store.starts[-1]), device=device)
    for view, semitones in enumerate(_SEMITONES):
        first = -view * span // len(_SEMITONES)
        windows = [(i, at) for i, clip in enumerate(clips) for at in range(first, len(clip.target), span)]
        for batch in torch.split(torch.tensor(windows, device=device), _BATCH):
            which, at = batch.unbind(1)
            samples, _ = store.read(store.places(which, at - early, features.cells))
            heard, _ = features.plain(samples / 32_768, semitones)
            with autocast(device):
                logits = network.eval().run(heard, [])[0]
            # An output is centred on the border of two cells, and a cell's value is that of its middle.
            fine = torch.nn.functional.interpolate(
                logits.float()[:, None], 2 * span + 1, mode="linear", align_corners=True
            )
            places = store.places(which, at, span).flatten()
            total.index_add_(0, places, (fine[:, 0, 1::2] * weights).flatten())
            weight.index_add_(0, places, weights.repeat(len(batch)))
    return np.asarray((total / weight)[1:].sigmoid().half().cpu())
