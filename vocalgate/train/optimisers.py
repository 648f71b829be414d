"""Muon for convolutions."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor, nn

_MOMENTUM = 0.95


def muon_and_adamw(network: nn.Module) -> list[torch.optim.Optimizer]:
    """Muon for the kernels that mix channels, and AdamW for the rest."""
    kernels = [p for p in network.parameters() if p.ndim == 4 and min(p.shape[:2]) > 1]
    others = [p for p in network.parameters() if not any(p is kernel for kernel in kernels)]
    return [
        Muon(kernels, lr=0.01, weight_decay=0.03),
        torch.optim.AdamW(others, lr=3e-3, weight_decay=0.01, fused=True),
    ]


class Muon(torch.optim.Optimizer):
    """Nesterov momentum, with each kernel's update made nearly orthogonal (Jordan et al., 2024).

    PyTorch's own takes only matrices, and works in bfloat16, which is very slow on a CPU that lacks it.
    """

    def __init__(self, kernels: Iterable[nn.Parameter], lr: float, weight_decay: float) -> None:
        super().__init__(kernels, {"lr": lr, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for kernel in (p for p in group["params"] if p.grad is not None):
                gradient = kernel.grad.flatten(1)
                momentum = self.state[kernel].setdefault("momentum", torch.zeros_like(gradient))
                update = _orthogonal(gradient.lerp(momentum.lerp_(gradient, 1 - _MOMENTUM), _MOMENTUM))
                rate = group["lr"] * max(1, update.shape[0] / update.shape[1]) ** 0.5
                kernel.mul_(1 - group["lr"] * group["weight_decay"])
                kernel.sub_(update.reshape_as(kernel), alpha=rate)


def _orthogonal(matrix: Tensor) -> Tensor:
    """Five Newton-Schulz steps, which bring the singular values near 1."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    x: Tensor = matrix / matrix.norm().clamp(min=1e-7)
    for _ in range(5):
        gram = x @ x.T
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
    return x
