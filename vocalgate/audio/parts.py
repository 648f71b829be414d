"""Decodes a long file in parts on several threads, to the very samples that one decoder would give.

Each part has a decoder of its own, which starts a little early. It takes over only if those early samples
equal the last ones given, bit for bit, which shows that it is in the same state as the decoder before it.
Otherwise that one reads on. At any error the first decoder catches up and does the rest, because how a
decoder recovers depends on where it started.
"""

from __future__ import annotations

import os
from contextlib import ExitStack, closing, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import soundfile

from vocalgate.audio.pcm import Block
from vocalgate.audio.sndfile import UNKNOWN_LENGTH, Decoder
from vocalgate.audio.source import Blocks, DecodeError
from vocalgate.base.team import Job, Team, current_team

_PART_VALUES = 2**20
_PARTS_A_THREAD = 2
_OVERLAP = 2048
_PROBE = 64
_ERRORS = (DecodeError, OSError, soundfile.LibsndfileError)


class Splitter:
    """Starts further decoders in the file that ``first`` reads, by libsndfile's seek unless overridden."""

    def __init__(self, first: Decoder, file: IO[bytes], offset: int = 0) -> None:
        self.first, self.length = first, first.frames
        self._file, self._offset = file, offset

    def open_at(self, position: int, stack: ExitStack) -> Decoder:
        """A decoder that reads on from ``position``, for the stack to close. Any thread may call this."""
        decoder: Decoder = stack.enter_context(LaterDecoder(self._reopen(stack), self._offset))
        decoder.position = decoder.seek(position)
        return decoder

    def may_follow(self, earlier: int, later: int) -> bool:
        """Whether two decoders that gave the same samples, and had read to these bytes, were at one place."""
        return True

    def may_finish(self, taken: int) -> bool:
        """Whether a later decoder, which took over at this byte, ends as the first would have."""
        return True

    def _reopen(self, stack: ExitStack) -> IO[bytes]:
        again = stack.enter_context(Path(self._file.name).open("rb", buffering=0))  # noqa: SIM115
        if not os.path.sameopenfile(self._file.fileno(), again.fileno()):
            raise DecodeError("it was replaced")
        if again.tell():  # On macOS, opening /dev/stdin only duplicates the descriptor.
            raise DecodeError("its position is shared with the first decoder")
        return again


class LaterDecoder(Decoder):
    """Stops at the stated length, so that it takes no tag after it for damage."""

    def read(self, *, out: Block) -> Block:
        block: Block = super().read(out=out[: self.frames - self.position])
        return block


class _Part(NamedTuple):
    overlap: Block
    taken: int
    """How far into its file the decoder had read after the overlap."""
    blocks: list[Block]
    decoder: Decoder
    owner: ExitStack


class _Failed(Exception):
    """A later decoder cannot be trusted. The argument is the position up to which blocks were given."""


def decode_in_parts(splitter: Splitter, dtype: str) -> Blocks:
    """``splitter.first.decode(dtype)``, sooner if this thread has a team."""
    blocks, team = splitter.first.decode(dtype), current_team()
    if team is None or splitter.length >= UNKNOWN_LENGTH:
        return (yield from blocks)
    try:
        with closing(_Parts(splitter, dtype, team)) as parts:
            return (yield from parts.join(blocks))
    except _Failed as failure:
        given: int = failure.args[0]
    while splitter.first.position < given:
        if next(blocks, None) is None:
            raise DecodeError("it changed while it was read")
    return (yield from blocks)


class _Parts:
    """The parts that are being decoded before their turn, and the decoder whose turn it is."""

    def __init__(self, splitter: Splitter, dtype: str, team: Team) -> None:
        self._splitter, self._dtype, self._team = splitter, dtype, team
        self._current, self._owner = splitter.first, ExitStack()
        # Whole blocks, so that the first decoder can always take over again.
        block = splitter.first.block_size
        self._size = block * max(1, _PART_VALUES // splitter.first.channels // block)
        self._starts = range(self._size, splitter.length - self._size, self._size)
        self._jobs: dict[int, Job[_Part | None]] = {}
        if self._starts and team.spare:
            # glibc keeps free memory up to twice the largest block that it has freed. Without this one, which
            # is never touched, it would return each part's pages to the system and fault them in again.
            np.empty(4 * _PART_VALUES, np.float32)

    def join(self, blocks: Blocks) -> Blocks:
        """Yield the first decoder's ``blocks``, or a part's wherever one fits."""
        first, tail, seam = self._splitter.first, b"", 0
        while True:
            if first.has_failed:
                self._give_up()
            if part := self._take_over(tail):
                blocks, tail = part.decoder.decode(self._dtype), part.blocks[-1][-_OVERLAP:].tobytes()
                seam = part.taken
                while part.blocks:
                    yield part.blocks.pop(0)
                continue
            try:
                block = next(blocks) if self._current is first else self._next_of_later(blocks)
            except StopIteration as end:
                if seam and not self._splitter.may_finish(seam):
                    raise _Failed(self._current.position) from None
                # The caller looks at these to see what follows the sound.
                first.position = self._current.position
                first.file.seek(self._current.file.tell())
                problem: str | None = end.value
                return problem
            tail = block[-_OVERLAP:].tobytes()
            yield block

    def close(self) -> None:
        with self._owner:
            self._give_up()

    def _next_of_later(self, blocks: Blocks) -> Block:
        position = self._current.position
        try:
            return next(blocks)
        except _ERRORS:
            raise _Failed(position) from None
        finally:
            if self._current.has_failed:
                raise _Failed(position)

    def _take_over(self, tail: bytes) -> _Part | None:
        """Start the next parts. If one begins here and follows ``tail``, make its decoder the current one."""
        position, spare = self._current.position, self._team.spare
        # The caller counts too: while it decodes a part it starts no others, and the rest must not run out.
        ahead = _PARTS_A_THREAD * (spare + 1) if spare else 0
        for start in self._starts[position // self._size :][:ahead]:
            if start not in self._jobs:
                self._jobs[start] = self._team.submit(partial(self._decode, start))
        if position not in self._jobs:
            return None
        part, taken = self._team.result(self._jobs[position]), self._current.file.tell()
        if part and not (part.overlap.tobytes() == tail and self._splitter.may_follow(taken, part.taken)):
            self._give_up()  # A decoder has slipped on something, so no later part would fit either.
            return None
        del self._jobs[position]
        if part:
            self._owner.close()
            self._current = part.decoder
            self._owner.push(part.owner)
        return part

    def _give_up(self) -> None:
        self._starts = range(0)
        while self._jobs:
            if part := self._team.drop(self._jobs.popitem()[1]):
                part.owner.close()

    def _decode(self, start: int) -> _Part | None:
        """None unless all went well."""
        with suppress(*_ERRORS), ExitStack() as stack:
            decoder = self._splitter.open_at(start - _OVERLAP, stack)
            overlap = next(decoder.decode(self._dtype, _OVERLAP), None)
            if overlap is None or decoder.position != start or not _is_distinctive(overlap):
                return None
            taken = decoder.file.tell()
            blocks = list(islice(decoder.decode(self._dtype), self._size // decoder.block_size))
            if decoder.position == start + self._size and not decoder.has_failed:
                return _Part(overlap, taken, blocks, decoder, stack.pop_all())
        return None


def _is_distinctive(overlap: Block) -> bool:
    """Silence or a steady tone would also fit at another place, or after another state of the decoder."""
    data, first, last = overlap.tobytes(), overlap[:_PROBE].tobytes(), overlap[-_PROBE:].tobytes()
    return data.find(first, 1) < 0 and data.find(last, 0, -1) < 0
