"""AIFF, including recordings that were never closed and so state less audio than they hold."""

from __future__ import annotations

import struct
from contextlib import ExitStack
from typing import IO

from vocalgate.audio.chunks import joined_file, real_size, walk
from vocalgate.audio.sndfile import as_source, excerpt, open_sndfile
from vocalgate.audio.source import Source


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
        if joined := joined_file(file, offset, start + size, "big"):  # libsndfile refuses a second header.
            first = stack.enter_context(excerpt(file, [(offset, joined)]))
            return as_source(first, problem)._replace(following=lambda: joined)
    return open_sndfile(file, stack, offset)


def _find_sound(file: IO[bytes], position: int) -> tuple[int, int] | None:
    """Where the sound chunk starts, and the bytes of audio that it states."""
    file.seek(position)
    for name, size in walk(file, ">"):
        if name == b"SSND" and len(file.read(8)) == 8:
            return file.tell() - 16, max(0, size - 8)
    return None
