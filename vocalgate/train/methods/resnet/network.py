"""The ResNets of Gui et al. (2022): plain, or with one of two kinds of attention over the channels."""

from __future__ import annotations

from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn import functional

STAGES = {
    18: (2, 2, 2, 2),
    34: (3, 4, 6, 3),
    50: (3, 4, 6, 3),
    101: (3, 4, 23, 3),
    152: (3, 8, 36, 3),
    200: (3, 12, 48, 3),
}
"""The blocks in each stage, by depth."""

_FIRST_BOTTLENECK_DEPTH = 50
_REDUCTION = 16


class SqueezeExcitation(nn.Module):
    """Scales each channel by a gate computed from the means of all (Hu et al., 2018)."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        hidden = max(channels // _REDUCTION, 4)  # A narrow network would be left with one unit, which dies.
        self.squeeze = nn.Linear(channels, hidden, bias=False)
        self.excite = nn.Linear(hidden, channels, bias=False)

    def forward(self, maps: Tensor) -> Tensor:
        means = functional.adaptive_avg_pool2d(maps, 1).flatten(1)
        gate = torch.sigmoid(self.excite(torch.relu(self.squeeze(means))))
        return maps * gate[:, :, None, None]


class ScaledDotProduct(nn.Module):
    """Self-attention with a token for each channel's map. A head is as long as a map is wide.

    With ``skip`` the result is added to the maps, which otherwise it replaces.
    """

    def __init__(self, height: int, width: int, heads: int, *, skip: bool) -> None:
        super().__init__()
        self._heads, self._width, self._skip = heads, width, skip
        self.project = nn.Linear(height * width, 3 * heads * width, bias=False)
        self.restore = nn.Linear(heads * width, height * width, bias=False)
        if skip:  # Training then starts from the plain ResNet.
            nn.init.zeros_(self.restore.weight)

    def forward(self, maps: Tensor) -> Tensor:
        projected = self.project(maps.flatten(2).contiguous()).unflatten(2, (3, self._heads, self._width))
        query, key, value = projected.permute(2, 0, 3, 1, 4).unbind()
        # Written out, since PyTorch's fused kernel is ten times slower on heads this short.
        weights = torch.softmax((query * self._width**-0.5) @ key.transpose(2, 3), -1)
        restored: Tensor = self.restore((weights @ value).transpose(1, 2).flatten(2)).view(maps.shape)
        restored = restored.contiguous(memory_format=torch.channels_last)
        return maps + restored if self._skip else restored


class ResNet(nn.Module):
    """From images ``(batch, 1, *size)`` to one logit each. The paper has ``width`` 64.

    ``attention`` makes the module that ends a block's branch, from the branch's channels and map size.
    """

    def __init__(
        self,
        size: tuple[int, int],
        depth: int,
        width: int,
        attention: Callable[[int, tuple[int, int]], nn.Module],
    ) -> None:
        super().__init__()
        layers = [*_convolution(1, width, 7, 2), nn.MaxPool2d(3, 2, 1), nn.ReLU(inplace=True)]
        channels, size = width, _halved(_halved(size))
        for stage, blocks in enumerate(STAGES[depth]):
            for block in range(blocks):
                stride = 2 if stage and not block else 1
                size = _halved(size) if stride == 2 else size
                branch, out = _branch(channels, width << stage, stride, depth >= _FIRST_BOTTLENECK_DEPTH)
                branch.append(attention(out, size))
                shortcut = _convolution(channels, out, 1, stride) if stride == 2 or channels != out else []
                layers.append(_Residual(nn.Sequential(*branch), nn.Sequential(*shortcut)))
                channels = out
        self.layers = nn.Sequential(*layers)
        self.output = nn.Linear(channels, 1)

    def forward(self, images: Tensor) -> Tensor:
        logits: Tensor = self.output(functional.adaptive_avg_pool2d(self.layers(images), 1).flatten(1))
        return logits[:, 0]


class _Residual(nn.Module):
    def __init__(self, branch: nn.Module, shortcut: nn.Module) -> None:
        super().__init__()
        self.branch, self.shortcut = branch, shortcut

    def forward(self, maps: Tensor) -> Tensor:
        return torch.relu_(self.shortcut(maps) + self.branch(maps))


def _branch(channels: int, width: int, stride: int, bottleneck: bool) -> tuple[list[nn.Module], int]:
    """A block's convolutions, and the channels that they end with."""
    if bottleneck:
        shapes = [(channels, width, 1, 1), (width, width, 3, stride), (width, 4 * width, 1, 1)]
    else:
        shapes = [(channels, width, 3, stride), (width, width, 3, 1)]
    layers = [layer for shape in shapes for layer in (*_convolution(*shape), nn.ReLU(inplace=True))]
    return layers[:-1], shapes[-1][1]


def _convolution(channels: int, out: int, kernel: int, stride: int) -> list[nn.Module]:
    return [nn.Conv2d(channels, out, kernel, stride, kernel // 2, bias=False), nn.BatchNorm2d(out)]


def _halved(size: tuple[int, int]) -> tuple[int, int]:
    return -(-size[0] // 2), -(-size[1] // 2)
