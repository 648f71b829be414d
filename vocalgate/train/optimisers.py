"""Muon for convolutions."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import torch
from torch import nn


def muon_and_adamw(network: nn.Module) -> list[torch.optim.Optimizer]:
    """Muon for the kernels that mix channels, and AdamW for the rest."""
    kernels = [p for p in network.parameters() if p.ndim == 4 and min(p.shape[:2]) > 1]
    others = [p for p in network.parameters() if not any(p is kernel for kernel in kernels)]
    return [
        ConvolutionMuon(kernels, lr=0.01, weight_decay=0.03),
        torch.optim.AdamW(others, lr=3e-3, weight_decay=0.01, fused=True),
    ]


class ConvolutionMuon(torch.optim.Muon):
    """PyTorch's Muon takes only matrices, so this hands it each kernel as one, in the same memory."""

    def __init__(self, kernels: Iterable[nn.Parameter], lr: float, weight_decay: float) -> None:
        self._pairs = [(kernel, kernel.detach().view(len(kernel), -1)) for kernel in kernels]
        super().__init__([matrix for _, matrix in self._pairs], lr=lr, weight_decay=weight_decay)

    def step(self, closure: Any = None) -> Any:
        for kernel, matrix in self._pairs:
            matrix.grad = None if kernel.grad is None else kernel.grad.reshape(matrix.shape)
        return super().step(closure)  # type: ignore[no-untyped-call]
