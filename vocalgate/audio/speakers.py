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
_SPEAKERS = "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR"
_BITS = {name: 1 << bit for bit, name in enumerate(_SPEAKERS.split())}
# As `ffmpeg -layouts` lists them.
_FFMPEG_LAYOUTS = {
    "mono": 0x4, "stereo": 0x3, "2.1": 0xB, "3.0": 0x7, "3.0(back)": 0x103, "3.1": 0xF, "4.0": 0x107,
    "quad": 0x33, "quad(side)": 0x603, "4.1": 0x10F, "5.0": 0x37, "5.0(side)": 0x607, "5.1": 0x3F,
    "5.1(side)": 0x60F, "6.0": 0x707, "6.0(front)": 0x6C3, "hexagonal": 0x137, "6.1": 0x70F,
    "6.1(back)": 0x13F, "6.1(front)": 0x6CB, "7.0": 0x637, "7.0(front)": 0x6C7, "7.1": 0x63F,
    "7.1(wide)": 0xFF, "7.1(wide-side)": 0x6CF, "octagonal": 0x737,
}  # fmt: skip


def standard(channels: int) -> int:
    return _STANDARD.get(channels, 0)


def is_implied(mask: int, channels: int) -> bool:
    """Whether this is plain mono or stereo, which needs no statement."""
    return channels <= 2 and mask in (0, standard(channels))


def from_wav(fmt: bytes) -> int | None:
    """From a format chunk. Only the extensible kind states a layout."""
    return int.from_bytes(fmt[20:24], "little") if fmt.startswith(b"\xfe\xff") and len(fmt) >= 24 else None


def from_ffmpeg(name: str, channels: int) -> int | None:
    """From a name such as ``4.0`` or ``2 channels (FC+LFE)``. None unless it accounts for every channel."""
    bits = [_BITS.get(speaker, 0) for speaker in name.rpartition("(")[2].rstrip(")").split("+")]
    mask = _FFMPEG_LAYOUTS.get(name, sum(bits) if bits == sorted(set(bits)) else 0)
    return mask if mask.bit_count() == channels else None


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
    in_order = labels == sorted(set(labels)) and all(1 <= label <= len(_BITS) for label in labels)
    return sum(1 << label - 1 for label in labels) if in_order else 0


def to_apple(mask: int) -> bytes:
    return struct.pack(">III", _BY_MASK << 16, mask, 0)
