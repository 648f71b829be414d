"""The U-Net of Jansson et al. (2017), which masks a spectrogram to leave the voice."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional

_LAYERS = 6
# As the RMS of a spectrum under a Hann window of 1024 samples: -20 and -80 dBFS.
_LEVEL, _QUIETEST = 2.0, 0.002


class UNet(nn.Module):
    """From magnitudes ``(batch, frames, bins)`` to a mask. Frames and ``bins - 1`` are multiples of 64.

    The paper has ``width`` 16.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        widths = [width << layer for layer in range(_LAYERS)]
        self.down = nn.ModuleList(
            nn.Sequential(nn.Conv2d(a, b, 5, 2, 2, bias=False), nn.BatchNorm2d(b), nn.LeakyReLU(0.2, True))
            for a, b in zip([1, *widths], widths, strict=False)
        )
        joined = [widths[-1], *(2 * channels for channels in widths[-2:0:-1])]
        self.up = nn.ModuleList(
            nn.Sequential(nn.ConvTranspose2d(a, b, 5, 2, 2, 1, bias=False), nn.BatchNorm2d(b), nn.ReLU(True))
            for a, b in zip(joined, widths[-2::-1], strict=True)
        )
        self.output = nn.ConvTranspose2d(2 * width, 1, 5, 2, 2, 1)

    def forward(self, magnitudes: Tensor) -> Tensor:
        relative = magnitudes[:, None, :, :-1] / (magnitudes.mean((1, 2))[:, None, None, None] + 1e-8)
        maps = torch.log(relative + 0.02).to(memory_format=torch.channels_last)
        skips = []
        for layer in self.down:
            maps = layer(maps)
            skips.append(maps)
        for layer, skip in zip(self.up, skips[-2::-1], strict=True):
            maps = torch.cat([layer(maps), skip], 1)
        return functional.pad(torch.sigmoid(self.output(maps)[:, 0].float()), (0, 1))


class Levelled(nn.Module):
    """A U-Net's mask, times the gain that holds the mix at one level over ``reach`` frames to each side.

    The separated voice's level then tells its share of the mix, however loud the recording is.
    """

    def __init__(self, unet: UNet, reach: int) -> None:
        super().__init__()
        self.unet, self._reach = unet, reach

    def forward(self, magnitudes: Tensor) -> Tensor:
        power = magnitudes.square().mean(2)[:, None]
        smooth = functional.avg_pool1d(power, 2 * self._reach + 1, 1, self._reach)
        mask: Tensor = self.unet(magnitudes)
        return mask * (_LEVEL / (smooth.sqrt() + _QUIETEST)).transpose(1, 2)
