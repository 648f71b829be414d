"""The state of one stream through a ``Gate``: its detection, and the audio that waits for it."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from vocalgate.audio.pcm import Block, convert
from vocalgate.base.envelope import Gating
from vocalgate.base.timeline import frame_edge, runs
from vocalgate.detection.pipeline import Decisions, Pipeline
from vocalgate.effects.flow import Fifo
from vocalgate.rendering.mixing import Board, Renderer


class LiveRender:
    """Gates ``(samples, channels)`` blocks. Audio waits until no undecided vocal could change its gain."""

    def __init__(self, pipeline: Pipeline, gating: Gating, boards: tuple[Board, Board]) -> None:
        sample_rate, channels = pipeline.sample_rate, pipeline.channels
        self.sample_rate, self.channels = sample_rate, channels
        self._pipeline, self._renderer = pipeline, Renderer(gating, sample_rate, channels, *boards)
        self._period, growth = pipeline.frame_period, pipeline.growth if gating.grow else None
        self._grow = growth.open(self._period) if growth else None
        undecided = pipeline.latency + (growth.lookahead(self._period) if growth else 0)
        self._wait = math.ceil(undecided * sample_rate) + 1 + sum(gating.lengths(sample_rate)[:2])
        self._lead = self.latency = self._wait + self._renderer.latency
        self._waiting, self._ready = Fifo(channels), Fifo(channels)
        self._dtype: str | None = None
        self._samples = self._frames = 0
        self._vocal = False

    def push(self, frames: Block) -> None:
        self._samples += len(frames)
        decided = self._pipeline.push(convert(frames, "float32"))
        if len(decided.mask):
            self._announce(self._kept(decided))
        self._dtype = self._dtype or frames.dtype.name  # The queues must not mix scales.
        self._waiting.put(np.array(convert(frames, self._dtype), self._dtype))
        if len(self._waiting) > self._wait:
            self._ready.put(self._renderer.push(self._waiting.take(len(self._waiting) - self._wait)))

    def finish(self) -> None:
        """End the input, and render all the audio that still waits."""
        self._announce(self._kept(self._pipeline.flush()))
        if self._grow:
            self._announce(self._grow.flush())
        edge, end = frame_edge(self._frames, self._period), self._samples / self.sample_rate
        if self._vocal and edge < end:  # The last frame stands for all that follows it.
            self._renderer.curve.announce(edge, end)
        self._ready.put(self._renderer.push(self._waiting.take(len(self._waiting))))
        self._ready.put(self._renderer.flush())

    def take(self, count: int) -> Block:
        """Return the next ``count`` samples of the output, which begins with ``latency`` of silence."""
        lead = min(count, self._lead)
        self._lead -= lead
        # A plugin may lengthen its latency in mid-stream.
        late = max(0, count - lead - len(self._ready))
        self.latency += late
        frames = self._ready.take(count - lead - late)
        return np.pad(frames, ((lead, late), (0, 0))) if lead or late else frames

    def _kept(self, decided: Decisions) -> NDArray[np.bool_]:
        return self._grow.push(decided.probability, decided.mask) if self._grow else decided.mask

    def _announce(self, kept: NDArray[np.bool_]) -> None:
        """Pass the next frames' vocals to the gain curve, which joins a vocal that spans several calls."""
        for first, last in (runs(kept) + self._frames).tolist():
            self._renderer.curve.announce(frame_edge(first, self._period), frame_edge(last, self._period))
        self._frames += len(kept)
        self._vocal = bool(kept[-1]) if len(kept) else self._vocal
