"""The headers of WAV and AIFF renders. Each has one length whatever the data's, to be rewritten at the end.

libsndfile must be told of RF64 before the length is known, stamps float files with the time, and hides why a
write failed; these few chunks are simpler than working around that.
"""

from __future__ import annotations

import struct

from vocalgate.audio.marker import MARKER
from vocalgate.audio.pcm import BITS
from vocalgate.audio.speakers import is_implied, standard, to_apple

MAX_CHUNK_BYTES = 2**32 - 2
_GUID_TAIL = bytes.fromhex("000000001000800000aa00389b71")


def chunk(name: bytes, body: bytes, order: str = "<") -> bytes:
    return name + struct.pack(f"{order}I", len(body)) + body + b"\0" * (len(body) % 2)


def wav_header(
    sample_rate: int,
    channels: int,
    subtype: str,
    frames: int,
    after: int = 0,
    info: bytes = b"",
    more: bytes = b"",
    speakers: int | None = None,
) -> bytes:
    """RIFF with room reserved for 64-bit sizes, or RF64 once they are needed (EBU Tech 3306).

    ``after`` bytes will follow the data. ``info`` joins the INFO list, and ``more`` follows that.
    """
    bits = BITS[subtype]
    frame_bytes = channels * bits // 8
    size = frames * frame_bytes
    codec = 1 if subtype.startswith("PCM") else 3
    layout = struct.pack("<HIIHH", channels, sample_rate, sample_rate * frame_bytes, frame_bytes, bits)
    speakers = standard(channels) if speakers is None else speakers
    if not is_implied(speakers, channels):
        extension = struct.pack("<HHIH", 22, bits, speakers, codec) + _GUID_TAIL
        chunks = chunk(b"fmt ", b"\xfe\xff" + layout + extension)
    else:
        chunks = chunk(b"fmt ", struct.pack("<H", codec) + layout + (b"" if codec == 1 else b"\0\0"))
    if codec != 1:
        chunks += chunk(b"fact", struct.pack("<I", min(frames, 0xFFFFFFFF)))
    chunks += chunk(b"LIST", b"INFO" + chunk(b"ISFT", MARKER.encode() + b"\0\0") + info) + more
    reserved = chunk(b"JUNK", bytes(28))
    total = len(b"WAVE" + reserved + chunks) + 8 + size + size % 2 + after
    if total <= MAX_CHUNK_BYTES:
        return (
            b"RIFF"
            + struct.pack("<I", total)
            + b"WAVE"
            + reserved
            + chunks
            + struct.pack("<4sI", b"data", size)
        )
    sizes = chunk(b"ds64", struct.pack("<QQQI", total, size, frames, 0))
    return b"RF64\xff\xff\xff\xffWAVE" + sizes + chunks + b"data\xff\xff\xff\xff"


def aiff_header(
    sample_rate: int, channels: int, subtype: str, frames: int, after: int = 0, speakers: int = 0
) -> bytes:
    """AIFF, or AIFF-C for floats. Raises OverflowError past 4 GB."""
    bits = BITS[subtype]
    size = frames * channels * bits // 8
    exponent = sample_rate.bit_length() - 1
    rate = struct.pack(">HQ", 16383 + exponent, sample_rate << (63 - exponent))  # An 80-bit float.
    common = struct.pack(">HIH", channels, frames % 2**32, bits) + rate
    if subtype.startswith("PCM"):
        chunks = b"AIFF" + chunk(b"COMM", common, ">")
    else:
        chunks = b"AIFC" + chunk(b"FVER", b"\xa2\x80\x51\x40", ">")
        chunks += chunk(b"COMM", common + b"fl%d\0\0" % bits, ">")
    chunks += chunk(b"APPL", b"vcgt" + MARKER.encode(), ">")
    if speakers and not is_implied(speakers, channels):
        chunks += chunk(b"CHAN", to_apple(speakers), ">")
    total = len(chunks) + 16 + size + size % 2 + after
    if total > MAX_CHUNK_BYTES:
        raise OverflowError("AIFF cannot hold more than 4 GB; use WAV")
    return b"FORM" + struct.pack(">I", total) + chunks + struct.pack(">4sIII", b"SSND", size + 8, 0, 0)
