"""How much audio a WAV or AIFF file really holds, whatever its data chunk states."""

from __future__ import annotations

import os
from typing import IO, Literal

from vocalgate.audio.sndfile import is_placeholder
from vocalgate.audio.source import TRUNCATED

_Order = Literal["little", "big"]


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
    return present, "its header states too short a length"


def _is_metadata(data: bytes, room: int, order: _Order) -> bool:
    is_chunk = len(data) >= 8 and all(32 <= byte < 127 for byte in data[:4])
    fits = is_chunk and int.from_bytes(data[4:8], order) <= room
    return fits or data.startswith((b"ID3", b"TAG", b"APETAGEX", b"LIST", b"id3 ", b"RIFF"))
