"""The bit depth that holds a track's samples, from FFmpeg's names for codecs and sample formats."""

from __future__ import annotations

import re

_LOSSLESS = re.compile(
    r"pcm_(?!alaw|mulaw|vidc)|alac|flac|wavpack|ape|tta|tak|shorten|truehd|mlp|wmalossless|mp4als|ralf"
)
_SUBTYPES = {"u8": "PCM_U8", "s16": "PCM_16", "s32": "PCM_32", "s64": "DOUBLE", "dbl": "DOUBLE"}


def is_lossless(codec: str | None, profile: str | None = None) -> bool:
    return bool(_LOSSLESS.match(codec or "")) or (profile or "").startswith("DTS-HD MA")


def lossless_subtype(sample_format: str, bits: int) -> str:
    """From FFmpeg's name for a sample format, and how many bits of a 32-bit integer are used."""
    subtype = _SUBTYPES.get(sample_format.removesuffix("p"), "FLOAT")
    return "PCM_24" if subtype == "PCM_32" and bits <= 24 else subtype


def most_bits(codec: str | None) -> int:
    """For a codec whose headers are not at hand. Few go past 24 bits."""
    return 32 if re.match("pcm_[su]32|mp4als|alac|flac|wavpack", codec or "") else 24
