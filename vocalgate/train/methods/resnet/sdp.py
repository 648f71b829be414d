"""Gui et al. (2022): a ResNet whose blocks mix their channels by scaled dot-product attention."""

from __future__ import annotations

from dataclasses import dataclass

from torch import nn
from torch.optim import AdamW, Optimizer

from vocalgate.train.methods.resnet.network import ScaledDotProduct
from vocalgate.train.methods.resnet.training import ResNetRecipe
from vocalgate.train.networks.base import TorchNetwork
from vocalgate.train.optimisers import muon_and_adamw
from vocalgate.train.recipe import setting


@dataclass(frozen=True, kw_only=True)
class _SDPResNet(ResNetRecipe):
    heads: int = setting(2, low=1, high=64)
    """8 in the paper."""
    skip: bool = setting(True)
    """Adds the attention's result to the maps that it read. In the paper it replaces them."""

    def attention(self, channels: int, size: tuple[int, int]) -> nn.Module:
        return ScaledDotProduct(*size, self.heads, skip=self.skip)

    def optimisers(self, network: TorchNetwork) -> list[Optimizer]:
        # At the other layers' rate these wide projections grow until they drown the convolutions.
        attentions = nn.ModuleList(m for m in network.modules() if isinstance(m, ScaledDotProduct))
        slow = set(attentions.parameters())
        others = nn.ParameterList(p for p in network.parameters() if p not in slow)
        return [*muon_and_adamw(others), AdamW(attentions.parameters(), lr=2e-4, fused=True)]


RECIPE = _SDPResNet(description="A ResNet with scaled dot-product attention (Gui et al., 2022).", steps=1600)
