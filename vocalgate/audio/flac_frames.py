"""Finds FLAC frames whose rate, channel count or depth is not the file's (RFC 9639, section 9.1).

libsndfile plays such frames at the wrong speed or stops at them, so they are looked for before decoding.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

_RATES = [0, 88_200, 176_400, 192_000, 8000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 96_000]
_RATE_UNITS = {12: 1000, 13: 1, 14: 10}
_BLOCK_SIZES = [0, 192, 576, 1152, 2304, 4608, 0, 0, *(256 << n for n in range(8))]
_DEPTHS = [0, 8, 12, 0, 16, 20, 24, 32]
_LONGEST_HEADER = 16
_STEP = 2**18


class FlacFormat(NamedTuple):
    sample_rate: int
    channels: int
    bits: int


def stated_layout(file: IO[bytes], offset: int) -> FlacFormat:
    """From the STREAMINFO block of the FLAC file that starts at ``offset``."""
    file.seek(offset + 18)
    fields = int.from_bytes(file.read(4).ljust(4, b"\0"))
    return FlacFormat(fields >> 12, (fields >> 9 & 7) + 1, (fields >> 4 & 31) + 1)


def other_layouts(file: IO[bytes], offset: int, stated: FlacFormat) -> set[FlacFormat]:
    """Bytes may pass for one frame's header by chance, so two with consecutive numbers are needed."""
    expected: set[tuple[FlacFormat, int]] = set()
    found: set[FlacFormat] = set()
    usual: set[bytes] = set()
    for header in _candidates(file, _skip_metadata(file, offset)):
        if header[2:4] in usual or (frame := _parse(header, stated)) is None:
            continue
        layout, number, following = frame
        if layout == stated:
            if header[2] & 15 not in _RATE_UNITS:
                usual.add(header[2:4])
        elif (layout, number) in expected:
            found.add(layout)
        else:
            expected.add((layout, following))
    return found


def frame_numbers(file: IO[bytes], stated: FlacFormat) -> Iterator[int]:
    """The number in each header from the position on. It counts frames, or samples if their sizes vary."""
    for header in _candidates(file, file.tell()):
        if (frame := _parse(header, stated)) and frame[0] == stated:
            yield frame[1]


def _skip_metadata(file: IO[bytes], offset: int) -> int:
    position, is_last = offset + 4, False
    while not is_last:
        file.seek(position)
        head = file.read(4)
        position, is_last = position + 4 + int.from_bytes(head[1:]), not any(head) or head[0] >= 0x80
    return position


def _candidates(file: IO[bytes], position: int) -> Iterator[bytes]:
    """What starts with a frame's sync code, 0xFFF8 or 0xFFF9."""
    while True:
        file.seek(position)
        data = file.read(_STEP + _LONGEST_HEADER)
        if len(data) < _LONGEST_HEADER:
            return
        values = np.frombuffer(data, np.uint8)[: _STEP + 1]
        for at in np.flatnonzero((values[:-1] == 0xFF) & (values[1:] | 1 == 0xF9)).tolist():
            yield data[at : at + _LONGEST_HEADER].ljust(_LONGEST_HEADER, b"\0")
        position += _STEP


def _parse(header: bytes, stated: FlacFormat) -> tuple[FlacFormat, int, int] | None:
    """A frame's layout, its number and the next frame's; None if this is no header."""
    size_code, rate_code, channel_code = header[2] >> 4, header[2] & 15, header[3] >> 4
    ones = 8 - (header[4] ^ 0xFF).bit_length()  # The number is coded as in UTF-8.
    if not size_code or rate_code == 15 or channel_code > 10 or header[3] & 1 or ones in (1, 8):
        return None
    number, at = header[4] & 0x7F >> ones, 4 + max(1, ones)
    for byte in header[5:at]:
        number = number << 6 | byte & 63
    size = _BLOCK_SIZES[size_code]
    if not size:
        size, at = int.from_bytes(header[at : at + size_code - 5]) + 1, at + size_code - 5
    if rate_code in _RATE_UNITS:
        width = 1 if rate_code == 12 else 2
        rate, at = int.from_bytes(header[at : at + width]) * _RATE_UNITS[rate_code], at + width
    else:
        rate = _RATES[rate_code] or stated.sample_rate
    if _crc8(header[: at + 1]):
        return None
    channels, bits = channel_code + 1 if channel_code < 8 else 2, _DEPTHS[header[3] >> 1 & 7] or stated.bits
    return FlacFormat(rate, channels, bits), number, number + (size if header[1] & 1 else 1)


def _crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc << 1 ^ 0x107 if crc & 0x80 else crc << 1
    return crc
