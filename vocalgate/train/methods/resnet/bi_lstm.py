"""The second baseline of Gui et al. (2022): the network of Leglaive et al. (2015), on log-mel frames."""

from __future__ import annotations

import torch
from torch.optim import Optimizer

from vocalgate.train.methods.resnet.baseline_networks import BiLSTM
from vocalgate.train.methods.resnet.training import FRONT_END, LogMelRecipe
from vocalgate.train.networks.base import TorchNetwork


class _BiLSTM(LogMelRecipe):
    def build(self) -> TorchNetwork:
        return BiLSTM(FRONT_END.n_mels, self.network.stride)

    def optimisers(self, network: TorchNetwork) -> list[Optimizer]:
        return [torch.optim.AdamW(network.parameters(), lr=5e-3, fused=True)]


RECIPE = _BiLSTM(description="Three bidirectional LSTM layers (Leglaive et al., 2015).", frames=220, batch=32)
