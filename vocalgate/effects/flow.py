"""Blocks of audio on their way through effects that answer late."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from vocalgate.audio.pcm import Block

MAX_LATENCY_SECONDS = 30


class Processor(Protocol):
    """A stream through effects.

    Output sample ``n`` matches input sample ``n``, up to ``latency`` samples late.
    """

    @property
    def latency(self) -> int: ...

    def push(self, block: Block, /) -> Block:
        """Take ``(frames, channels)``, and return the frames that are ready."""


class Fifo:
    """A queue of audio frames that are put and taken in different amounts.

    It does not copy what it is given.
    """

    def __init__(self, channels: int) -> None:
        self._blocks: deque[Block] = deque()
        self._channels, self._frames = channels, 0

    def __len__(self) -> int:
        return self._frames

    def put(self, block: Block) -> None:
        if len(block):
            self._blocks.append(block)
            self._frames += len(block)

    def take(self, count: int) -> Block:
        """Remove the oldest ``count`` frames, and return them as a new contiguous array."""
        if not count:
            return np.empty((0, self._channels), np.float32)
        parts = []
        self._frames -= count
        while count:
            block = self._blocks.popleft()
            if len(block) > count:
                self._blocks.appendleft(block[count:])
            parts.append(block[:count])
            count -= len(parts[-1])
        return np.ascontiguousarray(np.concatenate(parts))


class Sum:
    """Adds streams that each arrive at their own pace."""

    def __init__(self, streams: int, channels: int) -> None:
        self._queues = [Fifo(channels) for _ in range(streams)]

    def push(self, blocks: Sequence[Block]) -> Block:
        for queue, block in zip(self._queues, blocks, strict=True):
            queue.put(block)
        ready = min(map(len, self._queues))
        first, *others = (queue.take(ready) for queue in self._queues)
        total: Block = sum(others, first)
        return total
