"""What a listener hears of the gate: singing that it mutes, band that it lets through, and late openings.

Everything is measured on the gain that ``gate`` applies, in the 10 ms cells of the scoring grid.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vocalgate.base.envelope import Gating
from vocalgate.base.grid import GRID_SECONDS, on_grid
from vocalgate.base.timeline import Timeline, runs

OPEN_GAIN = 0.5
"""Below this gain, 6 dB down, a cell counts as muted."""
HOLE_SECONDS = 0.5
"""A hole is at least this much singing muted without a break."""
APART_SECONDS = 1.0
"""The rest is what lies this far from any singing. A phrase starts after a pause this long."""
_HOLE, _APART = round(HOLE_SECONDS / GRID_SECONDS), round(APART_SECONDS / GRID_SECONDS)


@dataclass(frozen=True)
class GateTally:
    """One song's counts of what the gate does to it. They add up over songs."""

    shares: NDArray[np.int64]
    """Rows of a part and its whole: muted and sung cells, open and all cells of the rest, and songs with a
    hole and with singing."""
    openings: NDArray[np.int64]
    """Phrases by when the gate opens: a bin for each cell from a second early to a second late."""


def tally_gate(
    reference: Timeline,
    estimate: Timeline,
    gating: Gating | None = None,
    unscored: NDArray[np.bool_] | None = None,
) -> GateTally:
    """Gate by ``estimate``, by default with ``gate``'s own settings, and count against ``reference``.

    ``unscored`` marks cells that may or may not hold a voice. They are not singing, and the rest keeps its
    distance from them.
    """
    voiced = sung = on_grid(reference)
    if unscored is not None:
        sung, voiced = sung & ~unscored, sung | unscored
    # Two samples a cell, of which the second is its centre.
    opened = (gating or Gating()).open(estimate, 2 / GRID_SECONDS).next(2 * len(sung))[1::2] >= OPEN_GAIN
    muted, phrases = sung & ~opened, runs(voiced)
    rest = np.ones(len(sung), bool)
    for start, end in phrases.tolist():
        rest[max(0, start - _APART) : end + _APART] = False
    hole = (np.diff(runs(muted)) >= _HOLE).any()
    shares = [[muted.sum(), sung.sum()], [(rest & opened).sum(), rest.sum()], [hole, sung.any()]]
    pauses = phrases[:, 0] - np.append(0, phrases[:-1, 1])
    delays = [_delay(opened, start) for start in phrases[pauses >= _APART, 0].tolist() if sung[start]]
    openings = np.bincount(np.array(delays, np.int64) + _APART, minlength=2 * _APART + 1)
    return GateTally(np.array(shares, np.int64), openings)


def score_gate(songs: Sequence[GateTally]) -> dict[str, float | None]:
    """Pool the songs' counts into scores. ``median_start_ms`` is negative if the gate opens early."""
    shares = np.sum([song.shares for song in songs], axis=0).tolist()
    muted, left_open, holes = (part / whole if whole else None for part, whole in shares)
    so_far = np.cumsum(np.sum([song.openings for song in songs], axis=0))
    phrases, median = int(so_far[-1]), int(np.searchsorted(so_far, so_far[-1] / 2)) - _APART
    return {
        "singing_muted": muted,
        "songs_with_hole": holes,
        "rest_open": left_open,
        "late_starts": 1 - int(so_far[_APART]) / phrases if phrases else None,
        "median_start_ms": median * (1000 * GRID_SECONDS) if phrases else None,
    }


def _delay(opened: NDArray[np.bool_], start: int) -> int:
    """Count the cells from ``start`` to the gate's opening, up to a second either way."""
    if opened[start]:
        return -int(np.append(opened[start - _APART : start][::-1], False).argmin())
    after = opened[start : start + _APART]
    return int(after.argmax()) if after.any() else _APART
