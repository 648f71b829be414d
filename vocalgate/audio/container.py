"""What soundfile cannot read, through FFmpeg: as PyAV if that is installed, or else as the ffmpeg program.

Either only lists the tracks and decodes one. The track, the clock, gaps and damage are judged here, for both.
"""

from __future__ import annotations

import errno
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import IO

import numpy as np

from vocalgate.audio import mp4
from vocalgate.audio.extent import is_cut_short
from vocalgate.audio.gaps import GapFiller
from vocalgate.audio.pcm import EXACT_DTYPE, Block
from vocalgate.audio.source import (
    CHANGES_MIDWAY,
    DAMAGED,
    DEEP_FLAC,
    TRUNCATED,
    UNKNOWN_FORMAT,
    Blocks,
    DecodeError,
    NeedsFfmpeg,
    Source,
    block_frames,
)
from vocalgate.audio.speakers import from_ffmpeg
from vocalgate.audio.tracks import Demuxer, Piece, Track, Unreadable, choose_track
from vocalgate.base.reading import Reading

_GET_PYAV = 'pip install "vocalgate[av]"'
_GET_FFMPEG = {"darwin": "brew install ffmpeg", "win32": "winget install ffmpeg"}
# The others give a guess from the bitrate, or the length of the whole file for each track's.
_STATE_THEIR_LENGTH = {"ape", "caf", "dsf", "flac", "matroska", "mov", "mpc8", "tak", "tta", "wv"}
_MISSING_SECONDS = 0.5
_LATE_SECONDS = 0.1


def open_container(
    path: Path, file: IO[bytes], stack: ExitStack, reason: NeedsFfmpeg, reading: Reading
) -> Source:
    """``reason`` says why soundfile would not do."""
    demuxer = _open_demuxer(path, file, stack, reason)
    contents, is_cut = demuxer.contents, is_cut_short(file, reason.skip)
    track, remark = choose_track(contents.tracks, reading)
    if track.codec is None:
        raise DecodeError("its codec is unknown, or it is copy-protected")
    if mp4.is_encrypted(file, reason.skip, track.number):
        raise DecodeError("it is copy-protected")
    subtype = demuxer.subtype(track)
    decoded = stack.enter_context(closing(demuxer.decode(track, EXACT_DTYPE[subtype])))
    # A header may be wrong about the rate and the channels, as that of HE-AAC often is.
    if (first := next(decoded, None)) is None:
        raise DecodeError(f"{TRUNCATED}, and no audio is left" if is_cut else _why_silent(track, reason))
    rate, channels = first.sample_rate, first.samples.shape[1]
    # Timestamps in a bare stream count samples of the first rate, so they go wrong where the rate changes.
    is_timed, is_damaged = str(reason) != CHANGES_MIDWAY, False

    def pieces() -> Iterator[Piece]:
        nonlocal is_damaged
        yield first
        is_damaged = yield from decoded

    # A negative start is an encoder's delay, which players do not show.
    zero = max(0.0, contents.start) if contents.has_video or len(contents.tracks) > 1 else None
    remarks = [remark] if remark else []
    if mp4.is_joined(file, reason.skip):
        remarks.append("a file that was joined to its end cannot be read")
    late = 0.0 if zero is None or first.time is None else first.time - zero
    if contents.has_video and late > _LATE_SECONDS and not reading.video_clock:
        remarks.append(
            f"its sound starts {late:.2f} s into the video, and times count from there; "
            "--video-clock counts them from the video's start"
        )

    def read(dtype: str) -> Blocks:
        timed = pieces() if is_timed else (piece._replace(time=None) for piece in pieces())
        filler = GapFiller(timed, rate, zero if reading.video_clock else None)
        yield from _join(filler, block_frames(channels))
        # FFmpeg takes a suffix for a hint, and then finds a few frames in any bytes.
        if is_damaged and filler.frames < rate and str(reason) == UNKNOWN_FORMAT:
            raise Unreadable
        # Some containers count a track's length from the file's start, and some from its own.
        end = filler.frames / rate + (0 if reading.video_clock and zero is not None else max(0.0, late))
        stated = track.seconds if is_timed and contents.container in _STATE_THEIR_LENGTH else None
        is_short = stated is not None and stated - max(0.0, contents.start) - end > _MISSING_SECONDS
        damage = TRUNCATED if is_cut or is_short else DAMAGED if is_damaged else None
        return "; ".join(filter(None, [damage, filler.problem])) or None

    return Source(
        rate,
        channels,
        subtype,
        read,
        not subtype.startswith("PCM"),
        remarks=tuple(remarks),
        speakers=from_ffmpeg(track.layout, channels),
        decoder=demuxer.version,
    )


def _open_demuxer(path: Path, file: IO[bytes], stack: ExitStack, reason: NeedsFfmpeg) -> Demuxer:
    url = f"file:{path.absolute()}"
    if reason.skip:
        url = f"subfile,,start,{reason.skip},end,0,,:{url}"
    try:
        return _find_decoder(url, stack, str(reason))
    except Unreadable as error:
        if mp4.lacks_index(file, reason.skip):
            raise DecodeError("the file is truncated or damaged: its MP4 index is missing") from None
        if error.code == errno.EINVAL:  # As for a format that is not allowed.
            raise DecodeError("not an audio or video file, or damaged beyond reading") from None
        raise


def _find_decoder(url: str, stack: ExitStack, reason: str) -> Demuxer:
    try:
        from vocalgate.audio.pyav import PyAV
    except ImportError:  # Missing, broken or too old.
        pass
    else:
        return PyAV(url, stack)
    if program := shutil.which("ffmpeg"):
        from vocalgate.audio.ffprobe import Program

        return Program(program, url)
    how = _GET_FFMPEG.get(sys.platform, "sudo apt install ffmpeg")
    raise DecodeError(f"{reason}; to read more kinds of file, run {_GET_PYAV}, or install ffmpeg ({how})")


def _why_silent(track: Track, reason: NeedsFfmpeg) -> str:
    if str(reason) == DEEP_FLAC:
        return f"{DEEP_FLAC}, which ffmpeg reads only from version 6; update it, or run {_GET_PYAV}"
    if str(reason) == UNKNOWN_FORMAT:
        return str(Unreadable())
    return f"none of its {track.codec} audio can be decoded: it is empty, damaged or copy-protected"


def _join(blocks: Iterable[Block], frames: int) -> Iterator[Block]:
    """Writable blocks of at least this many frames, but for the last."""
    held, count = list[Block](), 0
    for block in blocks:
        held.append(block)
        if (count := count + len(block)) >= frames:
            yield block if len(held) == 1 and block.flags.writeable else np.concatenate(held)
            held, count = [], 0
    if held:
        yield np.concatenate(held)
