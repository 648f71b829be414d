"""The second baseline of Gui et al. (2022): the network of Leglaive et al. (2015), on log-mel frames."""

from __future__ import annotations

import torch
from torch.optim import Optimizer

from vocalgate.train.networks.baselines import BiLSTM
from vocalgate.train.networks.detector import Detector
from vocalgate.train.papers.gui import FRONT_END, GuiRecipe


class _BiLSTM(GuiRecipe):
    def build(self) -> Detector:
        return BiLSTM(FRONT_END.n_mels, self.network.stride)

    def optimisers(self, network: Detector) -> list[Optimizer]:
        return [torch.optim.AdamW(network.parameters(), lr=5e-3, fused=True)]


RECIPE = _BiLSTM(description="Three bidirectional LSTM layers (Leglaive et al., 2015).", frames=220, batch=32)
