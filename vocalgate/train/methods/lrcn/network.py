"""The long-term recurrent convolutional network of Romero-Arenas et al. (2022)."""

from __future__ import annotations

import torch
from torch import Tensor, nn

from vocalgate.stages.network import Network
from vocalgate.train.methods.shared.windows import along
from vocalgate.train.networks.base import TorchNetwork

_FILTERS, _KERNEL = 13, 4
_DROPOUT = 0.2


class ConvLSTM(nn.Module):
    """From ``(batch, features, frames)`` to ``(batch, 13, frames - 3)``.

    The paper gives it a whole block as a sequence of one step, so its state is always zero. If it is
    ``recurrent`` it steps through the block instead, and the same state kernel reads the last four outputs.
    """

    def __init__(self, features: int, *, recurrent: bool) -> None:
        super().__init__()
        self._recurrent = recurrent
        self.input = nn.Conv1d(features, 4 * _FILTERS, _KERNEL)
        self.state = nn.Linear(_KERNEL * _FILTERS, 4 * _FILTERS, bias=False)

    def forward(self, block: Tensor) -> Tensor:
        gates = self.input(block).transpose(1, 2)
        cell = torch.zeros_like(gates[:, :1, :_FILTERS])
        outputs = [cell] * _KERNEL
        for step in gates.split(1, 1) if self._recurrent else [gates]:
            admit, forget, new, emit = (step + self.state(torch.cat(outputs[-_KERNEL:], 2))).chunk(4, 2)
            cell = torch.sigmoid(forget) * cell + torch.sigmoid(admit) * torch.tanh(new)
            outputs.append(torch.sigmoid(emit) * torch.tanh(cell))
        return torch.cat(outputs[_KERNEL:], 1).transpose(1, 2)


class LRCN(TorchNetwork):
    """Decides the middle of each ``block`` frames. ``mean`` and ``spread`` standardise the features."""

    mean: Tensor
    spread: Tensor

    def __init__(self, features: int, block: int, network: Network, *, recurrent: bool) -> None:
        super().__init__()
        self._block, self._network = block, network
        self.register_buffer("mean", torch.zeros(features))
        self.register_buffer("spread", torch.ones(features))
        layers = [
            ConvLSTM(features, recurrent=recurrent),
            nn.Dropout(_DROPOUT),
            nn.MaxPool1d(2),
            nn.Flatten(),
        ]
        for inputs, units in ((block - _KERNEL + 1) // 2 * _FILTERS, 200), (200, 50):
            layers += [nn.Dropout(_DROPOUT), nn.Linear(inputs, units), nn.ReLU()]
        self.layers = nn.Sequential(*layers, nn.Dropout(_DROPOUT), nn.Linear(50, 1), nn.Flatten(0))

    def standardise(self, frames: Tensor) -> None:
        """Take ``mean`` and ``spread`` from a sample of ``(frames, features)``."""
        self.mean.copy_(frames.mean(0))
        self.spread.copy_(frames.std(0) + 1e-6)

    def classify(self, blocks: Tensor) -> Tensor:
        """A logit for each of ``(batch, block, features)``."""
        # Silence lies far outside what music spans.
        logits: Tensor = self.layers(((blocks - self.mean) / self.spread).clamp(-6, 6).transpose(1, 2))
        return logits

    def run(self, features: Tensor, states: list[Tensor]) -> tuple[Tensor, list[Tensor]]:
        return along(self.classify, features, self._network, self._block), []
