"""Muon for convolutions."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import torch
from torch import nn


class ConvolutionMuon(torch.optim.Muon):
    """PyTorch's Muon takes only matrices, so this hands it each kernel as one, in the same memory."""

    def __init__(self, kernels: Iterable[nn.Parameter], lr: float, weight_decay: float) -> None:
        self._pairs = [(kernel, kernel.detach().view(len(kernel), -1)) for kernel in kernels]
        super().__init__([matrix for _, matrix in self._pairs], lr=lr, weight_decay=weight_decay)

    def step(self, closure: Any = None) -> Any:
        for kernel, matrix in self._pairs:
            matrix.grad = None if kernel.grad is None else kernel.grad.reshape(matrix.shape)
        return super().step(closure)  # type: ignore[no-untyped-call]
