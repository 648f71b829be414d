"""What validation decides: the calibration of the logits, and the default smoothing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from vocalgate.base.grid import on_grid, probability_on_grid
from vocalgate.detection.activity import Activity
from vocalgate.detection.model import Model
from vocalgate.detection.whole import detect
from vocalgate.stages.smoothing import Smoothing, to_logits, to_probability
from vocalgate.train.clips import RATE, Clip

Write = Callable[[Smoothing, tuple[float, float]], bytes]
"""Gives the model file for a smoothing, and for the scale and offset to apply to the logits."""

# A later candidate must win by more than this, so that noise does not pick an odd setting.
_WORTHWHILE = 0.0003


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
) -> bytes:
    """The model file with the best of the candidates as its default smoothing.

    A method that prescribes its threshold on raw outputs is not ``calibrated``.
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
    smoothing, score = best_smoothing([recalibrated(r, *line) for r in results], valid, candidates)
    report(f"frame accuracy on {len(results)} validation files: {score:.4f}")
    return write(smoothing, line)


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
