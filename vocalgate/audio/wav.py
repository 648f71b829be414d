"""WAV and Wave64, even if the header belies the data: cut off, piped, never closed, or past 4 GB."""

from __future__ import annotations

import os
import re
import struct
from contextlib import ExitStack
from typing import IO, NamedTuple

from vocalgate.audio.chunks import MAX_CHUNKS, joined_file, real_size
from vocalgate.audio.pcm import BITS, unpack
from vocalgate.audio.sndfile import open_sndfile
from vocalgate.audio.source import STATES_NO_AUDIO, Blocks, DecodeError, NeedsFfmpeg, Source, block_frames

_EXTENSIBLE = 0xFFFE
_MPEG = (0x50, 0x55)
_SUBTYPES = {(1, 1): "PCM_U8", (1, 2): "PCM_16", (1, 3): "PCM_24", (1, 4): "PCM_32"}
_SUBTYPES |= {(3, 4): "FLOAT", (3, 8): "DOUBLE"}
_SEARCHED = 2**20
_FORMAT_CHUNK = re.compile(rb"fmt [\x10-\x40]\0\0\0(.{16,64})", re.DOTALL)
# Surround CDs and S/PDIF captures hold DTS or AC-3 frames, marked as PCM. Read as such, they are loud noise.
_BITSTREAM = re.compile(
    rb"\xff\x1f\0\xe8[\xf0-\xff]\x07|\xfe\x7f\x01\x80.[\xfc-\xff]|\x72\xf8\x1f\x4e", re.DOTALL
)


class WavHeader(NamedTuple):
    codec: int
    channels: int
    sample_rate: int
    subtype: str | None
    """None for compressed data."""
    frame_bytes: int
    data_bytes: int


def read_header(file: IO[bytes]) -> WavHeader:
    """Read up to the first sample. ``file`` may be a pipe, which ``chunks.walk`` cannot take."""
    file.read(12)
    fmt, long_size = b"", None
    for _ in range(MAX_CHUNKS):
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
    if long_size is not None and size == 0xFFFFFFFF:
        size = long_size
    return _parse_format(fmt, size)


def _parse_format(fmt: bytes, data_bytes: int) -> WavHeader:
    codec, channels, sample_rate, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", fmt)
    if codec == _EXTENSIBLE:
        codec = int.from_bytes(fmt[24:26], "little")
    width = (bits + 7) // 8 or frame_bytes // max(1, channels)
    return WavHeader(codec, channels, sample_rate, _SUBTYPES.get((codec, width)), frame_bytes, data_bytes)


def _salvage_header(file: IO[bytes], offset: int) -> WavHeader | None:
    """Search for the two chunks that matter, where others lack their padding or state a wrong size."""
    file.seek(offset)
    head = file.read(_SEARCHED)
    file.seek(max(offset, file.seek(0, os.SEEK_END) - _SEARCHED))
    fmt = _FORMAT_CHUNK.search(head) or _FORMAT_CHUNK.search(file.read())
    data = re.search(rb"data(....)", head, re.DOTALL)
    if fmt is None or data is None:
        return None
    file.seek(offset + data.end())
    return _parse_format(fmt[1], int.from_bytes(data[1], "little"))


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
            if (salvaged := _salvage_header(file, offset)) is None:
                raise error from None
        header = salvaged
    start = file.tell()
    if header.codec in _MPEG:
        from vocalgate.audio.mp3 import open_mp3

        return open_mp3(file, start)
    if header.subtype == "PCM_16" and len(_BITSTREAM.findall(file.read(2**15))) > 2:
        raise NeedsFfmpeg("it holds DTS or AC-3 surround")
    size, problem = real_size(file, start, header.data_bytes)
    if header.subtype is None and header.data_bytes == 0 < size:
        raise NeedsFfmpeg(STATES_NO_AUDIO)

    def following() -> int | None:
        return joined_file(file, offset, start + size)

    if header.subtype is None or size <= header.data_bytes:
        try:
            source = open_sndfile(file, stack, offset, problem)
        except NeedsFfmpeg:
            if header.subtype is None:
                raise
        else:
            # libsndfile takes several times as long as numpy to widen packed 24-bit samples.
            if not (
                source.subtype == header.subtype == "PCM_24" and header.frame_bytes == 3 * header.channels
            ):
                return source._replace(following=following)
    return _open_pcm(file, header, start, size, problem)._replace(following=following)


def open_wave64(file: IO[bytes], stack: ExitStack, offset: int) -> Source:
    """Sony's 64-bit WAV, whose floats libsndfile takes for integers if the header is the extensible kind."""
    file.seek(offset)
    fmt = re.search(rb"fmt \xf3\xac\xd3\x11.{16}(.{26})", file.read(2**16), re.DOTALL)
    source = open_sndfile(file, stack, offset)
    if fmt and _parse_format(fmt[1], 0).subtype not in (None, source.subtype):
        raise NeedsFfmpeg("a Wave64 file with an extensible header")
    return source


def _open_pcm(file: IO[bytes], header: WavHeader, start: int, size: int, problem: str | None) -> Source:
    subtype = header.subtype
    assert subtype is not None

    def read(dtype: str) -> Blocks:
        file.seek(start)
        yield from read_pcm(file, subtype, header.channels, size)
        return problem

    return Source(header.sample_rate, header.channels, subtype, read, not subtype.startswith("PCM"))
