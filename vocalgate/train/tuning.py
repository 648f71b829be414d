"""What validation decides: the calibration of the logits, the default smoothing, and the growth."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit

from vocalgate.base.grid import GRID_SECONDS, on_grid, probability_on_grid
from vocalgate.base.growth import Growth
from vocalgate.base.timeline import Timeline, runs, with_details
from vocalgate.detection.activity import Activity
from vocalgate.detection.detect import detect
from vocalgate.detection.model import Model, graph_of
from vocalgate.detection.wrapping import with_spec
from vocalgate.scoring.listening import score_gate, tally_gate
from vocalgate.stages.smoothing import Smoothing, to_logits, to_probability
from vocalgate.train.clips import RATE, Clip

Write = Callable[[Smoothing, tuple[float, float]], bytes]
"""Gives the model file for a smoothing, and for the scale and offset to apply to the logits."""

# A later candidate must win by more than this, so that noise does not pick an odd setting.
_WORTHWHILE = 0.0003

REST_OPEN, REST_OPEN_CAUSAL = 0.045, 0.06
"""The share of the rest that a gate may leave open; more if it cannot look ahead."""
# A model that is near the limit, or past it, without growing may still leave this much more open.
_LEAST_ALLOWANCE = 0.01
# What these cost, as shares of the singing muted: all the songs having a hole, and all the rest being open.
_HOLE_COST, _REST_COST = 0.02, 0.15
_FEWEST_SUNG_SECONDS = 600
_GROWTH_VALUES = {
    "far": (0.1, 0.15, 0.25, 0.35, 0.5),
    "near": (0.01, 0.02, 0.03, 0.05, 0.1),
    "sure": (0.5, 0.7, 0.8, 0.9, 0.95),
    "after_ms": (500, 1000, 1500, 2000, 3000, 4000, 6000),
    "before_ms": (250, 500, 1000, 1500, 2000),
    "bridge_ms": (0, 1000, 1500, 2000, 2500, 3000),
}


@dataclass(frozen=True)
class Song:
    """A model's result beside the truth. ``unscored`` marks the cells that may or may not hold a voice."""

    result: Activity
    reference: Timeline
    unscored: NDArray[np.bool_] | None = None


def medians(
    *widths_ms: float,
    thresholds: Sequence[float] = (0.5, 0.45, 0.55),
    gaps_ms: Sequence[float] = (200, 400),
    shortest_ms: float = 200,
) -> list[Smoothing]:
    """Candidates with these median filters, the plainest first."""
    return [
        Smoothing(median_ms=width, threshold=threshold, min_gap_ms=gap, min_segment_ms=shortest_ms)
        for threshold in thresholds
        for width in widths_ms
        for gap in gaps_ms
    ]


def tune(
    write: Write,
    candidates: Sequence[Smoothing],
    valid: Sequence[Clip],
    report: Callable[[str], None],
    *,
    calibrated: bool = True,
    free: bool = False,
) -> bytes:
    """The model file with the best of the candidates as its default smoothing, and a growth to suit.

    A method that prescribes its threshold on raw outputs is not ``calibrated``. With little singing the
    growth stays the default. But that was chosen on other music, so a ``free`` model always gets its own. It
    overlooks more voices, and so may leave open as much of the rest as is worth the singing saved.
    """
    line = 1.0, 0.0
    draft = write(candidates[0], line)
    if not valid:
        report("no validation songs, so the probabilities are not calibrated and the smoothing is not tuned")
        return draft
    model = Model(draft, "the new model")
    results = [detect(clip.samples, RATE, model=model) for clip in valid]
    if calibrated:
        line = calibrate(results, valid)
    results = [recalibrated(result, *line) for result in results]
    smoothing, score = best_smoothing(results, valid, candidates)
    report(f"frame accuracy on {len(results)} validation files: {score:.4f}")
    data = write(smoothing, line)
    sung_seconds = sum(int((clip.target > 0.5).sum()) for clip in valid) * GRID_SECONDS
    initial = graph_of(model).spec.growth
    if initial is None or (sung_seconds < _FEWEST_SUNG_SECONDS and not free):
        return data
    songs = [Song(r.smooth(**asdict(smoothing)), _truth(c)) for r, c in zip(results, valid, strict=True)]
    growth = best_growth(songs, initial, 1 if free else None)
    report(f"the gate on them: {describe_gate(gate_scores(songs, growth))}")
    return with_defaults(data, growth=growth)


def with_defaults(data: bytes, **changes: Any) -> bytes:
    """A model file with another ``smoothing``, ``growth`` or ``partner``. Its network stays as it is."""
    return with_spec(onnx.load_from_string(data), replace(graph_of(Model(data, "the model")).spec, **changes))


def calibrate(results: Sequence[Activity], clips: Sequence[Clip]) -> tuple[float, float]:
    """Platt's scale and offset, held towards 1 and 0 by a prior that matters only on very little data."""
    logits = to_logits(np.concatenate([probability_on_grid(result) for result in results])).astype(float)
    targets = np.concatenate([clip.target for clip in clips])

    def cost(line: np.ndarray) -> tuple[float, np.ndarray]:
        z, away = line[0] * logits + line[1], line - [1, 0]
        residual = expit(z) - targets
        value = (np.logaddexp(0, z) - targets * z).sum() + 500 * away @ away
        return value / len(z), (np.array([residual @ logits, residual.sum()]) + 1000 * away) / len(z)

    scale, offset = minimize(cost, [1.0, 0.0], jac=True, bounds=[(0.1, 10), (-5, 5)]).x
    return float(scale), float(offset)


def recalibrated(result: Activity, scale: float, offset: float) -> Activity:
    return replace(result, probability=to_probability(to_logits(result.probability) * scale + offset))


def best_smoothing(
    results: Sequence[Activity], clips: Sequence[Clip], candidates: Sequence[Smoothing]
) -> tuple[Smoothing, float]:
    """The candidate with the best pooled frame accuracy, and that accuracy."""
    truth = np.concatenate([clip.target > 0.5 for clip in clips])
    best, best_score = candidates[0], -1.0
    for candidate in candidates:
        mask = np.concatenate([on_grid(result.smooth(**asdict(candidate))) for result in results])
        if (score := float((mask == truth).mean())) > best_score + _WORTHWHILE:
            best, best_score = candidate, score
    return best, best_score


def best_growth(songs: Sequence[Song], start: Growth, rest_open: float | None = None) -> Growth:
    """The growth that mutes least singing and leaves fewest holes, with at most ``rest_open`` left open.

    It changes one setting at a time, for as long as that helps. A ``start`` with no lookahead gains none.
    """
    causal = not start.before_ms and not start.bridge_ms
    if rest_open is None:
        ungrown = gate_scores(songs, None)["rest_open"] or 0
        rest_open = max(REST_OPEN_CAUSAL if causal else REST_OPEN, ungrown + _LEAST_ALLOWANCE)
    limit = rest_open

    @cache
    def cost(growth: Growth) -> float:
        scores = gate_scores(songs, growth)
        muted, holes, rest = (scores[name] or 0 for name in ("singing_muted", "songs_with_hole", "rest_open"))
        return muted + _HOLE_COST * holes + _REST_COST * rest + 10 * max(0, rest - limit)

    best = start
    while True:
        neighbours = [
            Growth(**settings)
            for name, values in _GROWTH_VALUES.items()
            if not (causal and name in ("before_ms", "bridge_ms"))
            for settings in (asdict(best) | {name: value} for value in values)
            if settings["near"] <= settings["far"]
        ]
        rival = min(neighbours, key=cost)
        if cost(rival) >= cost(best) - _WORTHWHILE:
            return best
        best = rival


def gate_scores(songs: Sequence[Song], growth: Growth | None) -> dict[str, float | None]:
    """What the default gate does to the songs with this growth."""
    return score_gate(
        [tally_gate(s.reference, with_details(s.result, growth=growth), unscored=s.unscored) for s in songs]
    )


def describe_gate(scores: dict[str, float | None]) -> str:
    names = {"singing_muted": "singing muted", "songs_with_hole": "with a hole", "rest_open": "rest open"}
    return ", ".join(f"{text} {scores[name]:.2%}" for name, text in names.items() if scores[name] is not None)


def _truth(clip: Clip) -> Timeline:
    spans = runs(clip.target > 0.5) * GRID_SECONDS
    return Timeline.from_segments(spans.tolist(), len(clip.target) * GRID_SECONDS)
