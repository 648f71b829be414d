"""``Gate``: detection and rendering in one pass, called as a pedalboard plugin is."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from typing import Any, TypeVar, Unpack

import numpy as np
from numpy.typing import NDArray

from vocalgate.audio.pcm import DTYPES, Block, convert
from vocalgate.base.envelope import Gating
from vocalgate.base.limits import MAX_CHANNELS
from vocalgate.base.timeline import frame_edge, runs
from vocalgate.detection.model import DEFAULT_MODEL, Model, graph_of
from vocalgate.detection.pipeline import Decisions, Pipeline
from vocalgate.effects.flow import Fifo
from vocalgate.rendering.mixing import Board, Renderer, check_boards, restore
from vocalgate.stages.smoothing import SmoothingOptions

_Sample = TypeVar("_Sample", bound=np.generic)
_STEP = 1 << 16
_USUAL_CHANNELS = 8


class Gate:
    """Lowers the non-vocal sections by ``depth_db``, or with ``when="vocal"`` the vocal ones.

    ``vocal`` and ``nonvocal`` are pedalboard plugins or boards for those sections. The other options are
    ``render``'s and ``detect``'s, and so is the result. Use a gate from one thread at a time.
    """

    # A plugin's parameters are attributes, so ``gate.depth_db = 6`` must fail, and not be ignored.
    __slots__ = (
        "__weakref__",
        "_axis",
        "_boards",
        "_dtype",
        "_gating",
        "_latency",
        "_model",
        "_run",
        "_smoothing",
    )

    def __init__(
        self,
        *,
        model: str | os.PathLike[str] | Model = DEFAULT_MODEL,
        depth_db: float = Gating.depth_db,
        when: str = Gating.when,
        grow: bool = Gating.grow,
        pre_roll_ms: float = Gating.pre_roll_ms,
        hold_ms: float = Gating.hold_ms,
        attack_ms: float = Gating.attack_ms,
        release_ms: float = Gating.release_ms,
        vocal: Board = None,
        nonvocal: Board = None,
        **smoothing: Unpack[SmoothingOptions],
    ) -> None:
        self._gating = Gating(
            depth_db=depth_db,
            when=when,
            grow=grow,
            pre_roll_ms=pre_roll_ms,
            hold_ms=hold_ms,
            attack_ms=attack_ms,
            release_ms=release_ms,
        )
        check_boards(self._gating, vocal, nonvocal)
        self._boards = vocal, nonvocal
        self._model = model if isinstance(model, Model) else Model.load(model)
        self._smoothing = replace(self._model.smoothing, **smoothing)
        self._run: _Run | None = None
        self._latency: int | None = None
        self._axis: int | None = 0
        self._dtype = np.dtype(np.float32)

    @property
    def latency_samples(self) -> int:
        """How late blocks come back with ``reset=False``. Known after ``prepare`` or the first call."""
        if self._latency is None:
            raise RuntimeError("the latency depends on the sample rate: call prepare(sample_rate, channels)")
        return self._latency

    def prepare(self, sample_rate: float, channels: int) -> None:
        """Start a new stream now, so that its first block has no setting up to do."""
        self._start(sample_rate, channels)

    def process(
        self, input_array: NDArray[_Sample], sample_rate: float, buffer_size: int = 8192, reset: bool = True
    ) -> NDArray[_Sample]:
        """Return audio of the same shape and type. The result does not depend on ``buffer_size``.

        With ``reset`` the array is a whole recording, and the result is aligned with it. Without, it is the
        next block of a stream, and the result is ``latency_samples`` late.
        """
        audio = np.asarray(input_array)
        if audio.dtype != self._dtype and audio.dtype.name not in DTYPES:
            raise ValueError(f"audio must be one of {', '.join(DTYPES)}, not {audio.dtype}")
        run = None if reset else self._run
        axis = _channel_axis(audio.shape, run.channels if run else None, self._axis)
        frames = audio[:, np.newaxis] if axis is None else audio if axis else audio.T
        if run and (run.sample_rate, run.channels) != (sample_rate, frames.shape[1]):
            raise ValueError(
                f"the stream has {run.channels} channels at {run.sample_rate} Hz, and this block has the "
                f"shape {audio.shape} at {sample_rate} Hz: call reset() first"
            )
        run = run or self._start(sample_rate, frames.shape[1])
        self._axis, self._dtype = axis, audio.dtype
        for start in range(0, len(frames), _STEP):
            run.push(frames[start : start + _STEP])
        if reset:
            self._run = None
            run.finish()
            run.take(run.latency)
        return self._shaped(run, len(frames))

    __call__ = process

    def flush(self) -> NDArray[Any]:
        """End the stream, and return its last ``latency_samples`` samples. With no stream, there are none."""
        run, self._run = self._run, None
        if run is None:
            return np.empty(0, self._dtype)
        run.finish()
        return self._shaped(run, run.latency)

    def reset(self) -> None:
        """Forget the stream so far."""
        self._run = None

    def __repr__(self) -> str:
        return f"<Gate {self._model.name!r} depth_db={self._gating.depth_db:g} when={self._gating.when!r}>"

    def _start(self, sample_rate: float, channels: int) -> _Run:
        pipeline = Pipeline(graph_of(self._model), self._smoothing, sample_rate, channels, eager=True)
        self._run = _Run(pipeline, self._gating, self._boards)
        self._latency = self._run.latency
        return self._run

    def _shaped(self, run: _Run, count: int) -> NDArray[Any]:
        frames = run.take(count)
        if frames.dtype != self._dtype:
            frames = restore(frames, self._dtype.name)
        self._latency = run.latency
        shaped = frames[:, 0] if self._axis is None else frames if self._axis else frames.T
        return np.ascontiguousarray(shaped, self._dtype)


class _Run:
    """One stream. Its audio waits until no vocal that is still undecided could change its gain."""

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
        self._announce(self._kept(self._pipeline.flush()))
        if self._grow:
            self._announce(self._grow.flush())
        edge, end = frame_edge(self._frames, self._period), self._samples / self.sample_rate
        if self._vocal and edge < end:  # The last frame stands for all that follows it.
            self._renderer.curve.announce(edge, end)
        self._ready.put(self._renderer.push(self._waiting.take(len(self._waiting))))
        self._ready.put(self._renderer.flush())

    def take(self, count: int) -> Block:
        """The next output, which begins with ``latency`` frames of silence."""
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
        """Tell the gain of the next frames. It joins the pieces of a vocal that spans several calls."""
        for first, last in (runs(kept) + self._frames).tolist():
            self._renderer.curve.announce(frame_edge(first, self._period), frame_edge(last, self._period))
        self._frames += len(kept)
        self._vocal = bool(kept[-1]) if len(kept) else self._vocal


def _channel_axis(shape: tuple[int, ...], channels: int | None, last: int | None) -> int | None:
    """None for mono. A live block can be as short as its channels are many; then pedalboard's order holds."""
    if len(shape) == 1:
        return None
    if len(shape) == 2:
        if shape == (channels, channels):
            return last or 0
        if channels in shape:
            return shape.index(channels)
        for most in _USUAL_CHANNELS, MAX_CHANNELS:
            for axis, size in enumerate(shape):
                if 1 <= size <= most:
                    return axis
    raise ValueError(f"audio must be mono or (channels, samples), not of shape {shape}")
