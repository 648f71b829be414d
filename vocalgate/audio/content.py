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
# Most of these keep the header of the WAV or AIFF file that was packed, and some hold what passes for MP3.
_PACKED = {
    rb"wvpk...\0[\x02-\x10]\x04": "a WavPack file",
    rb"tBaK": "a TAK file",
    rb"MAC[ F].[\x0e-\x10]": "a Monkey's Audio file",
    rb"TTA1[\x01\x02]\0": "a True Audio file",
    rb"ajkg[\x01-\x03]": "a Shorten file",
    rb"MPCKSH|MP\+[\x07\x17]": "a Musepack file",
    rb"DSD \x1c\0{7}|FRM8.{8}DSD ": "a DSD file",
}
_NO_DECODER = {
    rb"OFR[ X].\0\0\0": "an OptimFROG file",
    rb"LA0[2-4]": "a Lossless Audio (La) file",
    rb"RKA7": "an RKAU file",
    rb"LPAC": "an LPAC file",
    rb"ALS\0": "a bare MPEG-4 ALS stream",
}
# Starts too long to arise by chance, for a search past padding, a MacBinary header or a server's reply.
_LATE_STARTS = [rb"RIFF....WAVE|fLaC\0\0\0\x22|OggS\0\x02\0{8}|FORM....AIF[FC]|....ftyp", *_PACKED]
_MACBINARY = 128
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
                    _refuse_if_inside_packed(file, offset)
                    part = _open_part(file, owner, offset)
                except DecodeError:
                    return "a file that was joined to its end cannot be read"
                if _layout(part) != _layout(first):
                    return "a file of another rate, depth or channel count was joined to its end"
                problem = (yield from part.read(dtype)) or problem
        return problem

    return first._replace(read=read)


def _refuse_if_inside_packed(file: IO[bytes], offset: int) -> None:
    """A header that seems to start a joined file may be the copy inside a packed one."""
    start = file.seek(max(0, offset - 256))
    if re.search(b"|".join([*_PACKED, *_NO_DECODER]), file.read(offset - start), re.DOTALL):
        raise DecodeError("a packed file")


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
    try:
        return _open_at(file, stack, offset, head)
    except NeedsFfmpeg as reason:
        reason.skip = reason.skip or offset
        raise


def _open_at(file: IO[bytes], stack: ExitStack, offset: int, head: bytes) -> Source:
    """Open what starts with ``head``, which is no tag."""
    for signature, opener in _OPENERS.items():
        if re.match(signature, head, re.DOTALL):
            module, name = opener.split(".")
            source: Source = getattr(import_module(f"{__package__}.{module}"), name)(file, stack, offset)
            return source
    if _CONTAINER.match(head):
        raise NeedsFfmpeg("an M4A, WMA or video container")
    if not head.startswith(b"\xff"):  # An MP3 need not wait for these patterns to compile.
        _refuse_packed(head)
    from vocalgate.audio.mp3 import open_mp3

    try:
        return open_mp3(file, offset)
    except NeedsFfmpeg:
        if late := _late_start(head, file.seek(0, os.SEEK_END) - offset):
            return _open_part(file, stack, offset + late)
        if offset == 0 and _TEXT.fullmatch(head):
            raise DecodeError("not audio: it holds text, such as a web page or a playlist") from None
        raise


def _refuse_packed(head: bytes) -> None:
    for signature, kind in _PACKED.items():
        if re.match(signature, head, re.DOTALL):
            raise NeedsFfmpeg(kind)
    for signature, kind in _NO_DECODER.items():
        if re.match(signature, head, re.DOTALL):
            raise DecodeError(
                f"{kind}, which neither soundfile nor FFmpeg reads; unpack it with its own program"
            )


def _late_start(head: bytes, size: int) -> int:
    """Where a file begins after something else, in ``size`` bytes that start with ``head``; or 0."""
    if (found := re.search(b"|".join(_LATE_STARTS), head, re.DOTALL)) is None:
        return 0
    at, before = found.start(), head[: found.start()].strip(b"\0")
    if not found[0].startswith((b"RIFF", b"FORM")) or not before or _TEXT.fullmatch(before):
        return at
    # After unknown bytes this may be a packer's copy of a header. Its own file has the size that it states.
    stated = 8 + int.from_bytes(found[0][4:8], "little" if found[0].startswith(b"RIFF") else "big")
    is_macbinary = at == _MACBINARY and head[0] == 0
    return at if is_macbinary or 0.9 * (size - at) <= stated <= size - at + 1 else 0


def _open_inside_tag(file: IO[bytes], offset: int) -> Source:
    """A tag runs to the end of the file: either its size is wrong, or the audio was cut off."""
    from vocalgate.audio.mp3 import open_mp3

    try:
        return open_mp3(file, offset)
    except NeedsFfmpeg:
        raise DecodeError(f"{TRUNCATED}: it holds a tag and no audio") from None
