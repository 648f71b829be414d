"""What every decoder gives the reader."""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import NamedTuple

from vocalgate.audio.pcm import Block

Blocks = Generator[Block, None, str | None]
"""Yields ``(frames, channels)`` blocks, then returns what was wrong with the file, if anything."""

TRUNCATED = "the file is truncated"
DAMAGED = "the file is damaged or truncated"
UNDERSTATED = "its header states too short a length"
STATES_NO_AUDIO = "its header states no audio"
CHANGES_MIDWAY = "its sample rate or channel count changes midway"


class DecodeError(Exception):
    """The cause alone: the reader adds the file's name."""


class NeedsFfmpeg(DecodeError):
    """soundfile cannot read this file, or would read it wrongly. ffmpeg may do better."""

    skip = 0
    """The bytes that ffmpeg must pass over, since it would not find the container's start."""


class Source(NamedTuple):
    sample_rate: int
    channels: int
    subtype: str
    read: Callable[[str], Blocks]
    """Called once, with the dtype wanted. A decoder may give another, which the reader converts."""
    may_hold_nan: bool = False
    following: Callable[[], int | None] | None = None
    """Called after reading: where another file begins, if one was joined to this one's end."""


def block_frames(channels: int) -> int:
    """Enough to hide Python's cost per block, and at most 2 MB of float32 at any channel count."""
    return min(2**16, 2**19 // channels)
