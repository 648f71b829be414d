"""The two networks that Gui et al. (2022) compare theirs with."""

from __future__ import annotations

from torch import Tensor, nn

from vocalgate.train.methods.shared.windows import standardised
from vocalgate.train.networks.base import TorchNetwork


def shallow_cnn(size: tuple[int, int], width: int) -> nn.Module:
    """Schlüter and Grill's four convolutions and three dense layers (2015), which have ``width`` 64."""
    layers: list[nn.Module] = []
    channels = 1
    for first, second in (width, width // 2), (2 * width, width):
        layers += [nn.Conv2d(channels, first, 3), nn.LeakyReLU(inplace=True), nn.Conv2d(first, second, 3)]
        layers += [nn.MaxPool2d(3), nn.LeakyReLU(inplace=True)]
        channels, size = second, ((size[0] - 4) // 3, (size[1] - 4) // 3)
    layers.append(nn.Flatten())
    for inputs, units in (channels * size[0] * size[1], 256), (256, 64):
        layers += [nn.Dropout(0.5), nn.Linear(inputs, units), nn.LeakyReLU(inplace=True)]
    return nn.Sequential(*layers, nn.Dropout(0.5), nn.Linear(64, 1), nn.Flatten(0))


class BiLSTM(TorchNetwork):
    """Leglaive et al.'s three bidirectional layers of 30, 20 and 40 units (2015), and a dense one."""

    def __init__(self, bands: int, stride: int) -> None:
        super().__init__()
        self._stride = stride
        self.layers = nn.ModuleList(
            nn.LSTM(inputs, units, batch_first=True, bidirectional=True)
            for inputs, units in ((bands, 30), (60, 20), (40, 40))
        )
        self.output = nn.Linear(80, 1)

    def run(self, features: Tensor, states: list[Tensor]) -> tuple[Tensor, list[Tensor]]:
        values = standardised(features)
        for layer in self.layers:
            values, _ = layer(values)
        return self.output(values[:, :: self._stride])[..., 0], []
