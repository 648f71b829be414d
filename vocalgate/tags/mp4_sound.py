"""Sums up the sound of an MP4 without mutagen, so that a tagged copy can be held against its original."""

from __future__ import annotations

import os
import zlib
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from vocalgate.tags.container import Unsafe

_PADDING = (b"free", b"skip")
_WAY_TO_THE_TABLES = (b"trak", b"mdia", b"minf", b"stbl")
_OFFSET_TYPES = {b"stco": ">u4", b"co64": ">u8"}


class _Box(NamedTuple):
    name: bytes
    start: int
    """Where its content starts."""
    end: int


def sound_digest(file: IO[bytes]) -> list[tuple[bytes, int]]:
    """A checksum of every box but the tags. Two files with equal digests hold the same packets.

    A chunk's offset counts from the box that it points into, so media that moved with its index still match.
    """
    boxes = [box for box in _boxes(file, 0, file.seek(0, os.SEEK_END)) if box.name not in _PADDING]
    media = [box for box in boxes if box.name != b"moov"]
    digest = [(box.name, _checksum(file, box)) for box in media]
    for index in (box for box in boxes if box.name == b"moov"):
        digest += _index_digest(file, index, media)
    return digest


def _index_digest(file: IO[bytes], parent: _Box, media: list[_Box]) -> Iterator[tuple[bytes, int]]:
    for box in _boxes(file, parent.start, parent.end):
        if box.name in _WAY_TO_THE_TABLES:
            yield box.name, 0
            yield from _index_digest(file, box, media)
        elif box.name in _OFFSET_TYPES:
            file.seek(box.start + 8)
            offsets = np.frombuffer(file.read(box.end - box.start - 8), _OFFSET_TYPES[box.name])
            yield box.name, zlib.crc32(_relative(offsets.astype(np.int64), media).tobytes())
        elif box.name not in _PADDING and (parent.name, box.name) != (b"moov", b"udta"):
            yield box.name, _checksum(file, box)


def _relative(offsets: np.ndarray, media: list[_Box]) -> np.ndarray:
    """Each offset as the number of its box, and its place in that."""
    starts, ends = np.array([(box.start, box.end) for box in media]).T
    owners = np.searchsorted(starts, offsets, side="right") - 1
    if (owners < 0).any() or (offsets > ends[owners]).any():
        raise Unsafe("its index would not match its sound")
    return np.stack([owners, offsets - starts[owners]])


def _boxes(file: IO[bytes], position: int, end: int) -> Iterator[_Box]:
    while position + 8 <= end:
        file.seek(position)
        header = file.read(16)
        size, length = int.from_bytes(header[:4], "big"), 8
        if size == 1:
            size, length = int.from_bytes(header[8:], "big"), 16
        size = size or end - position
        if not length <= size <= end - position:
            raise Unsafe("its headers do not match its length")
        yield _Box(header[4:8], position + length, position + size)
        position += size


def _checksum(file: IO[bytes], box: _Box) -> int:
    checksum = 0
    file.seek(box.start)
    for position in range(box.start, box.end, 2**20):
        checksum = zlib.crc32(file.read(min(2**20, box.end - position)), checksum)
    return checksum
