"""Just enough of Matroska (RFC 9559) to take PCM and its timestamps from the ffmpeg program's pipe."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import IO, NamedTuple

SEGMENT = 0x18538067
_PARENTS = {SEGMENT, 0x1654AE6B, 0xAE, 0xE1, 0x1F43B675, 0xA0}  # Tracks, entry, audio, cluster, block group.
_RATE, _CHANNELS, _CLUSTER_TIME = 0xB5, 0x9F, 0xE7
_BLOCKS = (0xA3, 0xA1)


class Packet(NamedTuple):
    milliseconds: int
    sample_rate: int
    channels: int
    data: memoryview


def read_packets(stream: IO[bytes]) -> Iterator[Packet]:
    """The packets of a stream with one track, until it ends or breaks off."""
    rate = channels = cluster_time = 0
    while element := read_element(stream):
        name, size = element
        if name in _PARENTS:
            continue
        if size is None or len(body := stream.read(size)) < size:
            return
        if name in _BLOCKS:  # The track's number, a time within the cluster, flags, and then the data.
            time = cluster_time + int.from_bytes(body[1:3], signed=True)
            yield Packet(time, rate, channels, memoryview(body)[4:])
        elif name == _CLUSTER_TIME:
            cluster_time = int.from_bytes(body)
        elif name == _CHANNELS:
            channels = int.from_bytes(body)
        elif name == _RATE:
            rate = round(struct.unpack(">d" if size == 8 else ">f", body)[0])


def read_element(stream: IO[bytes]) -> tuple[int, int | None] | None:
    """The next element's ID and the size of its body, which may be unknown; None at the end."""
    if not (name := _read_number(stream)) or not (size := _read_number(stream)):
        return None
    all_ones = 2 ** (7 * len(size)) - 1
    value = int.from_bytes(size) & all_ones
    return int.from_bytes(name), None if value == all_ones else value


def _read_number(stream: IO[bytes]) -> bytes:
    """The leading zeros of its first byte count the bytes that follow."""
    first = stream.read(1)
    return first + stream.read(8 - first[0].bit_length()) if first.strip(b"\0") else b""
