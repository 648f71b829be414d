"""One detection in progress. Files, arrays and live input all go through this path."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vocalgate.audio import as_frames
from vocalgate.base.limits import check_layout
from vocalgate.base.stage import finish
from vocalgate.base.timeline import frame_edge
from vocalgate.detection.graph import Graph
from vocalgate.stages.cues import Cues
from vocalgate.stages.edges import Edges
from vocalgate.stages.frontend import open_mono
from vocalgate.stages.smoothing import SATURATION, Smoothing, smoothing_input, to_probability


@dataclass(frozen=True)
class Event:
    """A vocal's ``"start"`` or ``"end"``, at ``time`` seconds into the stream."""

    kind: str
    time: float


@dataclass(frozen=True, eq=False)
class Frames:
    """The frames that one call decided: their centres in seconds, probabilities, and decisions."""

    times: NDArray[np.float64]
    probability: NDArray[np.float32]
    mask: NDArray[np.bool_]
    events: tuple[Event, ...]
    _onsets: NDArray[np.float32] | None = field(default=None, repr=False)
    _rulings: NDArray[np.int8] | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.mask)


class Stream:
    """All the state of one detection; get one from ``Model.stream``. Use it from one thread at a time."""

    def __init__(self, graph: Graph, smoothing: Smoothing, sample_rate: float, channels: int, *, eager: bool):
        check_layout(sample_rate, channels)
        self._sample_rate, self._channels = int(sample_rate), int(channels)
        self._spec = graph.spec
        front_end = graph.spec.front_end
        self._mono = open_mono(self._sample_rate, self._channels, front_end.sample_rate)
        self._features = graph.open_features()
        self._network = graph.open(eager=eager)
        self._smoothing, self._smoother = smoothing, smoothing.open(graph.spec.frame_period)
        self._floor_db, self._pooled = smoothing.floor_db, smoothing.method == "onsets"
        self._cues = self._edges = None
        period = front_end.hop * graph.spec.network.stride
        if smoothing.edges == "sound":
            self._edges = Edges(front_end.sample_rate, period, keep_breaths=smoothing.breaths == "keep")
        if self._pooled or self._floor_db is not None:
            self._cues = Cues(front_end.sample_rate, period, onsets=self._pooled)
        self.reset()

    @property
    def latency(self) -> float:
        """The most audio, in seconds, that must follow a sound before the frame that holds it is decided."""
        front_end = self._spec.front_end
        network = self._network.lookahead * front_end.hop / front_end.sample_rate
        logits = max(self._features.lookahead + network, self._cues.lookahead if self._cues else 0)
        logits += self._edges.lookahead if self._edges else 0
        return self._spec.frame_period / 2 + self._mono.lookahead + logits + self._smoother.lookahead

    def push(self, block: ArrayLike) -> Frames:
        """Take the next samples, ``(channels, samples)`` or mono, and return the frames now decided."""
        return self._push_frames(as_frames(block, self._channels))

    def flush(self) -> Frames:
        """End the stream and return its remaining frames. The next push starts a new one, at time 0."""
        mono = self._mono.flush()
        logits = finish(self._network, finish(self._features, mono))
        if self._cues:
            logits = self._heed(logits, finish(self._cues, mono))
        frames = self._decided(finish(self._smoother, self._hold(logits, mono, last=True)), last=True)
        self.reset()
        return frames

    def reset(self) -> None:
        """Forget everything pushed so far."""
        for stage in self._mono, self._features, self._network, self._smoother, self._cues, self._edges:
            if stage:
                stage.reset()
        self._undecided = self._onsets = self._early_logits = np.empty(0, np.float32)
        self._early_cues = np.empty((0, 2), np.float32)
        self._rulings = np.empty(0, np.int8)
        self._samples = self._frames = 0
        self._vocal = False

    def _push_frames(self, samples: NDArray[np.float32]) -> Frames:
        self._samples += len(samples)
        mono = self._mono.push(samples)
        logits = self._network.push(self._features.push(mono))
        if self._cues:
            logits = self._heed(logits, self._cues.push(mono))
        if not len(logits) and not self._edges:
            return _NOTHING
        ready = self._hold(logits, mono, last=False)
        return self._decided(self._smoother.push(ready), last=False) if len(ready) else _NOTHING

    def _heed(self, logits: NDArray[np.float32], cues: NDArray[np.float32]) -> NDArray[np.float32]:
        """The logits of the frames whose cues are known too, with the floor applied. Either may be late."""
        logits, cues = np.concatenate([self._early_logits, logits]), np.concatenate([self._early_cues, cues])
        count = min(len(logits), len(cues))
        self._early_logits, self._early_cues = logits[count:], cues[count:]
        level, onsets = cues[:count].T
        if self._pooled:
            self._onsets = np.concatenate([self._onsets, onsets])
        if self._floor_db is None:
            return logits[:count]
        return np.where(level < self._floor_db, np.float32(-SATURATION), logits[:count])

    def _hold(
        self, logits: NDArray[np.float32], mono: NDArray[np.float32], *, last: bool
    ) -> NDArray[np.float32]:
        """Keep the frames until they are decided, and return what the smoothing can now be told of them."""
        probability, ready = to_probability(logits), slice(len(self._undecided), None)
        self._undecided = np.concatenate([self._undecided, probability])
        if self._edges:
            rulings = (self._edges.flush if last else self._edges.push)(mono, probability)
            ready = slice(len(self._rulings), len(self._rulings) + len(rulings))
            self._rulings = np.concatenate([self._rulings, rulings])
        # Smoothing sees only what a stored probability keeps, so that Activity.smooth repeats it exactly.
        return smoothing_input(
            self._smoothing, self._undecided[ready], self._onsets[ready], self._rulings[ready]
        )

    def _decided(self, mask: NDArray[np.bool_], *, last: bool) -> Frames:
        period, first = self._spec.frame_period, self._frames
        events = [
            Event("start" if mask[i] else "end", frame_edge(first + int(i), period))
            for i in np.flatnonzero(np.diff(mask, prepend=self._vocal))
        ]
        self._frames += len(mask)
        self._vocal = bool(mask[-1]) if len(mask) else self._vocal
        if last and self._vocal:
            events.append(Event("end", self._samples / self._sample_rate))
        probability, self._undecided = self._undecided[: len(mask)], self._undecided[len(mask) :]
        onsets, self._onsets = self._onsets[: len(mask)], self._onsets[len(mask) :]
        rulings, self._rulings = self._rulings[: len(mask)], self._rulings[len(mask) :]
        times = np.arange(first, self._frames, dtype=np.float64) * period
        cues = onsets if self._pooled else None, rulings if self._edges else None
        return Frames(times, probability, mask, tuple(events), *cues)


_NOTHING = Frames(np.empty(0), np.empty(0, np.float32), np.empty(0, np.bool_), ())
