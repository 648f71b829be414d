"""Gui et al. (2022): a ResNet whose blocks weigh their channels by squeeze-and-excitation."""

from __future__ import annotations

from torch import nn

from vocalgate.train.methods.resnet.network import SqueezeExcitation
from vocalgate.train.methods.resnet.training import ResNetRecipe


class _SEResNet(ResNetRecipe):
    def attention(self, channels: int, size: tuple[int, int]) -> nn.Module:
        return SqueezeExcitation(channels)


RECIPE = _SEResNet(description="A ResNet with squeeze-and-excitation (Gui et al., 2022).")
