"""WAV files whose header does not match their data: cut off, piped, never closed, or past 4 GB."""

from __future__ import annotations

import os
import struct
from contextlib import ExitStack
from dataclasses import dataclass
from typing import IO

from vocalgate.audio.mp3 import open_mp3
from vocalgate.audio.pcm import BITS, unpack
from vocalgate.audio.sndfile import is_placeholder, open_sndfile
from vocalgate.audio.source import TRUNCATED, Blocks, DecodeError, NeedsFfmpeg, Source, block_frames

_EXTENSIBLE = 0xFFFE
_MPEG = (0x50, 0x55)
_SUBTYPES = {(1, 1): "PCM_U8", (1, 2): "PCM_16", (1, 3): "PCM_24", (1, 4): "PCM_32"}
_SUBTYPES |= {(3, 4): "FLOAT", (3, 8): "DOUBLE"}
_MAX_CHUNKS = 1000


@dataclass(frozen=True)
class WavHeader:
    codec: int
    channels: int
    sample_rate: int
    subtype: str | None
    """None for compressed data."""
    data_bytes: int


def read_header(file: IO[bytes]) -> WavHeader:
    """Read up to the first sample. ``file`` may be a pipe."""
    file.read(12)
    fmt, long_size = b"", None
    for _ in range(_MAX_CHUNKS):
        if len(head := file.read(8)) < 8:
            raise DecodeError("the WAV header is cut off or damaged")
        name, size = struct.unpack("<4sI", head)
        if name == b"data":
            break
        body = file.read(min(size + size % 2, 2**16))
        if size > 2**16:
            file.seek(size + size % 2 - len(body), os.SEEK_CUR)
        if name == b"fmt ":
            fmt = body
        elif name == b"ds64":
            long_size = int.from_bytes(body[8:16], "little")
    if name != b"data" or len(fmt) < 16:
        raise DecodeError("the WAV header is damaged")
    codec, channels, sample_rate, _, _, bits = struct.unpack_from("<HHIIHH", fmt)
    if codec == _EXTENSIBLE:
        codec = int.from_bytes(fmt[24:26], "little")
    if long_size is not None and size == 0xFFFFFFFF:
        size = long_size
    return WavHeader(codec, channels, sample_rate, _SUBTYPES.get((codec, (bits + 7) // 8)), size)


def read_pcm(file: IO[bytes], subtype: str, channels: int, size: int) -> Blocks:
    """Yield the next ``size`` bytes as blocks, or as many as there are."""
    step = block_frames(channels) * channels * BITS[subtype] // 8
    while size > 0 and (data := file.read(min(step, size))):
        size -= len(data)
        yield unpack(data, subtype, channels)
    return None


def open_wav(file: IO[bytes], stack: ExitStack, offset: int) -> Source:
    file.seek(offset)
    try:
        header = read_header(file)
    except DecodeError as error:
        try:  # libsndfile knows many ways in which programs misalign their chunks.
            return open_sndfile(file, stack, offset)
        except NeedsFfmpeg:
            raise error from None
    start = file.tell()
    if header.codec in _MPEG:
        return open_mp3(file, start)
    size, problem = _real_size(file, header.data_bytes)
    subtype = header.subtype
    if subtype is None and header.data_bytes == 0 < size:
        raise NeedsFfmpeg("its header states no audio")
    if subtype is None or size <= header.data_bytes:
        try:
            return open_sndfile(file, stack, offset, problem)
        except NeedsFfmpeg:
            if subtype is None:
                raise

    def read(dtype: str) -> Blocks:
        file.seek(start)
        yield from read_pcm(file, subtype, header.channels, size)
        return problem

    return Source(header.sample_rate, header.channels, subtype, read, not subtype.startswith("PCM"))


def _real_size(file: IO[bytes], stated: int) -> tuple[int, str | None]:
    """The bytes of audio from here on, and what is wrong if the header states otherwise."""
    start = file.tell()
    present = file.seek(0, os.SEEK_END) - start
    if stated > present:
        return present, None if is_placeholder(stated) else TRUNCATED
    # Programs that know no RF64 let the 32-bit size wrap.
    stated += (present - stated) // 2**32 * 2**32
    file.seek(start + stated)
    after = file.read(4096)
    if _is_metadata(after, present - stated) or _is_metadata(after[1:], present - stated):
        return stated, None
    if stated == 0 or is_placeholder(stated):
        return present, None
    if len(after) < 4096 or not any(after):  # Padding.
        return stated, None
    return present, "the WAV header states too short a length"


def _is_metadata(data: bytes, room: int) -> bool:
    is_chunk = len(data) >= 8 and all(32 <= byte < 127 for byte in data[:4])
    fits = is_chunk and int.from_bytes(data[4:8], "little") <= room
    return fits or data.startswith((b"ID3", b"TAG", b"APETAGEX", b"LIST", b"id3 "))
