"""The causal twin of ``fast``, which looks only 120 ms ahead."""

from __future__ import annotations

from dataclasses import replace

from vocalgate.stages.network import Network
from vocalgate.stages.smoothing import Smoothing
from vocalgate.train.networks.student import FRONT_REACH, STRIDE
from vocalgate.train.recipes import fast

RECIPE = replace(
    fast.RECIPE,
    description="A small causal network, for live input.",
    network=Network(mode="stateful", stride=STRIDE, chunk=1500, lookahead=FRONT_REACH),
    steadiness=1.5,
    quantise=None,
    smoothings=[
        Smoothing(method="hysteresis", threshold=threshold, hysteresis=hysteresis, hangover_ms=hangover)
        for threshold in (0.5, 0.45, 0.55)
        for hysteresis in (0.3, 0.1, 0.6)
        for hangover in (0, 40, 80)
    ],
)
