"""AIFF, including recordings that were never closed and so state less audio than they hold."""

from __future__ import annotations

import struct
from contextlib import ExitStack
from typing import IO

from vocalgate.audio.chunks import real_size
from vocalgate.audio.sndfile import as_source, excerpt, open_sndfile
from vocalgate.audio.source import Source

_MAX_CHUNKS = 1000


def open_aiff(file: IO[bytes], stack: ExitStack, offset: int) -> Source:
    if (sound := _find_sound(file, offset + 12)) is not None:
        chunk, stated = sound
        start = chunk + 16  # The chunk's name and size, and two fields of its own.
        size, problem = real_size(file, start, stated, "big")
        total = start + size - offset - 8
        if stated < size and total < 2**32:
            form, ssnd = struct.pack(">4sI", b"FORM", total), struct.pack(">4sI", b"SSND", size + 8)
            mended = excerpt(file, [form, (offset + 8, chunk), ssnd, (chunk + 8, start + size)])
            return as_source(stack.enter_context(mended), problem)
    return open_sndfile(file, stack, offset)


def _find_sound(file: IO[bytes], position: int) -> tuple[int, int] | None:
    """Where the sound chunk starts, and the bytes of audio that it states."""
    for _ in range(_MAX_CHUNKS):
        file.seek(position)
        if len(head := file.read(16)) < 16:
            break
        name, size = struct.unpack_from(">4sI", head)
        if name == b"SSND":
            return position, max(0, size - 8)
        position += 8 + size + size % 2
    return None
