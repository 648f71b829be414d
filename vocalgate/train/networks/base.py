"""What the training loop and the export ask of a network."""

from __future__ import annotations

from abc import ABC, abstractmethod

import torch
from torch import Tensor, nn


class TorchNetwork(nn.Module, ABC):
    """A network in training. Subclasses implement ``run``.

    ``calibration`` is the scale and offset that are fitted to its logits afterwards.
    """

    calibration: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("calibration", torch.tensor([1.0, 0.0]))

    @abstractmethod
    def run(self, features: Tensor, states: list[Tensor]) -> tuple[Tensor, list[Tensor]]:
        """Raw logits and the next states. No states given means the start of a stream."""

    def forward(self, features: Tensor, *states: Tensor) -> tuple[Tensor, ...]:
        logits, next_states = self.run(features, list(states))
        return logits * self.calibration[0] + self.calibration[1], *next_states
