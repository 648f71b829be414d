"""Chooses a file's decoder by its content, whatever its name and whatever was put in front of it."""

from __future__ import annotations

import os
import re
from contextlib import ExitStack
from importlib import import_module
from typing import IO

from vocalgate.audio.id3 import id3_size
from vocalgate.audio.source import TRUNCATED, Blocks, DecodeError, NeedsFfmpeg, Source

_FREE_FORMAT_MP3 = rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb][\x00-\x0b]"
_OPENERS = {
    rb"(RIFF|RF64|BW64)....WAVE": "wav.open_wav",
    rb"fLaC": "flac.open_flac",
    rb"OggS": "ogg.open_ogg",
    rb"FORM....AIF[FC]": "aiff.open_aiff",
    rb"riff": "wav.open_wave64",
    rb"FORM|RIFX|caff|\.snd|dns\.|NIST_1A| paf|fap |\x64\xa3|" + _FREE_FORMAT_MP3: "sndfile.open_sndfile",
}
"""Functions of ``(file, stack, offset)``, imported on use so that no format slows the start."""
# These may hold MPEG audio frames, among other things: MP4, AVI, Matroska, FLV, ASF, MPEG-PS and MPEG-TS.
_CONTAINER = re.compile(
    rb"....(ftyp|moov|mdat|wide|free)|RIFF....AVI |\x1aE\xdf\xa3|FLV|0&\xb2u|\0\0\x01\xba"
    rb"|(....)?(G.{187,191}){3}G",
    re.DOTALL,
)
# Starts too long to arise by chance, for a search past padding, a MacBinary header or a server's reply.
_LATE_START = re.compile(rb"RIFF....WAVE|fLaC\0\0\0\x22|OggS\0\x02\0{8}|FORM....AIF[FC]", re.DOTALL)
_TEXT = re.compile(rb"[^\x00-\x08\x0e-\x1f\xff]+")
_HEAD = 2**13


def open_by_content(file: IO[bytes], stack: ExitStack) -> Source:
    first = _open_part(file, stack, 0)

    def read(dtype: str) -> Blocks:
        """Read on through files that were joined with ``cat``."""
        problem = yield from first.read(dtype)
        part = first
        while part.following and (offset := part.following()):
            with ExitStack() as owner:
                try:
                    part = _open_part(file, owner, offset)
                except DecodeError:
                    return "a file that was joined to its end cannot be read"
                if _layout(part) != _layout(first):
                    return "a file of another rate, depth or channel count was joined to its end"
                problem = (yield from part.read(dtype)) or problem
        return problem

    return first._replace(read=read)


def _layout(source: Source) -> tuple[int, int, str]:
    return source.sample_rate, source.channels, source.subtype


def _open_part(file: IO[bytes], stack: ExitStack, start: int) -> Source:
    end = file.seek(0, os.SEEK_END)
    if not end:
        raise DecodeError("the file is empty")
    offset, head = file.seek(start), file.read(_HEAD)
    while size := id3_size(head):
        if offset + size >= end:
            return _open_inside_tag(file, offset + 10)
        offset, head = file.seek(offset + size), file.read(_HEAD)
    for signature, opener in _OPENERS.items():
        if re.match(signature, head, re.DOTALL):
            module, name = opener.split(".")
            source: Source = getattr(import_module(f"{__package__}.{module}"), name)(file, stack, offset)
            return source
    if _CONTAINER.match(head):
        reason = NeedsFfmpeg("an MP4, WMA or video container")
        reason.skip = offset
        raise reason
    from vocalgate.audio.mp3 import open_mp3

    try:
        return open_mp3(file, offset)
    except NeedsFfmpeg:
        if late := _LATE_START.search(head):
            return _open_part(file, stack, offset + late.start())
        if offset == 0 and _TEXT.fullmatch(head):
            raise DecodeError("not audio: it holds text, such as a web page or a playlist") from None
        raise


def _open_inside_tag(file: IO[bytes], offset: int) -> Source:
    """A tag runs to the end of the file: either its size is wrong, or the audio was cut off."""
    from vocalgate.audio.mp3 import open_mp3

    try:
        return open_mp3(file, offset)
    except NeedsFfmpeg:
        raise DecodeError(f"{TRUNCATED}: it holds a tag and no audio") from None
