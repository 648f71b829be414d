"""Scores of estimated against reference activity.

A song is reduced to counts that add up, so pooling and resampling songs need none of their frames.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vocalgate.base.grid import on_grid, probability_on_grid
from vocalgate.base.timeline import Timeline
from vocalgate.scoring.listening import GateTally, score_gate, tally_gate
from vocalgate.stages.smoothing import SATURATION, to_logits

Scores = dict[str, float | None]
"""By name. None where a score is undefined, as recall is for a song with no vocal."""

BOUNDARY_WINDOW = 0.5
"""An estimated boundary is a hit within this many seconds of a reference boundary."""
_BINS = 3000
_RESAMPLES = 1000


@dataclass(frozen=True)
class Tally:
    """One song's counts of agreement between an estimate and its reference. They add up over songs."""

    decisions: NDArray[np.int64]
    """Cells by ``[reference, estimate]``."""
    histogram: NDArray[np.int64]
    """Cells by ``[reference, bin]``; the bins divide the logits evenly."""
    boundaries: NDArray[np.int64]
    """Hits, reference boundaries and estimated boundaries."""
    gate: GateTally
    """What the default gate does to the song."""

    @property
    def shares(self) -> tuple[float, float]:
        """The vocal share of the reference and of the estimate."""
        cells = max(int(self.decisions.sum()), 1)
        return int(self.decisions[1].sum()) / cells, int(self.decisions[:, 1].sum()) / cells


def tally(reference: Timeline, estimate: Timeline, unscored: NDArray[np.bool_] | None = None) -> Tally:
    """Compare an estimate with its reference over the reference's length, skipping ``unscored`` cells."""
    duration = reference.duration
    truth, guess = on_grid(reference).astype(int), on_grid(estimate, duration)
    probability = probability_on_grid(estimate, duration) if estimate.model else guess.astype(np.float32)
    bins = np.minimum(((to_logits(probability) / SATURATION + 1) / 2 * _BINS).astype(int), _BINS - 1)
    wanted, found = (_boundaries(timeline, duration) for timeline in (reference, estimate))
    scored = slice(None) if unscored is None else ~unscored
    return Tally(
        np.bincount((2 * truth + guess)[scored], minlength=4).reshape(2, 2),
        np.bincount((_BINS * truth + bins)[scored], minlength=2 * _BINS).reshape(2, _BINS),
        np.array([_hits(wanted, found), len(wanted), len(found)]),
        tally_gate(reference, estimate, unscored=unscored),
    )


def score(song: Tally) -> Scores:
    """Turn one tally's counts into scores."""
    (rejected, false_alarms), (missed, hits) = song.decisions.tolist()
    absent, present = song.histogram.astype(float)
    cells, below = song.decisions.sum(), np.cumsum(absent)
    # Start from calling everything vocal, and raise the threshold past one bin at a time.
    best = present.sum() + max(0, np.cumsum(absent - present).max())
    return {
        "accuracy": _ratio(hits + rejected, cells),
        "precision": _ratio(hits, hits + false_alarms),
        "recall": _ratio(hits, hits + missed),
        "f1": _ratio(2 * hits, 2 * hits + missed + false_alarms),
        "auc": _ratio((present * (below - absent / 2)).sum(), absent.sum() * present.sum()),
        "best_threshold_accuracy": _ratio(best, cells),
        "boundary_f": _ratio(2 * song.boundaries[0], song.boundaries[1:].sum()),
        **score_gate([song.gate]),
    }


def pool(songs: Sequence[Tally]) -> Scores:
    """Score all the songs' cells together, and add the rank correlation of their vocal shares."""
    return _Stack(songs).pool(np.arange(len(songs)))


def intervals(songs: Sequence[Tally]) -> dict[str, tuple[float, float] | None]:
    """Estimate 95% intervals by a seeded percentile bootstrap over songs. One song gives none."""
    stack, random = _Stack(songs), np.random.default_rng(0)
    draws = [stack.pool(random.integers(len(songs), size=len(songs))) for _ in range(_RESAMPLES)]
    result: dict[str, tuple[float, float] | None] = dict.fromkeys(draws[0])
    for name in result:
        values = [value for draw in draws if (value := draw[name]) is not None]
        if values and len(songs) > 1:
            low, high = np.percentile(values, [2.5, 97.5]).tolist()
            result[name] = low, high
    return result


class _Stack:
    def __init__(self, songs: Sequence[Tally]) -> None:
        rows = ((s.decisions, s.histogram, s.boundaries, s.gate.shares, s.gate.openings) for s in songs)
        self._counts = [np.array(column, float) for column in zip(*rows, strict=True)]
        self._shares = np.array([song.shares for song in songs])

    def pool(self, chosen: NDArray[np.int64]) -> Scores:
        weights = np.bincount(chosen, minlength=len(self._shares)).astype(float)
        decisions, histogram, boundaries, *gate = (
            np.tensordot(weights, counts, 1).astype(np.int64) for counts in self._counts
        )
        total = Tally(decisions, histogram, boundaries, GateTally(*gate))
        return {**score(total), "spearman": _spearman(*self._shares[chosen].T)}


def _spearman(x: NDArray[np.float64], y: NDArray[np.float64]) -> float | None:
    def centred_ranks(values: NDArray[np.float64]) -> NDArray[np.float64]:
        _, group, sizes = np.unique(values, return_inverse=True, return_counts=True)
        return np.asarray((np.cumsum(sizes) - sizes / 2)[group] - len(values) / 2)

    a, b = centred_ranks(x), centred_ranks(y)
    return _ratio(float(a @ b), float(np.sqrt((a @ a) * (b @ b))))


def _boundaries(timeline: Timeline, duration: float) -> list[float]:
    """List the segments' starts and ends, without those at the recording's own ends."""
    return [t for s in timeline.segments() for t in (s.start, s.end) if 0.01 < t < duration - 0.01]


def _hits(wanted: list[float], found: list[float]) -> int:
    """Count the boundaries that can be matched one to one. On a line, greedy matching finds the most."""
    hits = i = j = 0
    while i < len(wanted) and j < len(found):
        if abs(wanted[i] - found[j]) <= BOUNDARY_WINDOW:
            hits, i, j = hits + 1, i + 1, j + 1
        elif wanted[i] < found[j]:
            i += 1
        else:
            j += 1
    return hits


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None
