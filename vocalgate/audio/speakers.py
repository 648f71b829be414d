"""Speaker layouts, as WAV's channel mask: a bit for each speaker, in the order of the channels.

A mask of 0 says that the channels belong to no speakers, or are in an order that WAV cannot state.
"""

from __future__ import annotations

import struct

FLAC_FIELD = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK"
_STANDARD = {1: 0x4, 2: 0x3, 3: 0x7, 4: 0x33, 5: 0x37, 6: 0x3F, 7: 0x70F, 8: 0x63F}  # As FLAC assumes.
_BY_LABELS, _BY_MASK = 0, 1
# Core Audio's named layouts whose channels are in WAV's order.
_APPLE_LAYOUTS = {100: 0x4, 101: 0x3, 108: 0x33, 113: 0x7, 115: 0x107, 117: 0x37, 121: 0x3F, 125: 0x13F}
_APPLE_LAYOUTS |= {126: 0xFF, 131: 0x103, 132: 0x603, 133: 0xB, 134: 0x10B, 135: 0x3B, 136: 0xF, 137: 0x10F}
_SPEAKER_COUNT = 18


def standard(channels: int) -> int:
    return _STANDARD.get(channels, 0)


def is_implied(mask: int, channels: int) -> bool:
    """Whether this is plain mono or stereo, which needs no statement."""
    return channels <= 2 and mask in (0, standard(channels))


def from_wav(fmt: bytes) -> int | None:
    """From a format chunk. Only the extensible kind states a layout."""
    return int.from_bytes(fmt[20:24], "little") if fmt.startswith(b"\xfe\xff") and len(fmt) >= 24 else None


def from_apple(layout: bytes) -> int | None:
    """From the channel chunk of an AIFF or a CAF."""
    if len(layout) < 12:
        return None
    tag, mask = struct.unpack_from(">II", layout)
    if tag >> 16 == _BY_MASK:
        return int(mask)
    if tag >> 16 != _BY_LABELS:
        return _APPLE_LAYOUTS.get(tag >> 16, 0)
    labels = [int.from_bytes(layout[at : at + 4]) for at in range(12, len(layout) - 19, 20)]
    in_order = labels == sorted(set(labels)) and all(1 <= label <= _SPEAKER_COUNT for label in labels)
    return sum(1 << label - 1 for label in labels) if in_order else 0


def to_apple(mask: int) -> bytes:
    return struct.pack(">III", _BY_MASK << 16, mask, 0)
