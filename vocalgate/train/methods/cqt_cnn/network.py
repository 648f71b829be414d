"""Humphrey et al.'s network: three convolutions and two dense layers on a second of constant-Q spectra."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional

from vocalgate.train.networks.base import TorchNetwork

WINDOW = 32
STRIDE = 4
_DROPOUT = 0.125
# Lifts the partials of even quiet music above 1, where log1p starts to compress.
_GAIN = 30.0


class CqtCnn(TorchNetwork):
    """The dense layers are convolutions too, so that overlapping windows share their work."""

    def __init__(self) -> None:
        super().__init__()

        def stage(inputs: int, outputs: int, kernel: tuple[int, int], pool: nn.Module) -> list[nn.Module]:
            # Pooling first is the same function, on a fraction of the values.
            convolution = nn.Conv2d(inputs, outputs, kernel, bias=False)
            return [convolution, pool, nn.BatchNorm2d(outputs), nn.ReLU(), nn.Dropout2d(_DROPOUT)]

        self.layers = nn.Sequential(
            *stage(1, 64, (5, 13), nn.MaxPool2d((2, 3))),
            *stage(64, 32, (3, 9), nn.MaxPool2d((2, 2))),
            # A window leaves two frames here, so a step of one only makes windows start twice as often.
            *stage(32, 24, (5, 1), nn.MaxPool2d((2, 1), stride=1)),
            *stage(24, 768, (1, 24), nn.Identity()),
            nn.Conv2d(768, 1, 1),
        )
        # With one input channel, only the kernel can ask for the faster layout. The other layers follow.
        self.layers[0].to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def windows(self, magnitudes: Tensor) -> Tensor:
        """A logit for each WINDOW frames of ``(batch, frames, bins)``, STRIDE frames apart."""
        image = torch.log1p(magnitudes * _GAIN)[:, None]
        logits: Tensor = self.layers(image)
        return logits[:, 0, :, 0]

    def run(self, features: Tensor, states: list[Tensor]) -> tuple[Tensor, list[Tensor]]:
        return self.windows(functional.pad(features, (0, 0, WINDOW // 2, WINDOW // 2 - STRIDE))), []
