"""The three ways to run a network over a stream of feature frames."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from vocalgate.base.checks import check_choice, check_range, unwrap_scalars
from vocalgate.base.stage import Floats
from vocalgate.base.team import Job, Team

Infer = Callable[[list[Floats]], list[Floats]]
"""Runs a graph: features and states in, logits and new states out."""

_MOST_FRAMES = 30_000
# A convolutional network in a live stream runs once this many outputs are due. It redoes its context each
# time, so fewer would cost more and hardly cut a latency that the context dominates.
_EAGER_OUTPUTS = 8
_RUNS_A_THREAD = 3
# The modes, each with the fields that mean nothing to it.
_UNUSED = {
    "convolutional": ("crossfade", "lookahead"),
    "windowed": ("lookahead",),
    "stateful": ("context", "crossfade"),
}


@dataclass(frozen=True, kw_only=True)
class Network:
    """How a model's ONNX network is run over a recording. Give one to ``wrap_onnx``.

    The network's first input is float32 features of shape ``(1, frames, width)``. Its first output is logits
    of shape ``(1, frames / stride)``, with output ``j`` centred on frame ``j * stride``. Beyond a recording's
    ends it is fed silence. Every length below counts input frames.

    Parameters
    ----------
    mode : {"convolutional", "windowed", "stateful"}, default "convolutional"
        A convolutional network takes any length, and no output depends on frames beyond ``context``. A
        windowed one always takes ``chunk + 2 * context`` frames. A stateful one is causal: its further
        inputs are states that start at zero, and its further outputs are their next values.
    stride : int, default 1
        Input frames for each output. ``chunk``, ``context`` and ``crossfade`` must be multiples of it.
    chunk : int, default 3000
        The most frames that one run decides.
    context : int, default 0
        Frames added on each side of a chunk, whose outputs are dropped. Not for ``stateful``.
    crossfade : int, default 0
        For ``windowed``: the frames on each side of a join over which one window's logits fade into the
        next's. At most ``context``, and half of ``chunk``.
    lookahead : int, default 0
        For ``stateful``: how many later frames the network has seen when it gives a frame's output.

    Raises
    ------
    ValueError
        If a value is out of range, or means nothing in this mode.

    Examples
    --------
    >>> network = vocalgate.Network(mode="windowed", stride=2, chunk=400, context=50)
    """

    mode: str = "convolutional"
    stride: int = 1
    chunk: int = 3000
    context: int = 0
    crossfade: int = 0
    lookahead: int = 0

    def __post_init__(self) -> None:
        unwrap_scalars(self)
        check_choice("mode", self.mode, tuple(_UNUSED))
        for name, low in ("stride", 1), ("chunk", 1), ("context", 0), ("crossfade", 0), ("lookahead", 0):
            check_range(name, getattr(self, name), low, _MOST_FRAMES, integer=True)
        if any(frames % self.stride for frames in (self.chunk, self.context, self.crossfade)):
            raise ValueError("chunk, context and crossfade must be multiples of stride")
        for unused in _UNUSED[self.mode]:
            if getattr(self, unused):
                raise ValueError(f"a {self.mode} network has no {unused}")
        if self.crossfade > min(self.context, self.chunk / 2):
            raise ValueError("crossfade must be at most context, and half of chunk")


class NetworkStage:
    """A stage from feature frames to logits. ``lookahead`` is in input frames.

    An eager stage answers as soon as is reasonable; otherwise it waits for whole chunks, which is faster.
    A ``team`` runs several chunks at once, unless each needs the states of the last. The chunks and so the
    logits are the same, but these come later than ``lookahead`` says.
    """

    def __init__(
        self,
        spec: Network,
        infer: Infer,
        states: Sequence[tuple[int, ...]],
        silence: Floats,
        *,
        eager: bool,
        team: Team | None = None,
    ) -> None:
        self._team = None if states else team
        self._spec, self._infer, self._state_shapes, self._silence = spec, infer, states, silence
        stateful = spec.mode == "stateful"
        soonest = spec.stride if stateful else min(spec.chunk, _EAGER_OUTPUTS * spec.stride)
        self._step = soonest if eager and spec.mode != "windowed" else spec.chunk
        if stateful:
            # Leading silence makes each step end on the last frame that its output may see.
            self._lead = (-1 - spec.lookahead) % spec.stride
            self._delay = spec.lookahead // spec.stride
            self.lookahead = spec.lookahead + self._step - spec.stride
        else:
            self._lead, self._delay = spec.context, spec.crossfade // spec.stride
            self.lookahead = spec.context + spec.crossfade + self._step - 1
        self.reset()

    def reset(self) -> None:
        self._pending = [self._silent(self._lead)]
        self._buffered = self._lead
        self._states = [np.zeros(shape, np.float32) for shape in self._state_shapes]
        self._fading: Floats | None = None
        self._frames_in = 0
        self._logits_out = -self._delay
        self._before_start = self._delay
        self._running: deque[Job[list[Floats]]] = deque()

    def push(self, features: Floats, /) -> Floats:
        self._frames_in += len(features)
        return self._logits(self._windows(features, self._step), wait=False)

    def flush(self) -> Floats:
        spec = self._spec
        total = -(-self._frames_in // spec.stride)
        windows = []
        if total > max(self._logits_out, 0):
            unit = spec.chunk if spec.mode == "windowed" else spec.stride
            length = -(-(total - self._logits_out) * spec.stride // unit) * unit
            padding = max(0, length + 2 * spec.context - self._buffered)
            windows = self._windows(self._silent(padding), unit)
        logits = self._logits(windows, wait=True)
        past_end = max(0, self._logits_out - total)
        self.reset()
        return logits[: len(logits) - past_end]

    def _silent(self, frames: int) -> Floats:
        return np.tile(self._silence, (frames, 1))

    def _windows(self, features: Floats, step: int) -> list[Floats]:
        """Take frames, and return the network's inputs that are now complete."""
        spec = self._spec
        if len(features):
            self._pending.append(features)
            self._buffered += len(features)
        ready = (self._buffered - 2 * spec.context) // step * step
        if ready <= 0:
            return []
        frames = np.concatenate(self._pending)[None]
        self._pending, self._buffered = [frames[0, ready:]], self._buffered - ready
        self._logits_out += ready // spec.stride
        starts = range(0, ready, spec.chunk)
        return [frames[:, start : min(start + spec.chunk, ready) + 2 * spec.context] for start in starts]

    def _logits(self, windows: list[Floats], *, wait: bool) -> Floats:
        if not windows and not wait:
            return np.empty(0, np.float32)
        spec = self._spec
        margin = (spec.context - spec.crossfade) // spec.stride
        parts = []
        for logits in self._run_shared(windows, self._team, wait) if self._team else self._run(windows):
            kept = logits[0, margin : logits.shape[1] - margin].astype(np.float32, copy=False)
            parts.append(self._joined(kept) if spec.crossfade else kept)
        joined = np.concatenate(parts) if parts else np.empty(0, np.float32)
        before_start, self._before_start = self._before_start, max(0, self._before_start - len(joined))
        return joined[before_start:]

    def _run(self, windows: list[Floats]) -> Iterator[Floats]:
        for window in windows:
            logits, *self._states = self._infer([window, *self._states])
            yield logits

    def _run_shared(self, windows: list[Floats], team: Team, wait: bool) -> Iterator[Floats]:
        """Yield the oldest runs' outputs, and unless told to wait, leave enough to keep the team busy."""
        for window in windows:
            self._running.append(team.submit(partial(self._infer, [window])))
            while len(self._running) > _RUNS_A_THREAD * team.spare:
                yield team.result(self._running.popleft())[0]
        while wait and self._running:
            yield team.result(self._running.popleft())[0]

    def _joined(self, logits: Floats) -> Floats:
        """Fade a window in over the last one's end, and keep its own end for the next."""
        overlap = 2 * self._delay
        joined, last, self._fading = logits[:-overlap].copy(), self._fading, logits[-overlap:]
        if last is not None:
            ramp = (np.arange(overlap, dtype=np.float32) + 0.5) / overlap
            joined[:overlap] = last + ramp * (joined[:overlap] - last)
        return joined
