"""Whether a container ends before its own structure does. FFmpeg says so only in its log, if at all."""

from __future__ import annotations

import io
import os
from typing import IO

from vocalgate.audio import mp4
from vocalgate.audio.matroska import SEGMENT, read_element
from vocalgate.audio.sndfile import is_placeholder

_ASF_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_OGG_PAGE = 2**16  # At most.


def is_cut_short(file: IO[bytes], start: int) -> bool:
    """Knows MP4, Matroska, AVI, ASF, FLV, Ogg, CAF, Wave64 and MPEG-TS. False for anything else."""
    size = file.seek(0, os.SEEK_END) - start
    head = _read(file, start, 2**16)
    if head[4:8] in mp4.STARTS:
        return mp4.is_cut_short(file, start)
    if head.startswith(b"\x1aE\xdf\xa3"):
        return _matroska_size(head) > size
    if head.startswith(b"RIFF") and head[8:12] == b"AVI ":
        stated = int.from_bytes(head[4:8], "little")
        return stated + 8 > size and not is_placeholder(stated)
    if head.startswith(b"0&\xb2u") and (at := head.find(_ASF_PROPERTIES)) > 0:
        is_broadcast = int.from_bytes(head[at + 88 : at + 89]) & 1
        return not is_broadcast and int.from_bytes(head[at + 40 : at + 48], "little") > size
    if head.startswith(b"riff"):
        stated = int.from_bytes(head[16:24], "little")
        return stated > size and not is_placeholder(stated)
    if head.startswith(b"caff") and (at := head.find(b"data")) > 0:
        return at + 12 + int.from_bytes(head[at + 4 : at + 12], signed=True) > size
    if head.startswith(b"FLV"):  # Each tag is followed by its own length.
        last = int.from_bytes(_read(file, start + size - 4, 4))
        return last > size or int.from_bytes(_read(file, start + size - 3 - last, 3)) + 11 != last
    if head.startswith(b"OggS"):  # The last page says that it is the last.
        page = _read(file, start + max(0, size - _OGG_PAGE), _OGG_PAGE).rpartition(b"OggS\0")[2]
        return len(page) < 22 or not page[0] & 4 or 22 + page[21] + sum(page[22:][: page[21]]) > len(page)
    return any(head[first::step][:3] == b"GGG" and size % step for first, step in ((0, 188), (4, 192)))


def _matroska_size(head: bytes) -> int:
    """The size that the file states, or 0 if it was written as a stream."""
    stream = io.BytesIO(head)
    if (header := read_element(stream)) and header[1] is not None:
        stream.seek(header[1], os.SEEK_CUR)
        if (segment := read_element(stream)) and segment[0] == SEGMENT and segment[1] is not None:
            return stream.tell() + segment[1]
    return 0


def _read(file: IO[bytes], position: int, size: int) -> bytes:
    file.seek(max(0, position))
    return file.read(size)
