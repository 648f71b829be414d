"""The training loop. A batch depends only on the seed and the step, so a resumed run is the same run."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from tqdm import tqdm

from vocalgate.base.atomic import atomic_path
from vocalgate.errors import VocalgateError
from vocalgate.train.clips import Random

_CHECKPOINT_VERSION = 1
_CHECKPOINT_SECONDS = 60
_REPORTS = 10


def autocast() -> torch.autocast:
    """Computes in bfloat16 where the CPU has that."""
    return torch.autocast("cpu", torch.bfloat16, enabled=torch.cpu._is_avx512_bf16_supported())


def fit(
    network: nn.Module,
    optimisers: list[torch.optim.Optimizer],
    batch_loss: Callable[[Random], Tensor],
    *,
    steps: int,
    seed: int,
    lr_scale: float = 1.0,
    checkpoint: Path,
    report: Callable[[str], None],
) -> None:
    """Train in place, from ``checkpoint`` if it exists.

    ``batch_loss`` draws a batch and runs the network on it. The rates warm up to ``lr_scale`` times the
    optimisers' own, and fall to zero over the last four fifths.
    """
    peaks = [[group["lr"] * lr_scale for group in optimiser.param_groups] for optimiser in optimisers]
    first = _resume(checkpoint, network, optimisers)
    if first:
        report(f"resuming at step {first} of {steps}")
    saved, losses = time.monotonic(), []
    network.train()
    for step in tqdm(range(first, steps), "training", steps, initial=first, leave=False, disable=None):
        random = np.random.default_rng([seed, step])
        torch.manual_seed(int(random.integers(1 << 62)))
        with autocast():
            loss = batch_loss(random)
        network.zero_grad()
        loss.backward()  # type: ignore[no-untyped-call]
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        rate = min((step + 1) / min(100, steps / 10), 1.0, (steps - step) / (0.8 * steps))
        for optimiser, rates in zip(optimisers, peaks, strict=True):
            for group, peak in zip(optimiser.param_groups, rates, strict=True):
                group["lr"] = peak * rate
            optimiser.step()
        losses.append(loss.item())
        if (step + 1) % -(-steps // _REPORTS) == 0:
            report(f"step {step + 1} of {steps}: loss {np.mean(losses):.4f}")
            losses.clear()
        if time.monotonic() - saved > _CHECKPOINT_SECONDS or step + 1 == steps:
            _save(checkpoint, step + 1, network, optimisers)
            saved = time.monotonic()
    network.eval()


def _save(path: Path, step: int, network: nn.Module, optimisers: list[torch.optim.Optimizer]) -> None:
    state = {
        "version": _CHECKPOINT_VERSION,
        "step": step,
        "network": network.state_dict(),
        "optimisers": [optimiser.state_dict() for optimiser in optimisers],
    }
    with atomic_path(path, overwrite=True) as temporary:
        torch.save(state, temporary)


def _resume(path: Path, network: nn.Module, optimisers: list[torch.optim.Optimizer]) -> int:
    if not path.exists():
        return 0
    try:
        state = torch.load(path, weights_only=True)
        if state["version"] > _CHECKPOINT_VERSION:
            raise VocalgateError(f"{path}: a newer vocalgate wrote this checkpoint")
        network.load_state_dict(state["network"])
        for optimiser, saved in zip(optimisers, state["optimisers"], strict=True):
            optimiser.load_state_dict(saved)
    except VocalgateError:
        raise
    except Exception:  # A damaged file fails in pickle, zip or PyTorch, each in its own way.
        raise VocalgateError(f"{path}: the checkpoint cannot be read; delete it to start again") from None
    return int(state["step"])
