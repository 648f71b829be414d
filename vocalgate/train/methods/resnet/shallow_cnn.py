"""The first baseline of Gui et al. (2022): the network of Schlüter and Grill (2015)."""

from __future__ import annotations

from dataclasses import dataclass

from torch import nn
from torch.optim import Optimizer

from vocalgate.train.methods.resnet.baseline_networks import shallow_cnn
from vocalgate.train.methods.resnet.training import IMAGE, WindowRecipe
from vocalgate.train.networks.base import TorchNetwork
from vocalgate.train.optimisers import muon_and_adamw
from vocalgate.train.recipe import setting


@dataclass(frozen=True, kw_only=True)
class _ShallowCNN(WindowRecipe):
    width: int = setting(64, low=2, high=256)
    """The first convolution's channels."""

    def classifier(self) -> nn.Module:
        return shallow_cnn(IMAGE, self.width)

    def optimisers(self, network: TorchNetwork) -> list[Optimizer]:
        kernels, others = muon_and_adamw(network)
        others.param_groups[0]["lr"] = 1e-3  # Nothing normalises the dense layers, so they take small steps.
        return [kernels, others]


RECIPE = _ShallowCNN(description="A four-layer CNN on log-mel images (Schlüter and Grill, 2015).")
