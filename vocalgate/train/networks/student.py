"""The small convolutional network of ``fast`` and, made causal, of ``live``."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional

from vocalgate.train.networks.base import TorchNetwork

STRIDE = 2
FRONT_REACH = 6
"""The input frames that the two-dimensional layers see on each side of an output."""
_LEVEL_FRAMES = 49


class _History:
    """Extends each layer's input in time: with zeros on both sides, or with the past that a state holds."""

    def __init__(self, states: list[Tensor], causal: bool) -> None:
        self.causal = causal
        self._states = iter(states)
        self.next_states: list[Tensor] = []

    def with_past(self, x: Tensor, frames: int, axis: int = 2) -> Tensor:
        past = next(self._states, None)
        # Padding keeps the memory layout that trains fast, which joining zeros would not.
        padding = (0, 0, frames, 0) if axis == 2 else (frames, 0)
        x = functional.pad(x, padding) if past is None else torch.cat([past, x], dim=axis)
        self.next_states.append(x[:, :, -frames:] if axis == 2 else x[..., -frames:])
        return x


class _Layer(nn.Module):
    """Convolution and batch normalisation. ``size`` and ``stride`` are for the last two axes.

    An axis is padded to keep its length, unless the kernel's size there is even: that one spans it whole.
    """

    def __init__(
        self,
        inputs: int,
        outputs: int,
        size: tuple[int, int],
        stride: tuple[int, int] = (1, 1),
        *,
        dilation: int = 1,
        time_axis: int = 2,
    ) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.randn(outputs, inputs, *size) / (inputs * size[0] * size[1]) ** 0.5)
        self.norm = nn.BatchNorm2d(outputs)
        self._size, self._stride, self._dilation, self._axis = size, stride, dilation, time_axis

    def forward(self, x: Tensor, history: _History) -> Tensor:
        padding, time = [size % 2 * (size // 2) * self._dilation for size in self._size], self._axis - 2
        if history.causal and padding[time]:
            x = history.with_past(x, 2 * padding[time] + 1 - self._stride[time], self._axis)
            padding[time] = 0
        # A channels-last kernel makes the activations so too, which trains half again as fast on a CPU.
        weight = self.weight.to(memory_format=torch.channels_last) if self.training else self.weight
        dilation = [self._dilation if size > 1 else 1 for size in self._size]
        y: Tensor = self.norm(functional.conv2d(x, weight, None, self._stride, padding, dilation))
        return y


class Student(TorchNetwork):
    """Three 2-D convolutions find local patterns at any pitch; dilated residual ones follow them in time.

    The causal form has the same weights, and its output comes FRONT_REACH frames late.
    """

    def __init__(self, n_mels: int, dilations: tuple[int, ...], *, causal: bool, width: int = 80) -> None:
        super().__init__()
        self._causal = causal
        self.front = nn.ModuleList(
            [
                _Layer(1, 16, (5, 5), (STRIDE, 2)),
                _Layer(16, 32, (3, 3), (1, 2)),
                _Layer(32, 32, (3, 3), (1, 2)),
            ]
        )
        self.merge = _Layer(32, width, (1, n_mels // 16))
        self.blocks = nn.ModuleList(_Layer(width, width, (1, 3), dilation=d, time_axis=3) for d in dilations)
        self.out = nn.Conv2d(width, 1, 1)

    def run(self, features: Tensor, states: list[Tensor]) -> tuple[Tensor, list[Tensor]]:
        history = _History(states, self._causal)
        x = self._level_free(features.unsqueeze(1), history)
        for layer in self.front:
            x = torch.relu_(layer(x, history))
        x = functional.dropout(functional.max_pool2d(x, (1, 2)), 0.05, self.training)
        # The bands are merged into one, and time becomes the last axis, which runs fastest.
        x = torch.relu_(self.merge(x, history)).transpose(2, 3)
        for block in self.blocks:
            x = torch.relu_(x + block(x, history))
        return self.out(x).flatten(1), history.next_states

    def _level_free(self, x: Tensor, history: _History) -> Tensor:
        """The log-mel relative to the mean amplitude of the loudest band over about a second."""
        peak = torch.exp(0.5 * x.amax(dim=3, keepdim=True))
        if self._causal:
            peak = history.with_past(peak, _LEVEL_FRAMES - 1)
        padding = 0 if self._causal else _LEVEL_FRAMES // 2
        level = functional.avg_pool1d(peak.flatten(2), _LEVEL_FRAMES, 1, padding).unsqueeze(3)
        # The constant keeps the last bits of a fade, or dither, from being raised to full level.
        return (x - (2 * torch.log(level + 1e-4) - 6)).clamp(-8, 10)
