"""Runs any pedalboard plugin or board on a stream, aligned, and alike for any block size."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pedalboard
from pedalboard import Plugin

from vocalgate.audio.pcm import Block
from vocalgate.effects.flow import MAX_LATENCY_SECONDS, Fifo, Processor, Sum
from vocalgate.errors import EffectError, VocalgateWarning

# More than any channel count, since pedalboard guesses the channel axis from the shape.
_BLOCK = 256
# With reset=False these lose their input at every call, and give silence.
_CANNOT_STREAM = (pedalboard.PitchShift, pedalboard.GSMFullRateCompressor)


def host(board: Plugin, sample_rate: int, channels: int) -> Processor:
    """Reset the board, and start a stream through it."""
    if channels > 2 and any(isinstance(plugin, pedalboard.Reverb) for plugin in plugins(board)):
        warnings.warn(f"Reverb does nothing to {channels} channels", VocalgateWarning, stacklevel=2)
    stages: list[Processor] = []
    for apart, run in itertools.groupby(_series(board), _needs_own_stage):
        if not apart:
            stages.append(_Streamed(pedalboard.Chain(list(run)), sample_rate, channels))
            continue
        for plugin in run:
            if isinstance(plugin, pedalboard.Mix):
                stages.append(_Parallel([host(part, sample_rate, channels) for part in plugin], channels))
            else:
                stages.append(_Windowed(plugin, sample_rate, channels))
    return _Series(stages)


def plugins(board: Plugin) -> Iterator[Plugin]:
    """List every effect in a board, however deeply nested."""
    for plugin in _series(board):
        if isinstance(plugin, pedalboard.Mix):
            for part in plugin:
                yield from plugins(part)
        else:
            yield plugin


def _series(board: Plugin | None) -> Iterator[Plugin]:
    if isinstance(board, pedalboard.Chain):
        for part in board:
            yield from _series(part)
    elif board is not None:
        yield board


def _needs_own_stage(plugin: Plugin) -> bool:
    # A streamed Mix does not line up branches whose latencies differ.
    return isinstance(plugin, _CANNOT_STREAM) or (isinstance(plugin, pedalboard.Mix) and len(plugin) > 0)


class _Series:
    def __init__(self, stages: Sequence[Processor]) -> None:
        self._stages = stages
        self.latency = sum(stage.latency for stage in stages)

    def push(self, block: Block, /) -> Block:
        for stage in self._stages:
            block = stage.push(block)
        return block


class _Parallel:
    def __init__(self, branches: Sequence[Processor], channels: int) -> None:
        self._branches, self._sum = branches, Sum(len(branches), channels)
        self.latency = max(branch.latency for branch in branches)

    def push(self, block: Block, /) -> Block:
        return self._sum.push([branch.push(block) for branch in self._branches])


class _Streamed:
    """Feeds a plugin blocks of one size, since a change of size resets it.

    pedalboard drops a plugin's latency from the start of its output. Few plugins state it, so it is measured.
    """

    def __init__(self, board: Plugin, sample_rate: int, channels: int) -> None:
        self._board, self._sample_rate, self._waiting = board, sample_rate, Fifo(channels)
        silence, sent, received, behind = np.zeros((_BLOCK, channels), np.float32), 0, 0, 0
        with _plugin_errors():
            board.reset()
            while received < 32 * _BLOCK:
                sent, received = sent + _BLOCK, received + len(self.push(silence))
                behind = max(behind, sent - received)
                if behind > MAX_LATENCY_SECONDS * sample_rate:
                    raise EffectError("an effect gives no output")
            board.reset()
        # One block to gather the input, and one for effects whose lag wavers.
        self.latency = behind + _BLOCK * (2 if behind else 1)

    def push(self, block: Block, /) -> Block:
        self._waiting.put(block)
        whole = self._waiting.take(len(self._waiting) // _BLOCK * _BLOCK)
        parts = [whole[:0].T]
        with _plugin_errors():
            for start in range(0, len(whole), _BLOCK):
                part = np.ascontiguousarray(whole[start : start + _BLOCK].T)
                done = self._board.process(part, self._sample_rate, _BLOCK, False)
                parts.append(done.reshape(len(part), -1))
        return np.concatenate(parts, axis=1).T


class _Windowed:
    """Runs a plugin afresh on overlapping windows, and splices each pair where they differ least."""

    def __init__(self, plugin: Plugin, sample_rate: int, channels: int) -> None:
        self._plugin, self._sample_rate, self._waiting = plugin, sample_rate, Fifo(channels)
        self._hop, self._overlap = 3 * sample_rate, sample_rate // 2
        self._tail: Block | None = None
        self.latency = self._hop + self._overlap

    def push(self, block: Block, /) -> Block:
        self._waiting.put(block)
        parts = [block[:0]]
        while len(self._waiting) >= self.latency:
            held = self._waiting.take(len(self._waiting))
            self._waiting.put(held[self._hop :])
            window = np.ascontiguousarray(held[: self.latency].T)
            with _plugin_errors():
                done = (self._plugin.process(window, self._sample_rate) if window.any() else window).T
            if self._tail is not None:
                done[: self._overlap] = _splice(self._tail, done[: self._overlap])
            self._tail = done[self._hop :]
            parts.append(done[: self._hop])
        return np.concatenate(parts)


def _splice(old: Block, new: Block) -> Block:
    """Crossfade briefly from ``old`` to ``new``, away from their ends, where the plugin has not settled."""
    margin, width = len(old) // 4, len(old) // 25
    difference = np.cumsum(np.square(old - new, dtype=np.float64).sum(axis=1))[margin:-margin]
    start = margin + int(np.argmin(difference[width:] - difference[:-width]))
    share = np.clip((np.arange(len(old)) - start) / width, 0, 1)[:, np.newaxis]
    spliced: Block = old * (1 - share) + new * share
    return spliced


@contextmanager
def _plugin_errors() -> Iterator[None]:
    try:
        yield
    except (ValueError, RuntimeError) as error:
        raise EffectError(" ".join(str(error).split())) from error
