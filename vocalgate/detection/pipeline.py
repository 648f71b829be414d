"""The stages of one detection, joined. Files, arrays and live input all go through this path."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vocalgate.base.limits import check_layout
from vocalgate.base.stage import Floats, Stage, finish
from vocalgate.base.team import Team
from vocalgate.detection.graph import OnnxGraph
from vocalgate.stages.edges import Edges
from vocalgate.stages.frontend import open_mono
from vocalgate.stages.meter import FrameMeter
from vocalgate.stages.smoothing import SATURATION, Smoothing, smoothing_input, to_probability


class Decisions(NamedTuple):
    """Consecutive frames that are decided. ``onsets`` and ``rulings`` are empty if they are unused."""

    probability: Floats
    mask: NDArray[np.bool_]
    onsets: Floats
    rulings: NDArray[np.int8]


_NO_FLOATS = np.empty(0, np.float32)
_NO_DECISIONS = Decisions(_NO_FLOATS, np.empty(0, np.bool_), _NO_FLOATS, np.empty(0, np.int8))


def needs_sound(smoothing: Smoothing) -> bool:
    """Whether the pipeline measures the sound itself for these settings, beside running the network on it."""
    return smoothing.edges == "sound" or _needs_meter(smoothing)


def _needs_meter(smoothing: Smoothing) -> bool:
    return smoothing.method == "onsets" or smoothing.floor_db is not None


class Pipeline:
    """Downmix and resample, compute features, run the network, and smooth.

    An ``eager`` pipeline answers as soon as it can, for live input. Otherwise it waits for whole chunks,
    which is faster and gives the same result. ``long_blocks`` tunes an eager one for blocks of seconds.
    ``wrap`` takes the stage from mono samples to logits, and returns one to use in its place.
    A ``team`` runs the network's chunks side by side, which delays the answers: it is not for live input.
    """

    def __init__(
        self,
        graph: OnnxGraph,
        smoothing: Smoothing,
        sample_rate: float,
        channels: int,
        *,
        eager: bool,
        long_blocks: bool = False,
        wrap: Callable[[Stage], Stage] = lambda stage: stage,
        team: Team | None = None,
    ) -> None:
        check_layout(sample_rate, channels)
        self.sample_rate, self.channels = int(sample_rate), int(channels)
        self.frame_period = graph.spec.frame_period
        # Edges that are taken from the sound are exact already, so a render must not grow them.
        self.growth = None if smoothing.edges == "sound" else graph.spec.growth
        front_end = graph.spec.front_end
        self._mono = open_mono(self.sample_rate, self.channels, front_end.sample_rate)
        network = graph.open_logits(eager=eager, long_blocks=long_blocks, team=team)
        self._network, self._lookahead = wrap(network), network.lookahead
        self._smoothing, self._smoother = smoothing, smoothing.open(self.frame_period)
        self._meter = self._edges = None
        period = front_end.hop * graph.spec.network.stride
        if smoothing.edges == "sound":
            self._edges = Edges(front_end.sample_rate, period, keep_breaths=smoothing.breaths == "keep")
        if _needs_meter(smoothing):
            self._meter = FrameMeter(front_end.sample_rate, period, onsets=smoothing.method == "onsets")
        self.reset()

    @property
    def latency(self) -> float:
        """The most audio, in seconds, that must follow a sound before its frame is decided."""
        logits = max(self._lookahead, self._meter.lookahead if self._meter else 0)
        logits += self._edges.lookahead if self._edges else 0
        return self.frame_period / 2 + self._mono.lookahead + logits + self._smoother.lookahead

    def set_threshold(self, threshold: float) -> None:
        """Change the smoothing's threshold for the frames that are still to come."""
        self._smoother.set_threshold(threshold)

    def push(self, samples: Floats) -> Decisions:
        """Take the next ``(samples, channels)``, and return the frames that are now decided."""
        mono = self._mono.push(samples)
        logits, levels = self._network.push(mono), _NO_FLOATS
        if self._meter:
            logits, levels = self._pair_with_meter(logits, self._meter.push(mono))
        if not len(logits) and not self._edges:
            return _NO_DECISIONS
        ready = self._queue_for_smoothing(logits, levels, mono, last=False)
        return self._dequeue(self._smoother.push(ready)) if len(ready) else _NO_DECISIONS

    def flush(self) -> Decisions:
        """Return the remaining frames. The pipeline is then ready for a new recording."""
        mono = self._mono.flush()
        logits, levels = finish(self._network, mono), _NO_FLOATS
        if self._meter:
            logits, levels = self._pair_with_meter(logits, finish(self._meter, mono))
        ready = self._queue_for_smoothing(logits, levels, mono, last=True)
        decisions = self._dequeue(finish(self._smoother, ready))
        self.reset()
        return decisions

    def reset(self) -> None:
        """Forget everything pushed so far."""
        for stage in self._mono, self._network, self._smoother, self._meter, self._edges:
            if stage:
                stage.reset()
        # What the network or the meter has given before the other.
        self._early_logits, self._early_readings = _NO_FLOATS, np.empty((0, 2), np.float32)
        # What is known of the frames that the smoothing has yet to decide.
        self._probability, _, self._onsets, self._rulings = _NO_DECISIONS

    def _pair_with_meter(self, logits: Floats, readings: Floats) -> tuple[Floats, Floats]:
        """Return the logits and levels of the frames that have both by now, and queue their onsets."""
        logits = np.concatenate([self._early_logits, logits])
        readings = np.concatenate([self._early_readings, readings])
        count = min(len(logits), len(readings))
        self._early_logits, self._early_readings = logits[count:], readings[count:]
        levels, onsets = readings[:count].T
        if self._smoothing.method == "onsets":
            self._onsets = np.concatenate([self._onsets, onsets])
        return logits[:count], levels

    def _apply_floor(self, logits: Floats, levels: Floats) -> Floats:
        """Give the lowest logit to each frame that is quieter than ``floor_db``."""
        floor = self._smoothing.floor_db
        return logits if floor is None else np.where(levels < floor, np.float32(-SATURATION), logits)

    def _queue_for_smoothing(self, logits: Floats, levels: Floats, mono: Floats, *, last: bool) -> Floats:
        """Queue new frames, and return the smoothing's input for those of which everything is now known."""
        probability = to_probability(self._apply_floor(logits, levels))
        ready = slice(len(self._probability), None)
        self._probability = np.concatenate([self._probability, probability])
        if self._edges:
            # Without the floor, or the singing of a quiet take would be measured as its bleed.
            rulings = (self._edges.flush if last else self._edges.push)(mono, to_probability(logits))
            ready = slice(len(self._rulings), len(self._rulings) + len(rulings))
            self._rulings = np.concatenate([self._rulings, rulings])
        # Smoothing sees only what a stored probability keeps, so that Activity.smooth repeats it exactly.
        return smoothing_input(
            self._smoothing, self._probability[ready], self._onsets[ready], self._rulings[ready]
        )

    def _dequeue(self, mask: NDArray[np.bool_]) -> Decisions:
        """Take the oldest frames from the queue, one for each decision in ``mask``."""
        count = len(mask)
        probability, self._probability = self._probability[:count], self._probability[count:]
        onsets, self._onsets = self._onsets[:count], self._onsets[count:]
        rulings, self._rulings = self._rulings[:count], self._rulings[count:]
        return Decisions(probability, mask, onsets, rulings)
