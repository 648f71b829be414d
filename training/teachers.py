"""Two networks that are too slow to ship, and only label music. They mistake different sounds."""

from __future__ import annotations

from dataclasses import dataclass, replace

import torch
from torch import Tensor, nn
from torch.nn import functional

from vocalgate.stages.frontend import FrontEnd
from vocalgate.train.networks.base import TorchNetwork
from vocalgate.train.networks.student import STRIDE
from vocalgate.train.networks.whisper import WhisperNetwork
from vocalgate.train.recipes import accurate, fast

_WHISPER_LAYERS = 8
_BANDS = 160


def _convolution(
    inputs: int, outputs: int, size: tuple[int, int], stride: tuple[int, int] = (1, 1), dilation: int = 1
) -> nn.Module:
    padding = size[0] // 2 * dilation, size[1] // 2 * (size[1] % 2)
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, size, stride, padding, (dilation, 1), bias=False),
        nn.BatchNorm2d(outputs),
        nn.ReLU(),
    )


class _Residual(nn.Sequential):
    def forward(self, x: Tensor) -> Tensor:
        out: Tensor = x + super().forward(x)  # type: ignore[no-untyped-call]
        return out


class WideNetwork(TorchNetwork):
    """A larger relative of ``fast``'s network, which resolves more harmonics and hears 5 s each way."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            _convolution(1, 32, (5, 5), (STRIDE, 2)),
            _convolution(32, 64, (3, 3), (1, 2)),
            _Residual(_convolution(64, 64, (3, 3))),
            _convolution(64, 96, (3, 3), (1, 2)),
            _Residual(_convolution(96, 96, (3, 3), dilation=2)),
            _convolution(96, 128, (3, 3), (1, 2)),
            _Residual(_convolution(128, 128, (3, 3), dilation=2)),
            nn.MaxPool2d((1, 5), (1, 5)),
            nn.Dropout(0.1),
            _convolution(128, 256, (1, _BANDS // 80)),
            *(_Residual(_convolution(256, 256, (3, 1), dilation=d)) for d in (1, 2, 4, 8, 16, 32, 48, 1)),
            nn.Conv2d(256, 1, 1),
        ).to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def run(self, features: Tensor, states: list[Tensor]) -> tuple[Tensor, list[Tensor]]:
        level = functional.avg_pool1d(torch.exp(0.5 * features.amax(2))[:, None], 99, 1, 49)
        x = (features[:, None] - 2 * torch.log(level[..., None] + 1e-4) + 6).clamp(-9, 10)
        return self.layers(x).flatten(1), []


@dataclass(frozen=True, kw_only=True)
class _Wide(fast.StudentRecipe):
    def build(self) -> TorchNetwork:
        return WideNetwork()


@dataclass(frozen=True, kw_only=True)
class _SmallWhisper(accurate.WhisperRecipe):
    def build(self) -> WhisperNetwork:
        return WhisperNetwork(self.frames, _WHISPER_LAYERS, self.frozen, size="small", fine=_WHISPER_LAYERS)


TEACHERS = {
    "wide": replace(_Wide(**vars(fast.RECIPE)), front_end=FrontEnd(n_mels=_BANDS), steadiness=0),
    "whisper-small": _SmallWhisper(**vars(accurate.RECIPE)),
}
