"""What FFmpeg does not tell of an MP4 or QuickTime file. ``start`` is where that begins in ``file``."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator
from typing import IO

STARTS = (b"ftyp", b"moov", b"mdat", b"wide", b"free")
_MAX_BOXES = 10**6
_ENCRYPTED = (b"enca", b"drms", b"aavd")  # Common Encryption, iTunes' FairPlay, and Audible.


def is_cut_short(file: IO[bytes], start: int) -> bool:
    whole = _extent(file, start)
    boxes = _boxes(file, whole)
    return any(kind in (b"mdat", b"moof", b"moov") and body.stop > whole.stop for kind, body in boxes)


def lacks_index(file: IO[bytes], start: int) -> bool:
    whole = _extent(file, start)
    return bool(whole) and not list(_find(file, whole, b"moov"))


def is_joined(file: IO[bytes], start: int) -> bool:
    """Whether another MP4 follows. FFmpeg reads on only through fragments."""
    kinds = [kind for kind, _ in _boxes(file, _extent(file, start))]
    return kinds.count(b"moov") > 1 and kinds.count(b"ftyp") > 1 and b"moof" not in kinds


def is_encrypted(file: IO[bytes], start: int, track: int) -> bool:
    """Of an audio track, counted from 1. FFmpeg would decode it without the key, to scraps of noise."""
    sounds = [
        media
        for media in _find(file, _extent(file, start), b"moov", b"trak", b"mdia")
        if any(_read(file, handler.start + 8, 4) == b"soun" for handler in _find(file, media, b"hdlr"))
    ]
    tables = _find(file, sounds[track - 1], b"minf", b"stbl", b"stsd") if track <= len(sounds) else ()
    return any(_read(file, table.start + 12, 4) in _ENCRYPTED for table in tables)


def _extent(file: IO[bytes], start: int) -> range:
    """Empty for a file of another kind."""
    return range(start, file.seek(0, os.SEEK_END) if _read(file, start + 4, 4) in STARTS else start)


def _find(file: IO[bytes], span: range, name: bytes, *further: bytes) -> Iterator[range]:
    """The content of each whole box at this path."""
    for kind, body in _boxes(file, span):
        if kind == name and body.stop <= span.stop:
            yield from _find(file, body, *further) if further else [body]


def _boxes(file: IO[bytes], span: range) -> Iterator[tuple[bytes, range]]:
    """Each box's kind and content. The last may reach past the end."""
    position = span.start
    for _ in range(_MAX_BOXES):
        if position >= span.stop:
            return
        size, kind, long_size = struct.unpack(">I4sQ", _read(file, position, 16).ljust(16, b"\0"))
        header, size = (16, long_size) if size == 1 else (8, size)
        if size < header:
            return
        yield kind, range(position + header, position + size)
        position += size


def _read(file: IO[bytes], position: int, size: int) -> bytes:
    file.seek(position)
    return file.read(size)
