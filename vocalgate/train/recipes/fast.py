"""The default model: a small convolutional network that sees about two seconds each way."""

from __future__ import annotations

import torch
from torch.optim import Optimizer

from vocalgate.frontend import FrontEnd
from vocalgate.network import Network
from vocalgate.smoothing import Smoothing
from vocalgate.train.networks.detector import Detector
from vocalgate.train.networks.student import STRIDE, Student
from vocalgate.train.optimisers import ConvolutionMuon
from vocalgate.train.recipe import Recipe

_FRONT_END = FrontEnd()


def _optimisers(network: Detector) -> list[Optimizer]:
    kernels = [p for p in network.parameters() if p.ndim == 4 and min(p.shape[:2]) > 1]
    others = [p for p in network.parameters() if not any(p is kernel for kernel in kernels)]
    return [
        ConvolutionMuon(kernels, lr=0.01, weight_decay=0.03),
        torch.optim.AdamW(others, lr=3e-3, weight_decay=0.01, fused=True),
    ]


RECIPE = Recipe(
    description="A small convolutional network, for whole libraries.",
    front_end=_FRONT_END,
    network=Network(stride=STRIDE, chunk=3000, context=96),
    build=lambda: Student(_FRONT_END.n_mels, (1, 2, 4, 8, 16, 1), causal=False),
    optimisers=_optimisers,
    shares={"songs": 0.28, "taught": 0.3, "remix": 0.25, "instrumental": 0.14, "bare": 0.03},
    frames=256,
    batch=24,
    steps=20_000,
    smoothings=[
        Smoothing(median_ms=median, threshold=threshold, min_gap_ms=gap, min_segment_ms=200)
        for threshold in (0.5, 0.45, 0.55)
        for median in (200, 440, 760)
        for gap in (200, 400)
    ],
)
