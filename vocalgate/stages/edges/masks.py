"""Operations on a row of booleans, one for each step. Beyond its ends there is nothing."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]


def widen(mask: Mask, before: int, after: int) -> Mask:
    """Lengthen each run of True at its start and at its end."""
    count = np.cumsum(np.concatenate([np.zeros(after + 1, bool), mask, np.zeros(before, bool)]))
    return count[before + after + 1 :] > count[: len(mask)]


def lasting(mask: Mask, steps: int) -> Mask:
    """Keep the runs of True that are at least this long."""
    ends = ~widen(~mask, 0, steps - 1)
    ends[: steps - 1] = False
    return widen(ends, steps - 1, 0)


def bridged(mask: Mask, steps: int) -> Mask:
    """Fill the gaps between runs of True that are at most this long."""
    return mask | ~lasting(~mask, steps + 1) & widen(mask, 0, steps) & widen(mask, steps, 0)


def touching(mask: Mask, seeds: Mask) -> Mask:
    """Keep the runs of True that contain a seed."""
    run = np.cumsum(np.diff(mask, prepend=False) & mask)
    seeded: Mask = np.bincount(run[mask & seeds], minlength=len(mask) + 1) > 0
    return mask & seeded[run]
