"""A second network that masks the spectrum, so that the features describe the voice and not the mix."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vocalgate.base.checks import check_range, unwrap_scalars
from vocalgate.base.stage import Floats
from vocalgate.stages.banks import hann
from vocalgate.stages.network import Network, NetworkStage

MAX_SEPARATOR_BYTES = 64 << 20
_MOST_FRAMES = 1024
# Whatever the mask, the features are then sure to be finite.
_LOUDEST = 1e6


@dataclass(frozen=True, kw_only=True)
class Separator:
    """An ONNX graph from Hann-windowed magnitudes, ``(1, frames, n_fft / 2 + 1)``, to a mask of that shape.

    It runs at the front end's sample rate, always on ``chunk + 2 * context`` frames, on a grid anchored at
    the first. The masked spectrum becomes audio again, so the front end may frame it in any way.
    """

    n_fft: int = 1024
    hop: int = 512
    chunk: int = 96
    context: int = 16
    graph: bytes = field(repr=False)

    def __post_init__(self) -> None:
        unwrap_scalars(self)
        check_range("the separator's n_fft", self.n_fft, 128, 8192, integer=True)
        check_range("the separator's hop", self.hop, self.n_fft / 8, self.n_fft / 2, integer=True)
        if self.n_fft % (2 * self.hop):
            raise ValueError("the separator's hop must divide half of its n_fft")
        check_range("the separator's chunk", self.chunk, 1, _MOST_FRAMES, integer=True)
        check_range("the separator's context", self.context, 0, _MOST_FRAMES, integer=True)
        if not isinstance(self.graph, bytes) or len(self.graph) > MAX_SEPARATOR_BYTES:
            raise ValueError(f"the separator's graph must be bytes, at most {MAX_SEPARATOR_BYTES >> 20} MB")


class Separation:
    """A stage from mono samples to as many separated ones. ``lookahead`` is in samples."""

    def __init__(self, spec: Separator, mask: Callable[[Floats], Floats]) -> None:
        self._size, self._hop, self._mask = spec.n_fft, spec.hop, mask
        self._window = hann(spec.n_fft, spec.n_fft)
        grid = Network(mode="windowed", chunk=spec.chunk, context=spec.context)
        self._network = NetworkStage(grid, self._masked, (), np.zeros(spec.n_fft, np.float32), eager=False)
        self.lookahead = spec.n_fft + self._network.lookahead * spec.hop
        self.reset()

    def reset(self) -> None:
        self._network.reset()
        self._pending = np.zeros(self._size // 2, np.float32)
        # What earlier frames add to samples that later ones also cover: the signal, and its weight.
        self._tail = np.zeros((2, self._size // self._hop - 1, self._hop), np.float32)
        self._lead, self._owed = self._size // 2, 0

    def push(self, samples: Floats, /) -> Floats:
        self._owed += len(samples)
        return self._overlap(self._network.push(self._frame(samples)))

    def flush(self) -> Floats:
        rest = np.empty(0, np.float32)
        if self._owed:
            # Every frame that reaches back into the stream, so that its last samples have their full weight.
            frames = self._frame(np.zeros(self._size - 1, np.float32))
            rest = np.concatenate(
                [self._overlap(self._network.push(frames)), self._overlap(self._network.flush())]
            )
        self.reset()
        return rest

    def _frame(self, samples: Floats) -> Floats:
        buffered = np.concatenate([self._pending, samples], dtype=np.float32)
        frames = np.empty((0, self._size), np.float32)
        if len(buffered) >= self._size:
            frames = sliding_window_view(buffered, self._size)[:: self._hop]
        self._pending = buffered[len(frames) * self._hop :]
        return frames

    def _masked(self, inputs: list[Floats]) -> list[Floats]:
        spectrum = np.fft.rfft(inputs[0] * self._window.astype(np.float64))
        frames = np.fft.irfft(spectrum * self._mask(np.abs(spectrum).astype(np.float32)), self._size)
        return [(np.clip(frames, -_LOUDEST, _LOUDEST) * self._window).astype(np.float32)]

    def _overlap(self, frames: Floats) -> Floats:
        count, hop = len(frames), self._hop
        if not count:
            return np.empty(0, np.float32)
        sums = np.concatenate([self._tail, np.zeros((2, count, hop), np.float32)], axis=1)
        for part in reversed(range(self._size // hop)):  # The oldest frame first, however they were pushed.
            span = slice(part * hop, (part + 1) * hop)
            sums[0, part : part + count] += frames[:, span]
            sums[1, part : part + count] += self._window[span] ** 2
        self._tail = sums[:, count:]
        signal, weight = sums[:, :count].reshape(2, -1)[:, self._lead : self._lead + self._owed]
        self._lead, self._owed = max(0, self._lead - count * hop), self._owed - len(signal)
        return np.asarray(signal / weight)
