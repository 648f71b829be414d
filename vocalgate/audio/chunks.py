"""The chunks of WAV and AIFF files: what they hold, and how much audio, whatever the header states."""

from __future__ import annotations

import os
import re
import struct
from collections.abc import Iterator
from typing import IO, Literal

from vocalgate.audio.id3 import id3_size
from vocalgate.audio.sndfile import is_placeholder
from vocalgate.audio.source import TRUNCATED, UNDERSTATED

MAX_CHUNKS = 1000

_FILE_START = re.compile(rb"RIFF....WAVE|FORM....AIF[FC]|fLaC\0\0\0\x22|OggS\0\x02|....ftyp", re.DOTALL)
_MPEG_FRAME = re.compile(rb"\xff[\xf2-\xf5\xfa-\xfd]")
_Order = Literal["little", "big"]


def walk(file: IO[bytes], order: str, limit: int = MAX_CHUNKS) -> Iterator[tuple[bytes, int]]:
    """Each chunk's name and stated size, from here on, with the file at its body. ``order`` is struct's."""
    long_size = None
    for _ in range(limit):
        if len(head := file.read(8)) < 8:
            return
        name, size = struct.unpack(f"{order}4sI", head)
        start = file.tell()
        if name == b"ds64":
            long_size = int.from_bytes(file.read(min(size, 16))[8:], "little")
            file.seek(start)
        elif name == b"data" and size == 0xFFFFFFFF and long_size is not None:
            size = long_size
        yield name, size
        file.seek(min(start + size + size % 2, file.seek(0, os.SEEK_END)))


def real_size(file: IO[bytes], start: int, stated: int, order: _Order = "little") -> tuple[int, str | None]:
    """The bytes of audio from ``start`` on, and what is wrong if the header states otherwise."""
    present = file.seek(0, os.SEEK_END) - start
    if stated > present:
        return present, None if is_placeholder(stated) else TRUNCATED
    # Programs that know no RF64 let the 32-bit size wrap.
    stated += (present - stated) // 2**32 * 2**32
    file.seek(start + stated)
    after = file.read(4096)
    if any(_is_metadata(after[padding:], present - stated, order) for padding in (0, 1)):
        return stated, None
    if stated == 0 or is_placeholder(stated):
        return present, None
    if len(after) < 4096 or not any(after):  # Padding.
        return stated, None
    return present, UNDERSTATED


def joined_file(file: IO[bytes], offset: int, sound_end: int, order: _Order = "little") -> int | None:
    """Where a file begins that was joined to the one at ``offset``. Padding and tags may come between."""
    file.seek(offset + 4)
    end = file.seek(max(sound_end, offset + 8 + int.from_bytes(file.read(4), order)))
    after = file.read(256)
    if start := _FILE_START.search(after):
        return end + start.start()
    if (at := after.find(b"ID3")) >= 0 and (size := id3_size(after[at:])):
        file.seek(end + at + size)
        if _FILE_START.match(head := file.read(12)) or _MPEG_FRAME.match(head):
            return end + at
    return None


def _is_metadata(data: bytes, room: int, order: _Order) -> bool:
    is_chunk = len(data) >= 8 and all(32 <= byte < 127 for byte in data[:4])
    fits = is_chunk and int.from_bytes(data[4:8], order) <= room
    return fits or data.startswith((b"ID3", b"TAG", b"APETAGEX", b"LIST", b"id3 ", b"RIFF", b"FORM"))
