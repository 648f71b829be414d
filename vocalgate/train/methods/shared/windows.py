"""Runs an image classifier along a log-mel spectrogram, one window to a decision."""

from __future__ import annotations

from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn import functional

from vocalgate.stages.network import Network
from vocalgate.train.networks.base import TorchNetwork

WINDOW = 115
"""Frames in an image, whose label is that of the middle one."""

_RANGE = 16.0  # 70 dB, in the natural logarithm of power.


class SlidingWindows(TorchNetwork):
    """``classifier`` takes images ``(batch, 1, bands, WINDOW)`` and gives a logit for each."""

    def __init__(self, classifier: nn.Module, network: Network) -> None:
        super().__init__()
        self.classifier, self._network = classifier, network

    def classify(self, windows: Tensor) -> Tensor:
        """A logit for each of ``(batch, WINDOW, bands)``."""
        images = standardised(windows).transpose(1, 2)[:, None]
        logits: Tensor = self.classifier(images.clone(memory_format=torch.channels_last))
        return logits

    def run(self, features: Tensor, states: list[Tensor]) -> tuple[Tensor, list[Tensor]]:
        return along(self.classify, features, self._network, WINDOW), []


def along(classify: Callable[[Tensor], Tensor], features: Tensor, network: Network, length: int) -> Tensor:
    """Classifies the ``length`` frames around each output of a chunk. The context's outputs are zero."""
    centres = network.context + torch.arange(0, network.chunk, network.stride)
    logits = classify(features[0][centres[:, None] + torch.arange(length) - length // 2])
    margin = network.context // network.stride
    return functional.pad(logits[None], (margin, margin))


def standardised(features: Tensor) -> Tensor:
    """Log-mel excerpts ``(batch, frames, bands)``, each made independent of its level."""
    clipped = (features - features.amax((1, 2), keepdim=True)).clamp(min=-_RANGE)
    return (clipped - clipped.mean((1, 2), keepdim=True)) / 3
