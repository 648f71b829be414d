"""FLAC, of which libsndfile reads nothing after a damaged frame, or after the length in the header."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO

import numpy as np
import soundfile

from vocalgate.audio.flac_frames import other_layouts, stated_layout
from vocalgate.audio.flac_parts import FlacSplitter
from vocalgate.audio.parts import decode_in_parts
from vocalgate.audio.pcm import Block
from vocalgate.audio.sndfile import UNKNOWN_LENGTH, Decoder, as_source, excerpt
from vocalgate.audio.source import (
    CHANGES_MIDWAY,
    DEEP_FLAC,
    STATES_NO_AUDIO,
    UNDERSTATED,
    Blocks,
    DecodeError,
    NeedsFfmpeg,
    Source,
)

_FRAME = 4096
_START = re.compile(rb"fLaC[\0\x80]\0\0\x22")
_READ_AHEAD = 2**17  # More than libFLAC takes from the file beyond the frame that it decodes.
_LENGTH_AT = 21  # 36 bits, from the middle of this byte.


def open_flac(file: IO[bytes], stack: ExitStack, offset: int) -> Source:
    layout = stated_layout(file, offset)
    others = other_layouts(file, offset, layout)
    if depths := {other.bits for other in others} - {layout.bits}:  # FFmpeg would drop those frames.
        raise DecodeError(
            f"its depth changes midway, from {layout.bits} to {max(depths)} bits; export it again"
        )
    if others:
        raise NeedsFfmpeg(CHANGES_MIDWAY)
    if layout.bits == 32:
        raise NeedsFfmpeg(DEEP_FLAC)
    if layout.bits not in (8, 16, 24):
        raise NeedsFfmpeg(f"it is a {layout.bits}-bit FLAC")
    decoder = stack.enter_context(Decoder(file, offset))
    if decoder.frames == 0:
        raise NeedsFfmpeg(STATES_NO_AUDIO)
    joined: int | None = None

    def read(dtype: str) -> Blocks:
        nonlocal joined
        problem: str | None = yield from decode_in_parts(FlacSplitter(decoder, file, offset), dtype)
        if problem:
            yield from _decode_past_holes(file, offset, decoder, dtype)
            return problem
        taken, end = file.tell(), file.seek(0, os.SEEK_END)
        searched = file.seek(max(offset + 1, taken - _READ_AHEAD))
        if start := _START.search(file.read(2**20)):
            joined = searched + start.start()
        elif taken < end:
            return (yield from _decode_past_length(file, (offset, end), decoder.position, dtype))
        return None

    return as_source(decoder)._replace(read=read, following=lambda: joined)


def _decode_past_holes(file: IO[bytes], offset: int, stopped: Decoder, dtype: str) -> Iterator[Block]:
    """Resume after damage. Frames are numbered, so silence can fill the gap and keep times true."""
    position, gap = stopped.position, _FRAME
    while position + gap < stopped.frames < UNKNOWN_LENGTH:
        with Decoder(file, offset) as decoder:  # One that has failed stays failed.
            try:
                decoder.position = decoder.seek(position + gap)
            except soundfile.LibsndfileError:
                gap *= 2
                continue
            for _ in range(gap // _FRAME):
                yield np.zeros((_FRAME, decoder.channels), dtype)
            yield from decoder.decode(dtype)
            position, gap = decoder.position, _FRAME


def _decode_past_length(file: IO[bytes], span: tuple[int, int], stated: int, dtype: str) -> Blocks:
    """Decode a copy that states no length, for whatever follows the ``stated`` frames. Tags give nothing."""
    field = file.seek(span[0] + _LENGTH_AT)
    unknown = bytes([file.read(1)[0] & 0xF0, 0, 0, 0, 0])
    with excerpt(file, [(span[0], field), unknown, (field + 5, span[1])]) as decoder:
        for block in decoder.decode(dtype):
            yield block[max(0, stated + len(block) - decoder.position) :]
        return UNDERSTATED if decoder.position > stated else None
