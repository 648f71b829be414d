"""MP3 (and MP2) at its true length.

libsndfile stops at the length that a Xing header states or, without one, at a guess from the first frame, and
its decoder complains on stderr of every odd tag. So it is given only frames, which are counted first.
"""

from __future__ import annotations

import os
from typing import IO

from vocalgate.audio.mpeg_frames import Track, parse_frame, scan
from vocalgate.audio.sndfile import Decoder, excerpt
from vocalgate.audio.source import DAMAGED, TRUNCATED, Blocks, NeedsFfmpeg, Source

_DECODER_DELAY = 529
# Eight frames turn the synthesis filter's ring buffer back to its start, so no rounding changes.
_LEAD_FRAMES = 8


def open_mp3(file: IO[bytes], offset: int) -> Source:
    tracks = scan(file, offset)
    # A few frames deep inside something else are chance: quiet PCM is full of bytes that look like headers.
    covered = sum(end - start for track in tracks for start, end in track.spans)
    if not tracks or (tracks[0].start > offset and covered < (file.seek(0, os.SEEK_END) - offset) / 4):
        raise NeedsFfmpeg("not audio, or in a format that needs ffmpeg")
    layout = tracks[0].layout
    if any(track.layout[:2] != layout[:2] for track in tracks):
        raise NeedsFfmpeg("its sample rate or channel count changes midway")

    def read(dtype: str) -> Blocks:
        problem = None
        for track in tracks:
            found = yield from (_decode_in_place if _is_regular(file, track) else _decode_copy)(file, track)
            problem = problem or _problem(track) or found
        return problem

    return Source(layout.sample_rate, layout.channels, "FLOAT", read)


def _problem(track: Track) -> str | None:
    if track.damaged:
        return DAMAGED
    # Some encoders count the header's own frame.
    return TRUNCATED if track.cut or track.frames + 1 < (track.stated_frames or 0) else None


def _is_regular(file: IO[bytes], track: Track) -> bool:
    """Whether the Xing header tells the truth, and to within the 1% in bytes that mpg123 accepts quietly."""
    if track.gapless is None or track.gapless[1] < _DECODER_DELAY or len(track.spans) > 1:
        return False
    size = os.fstat(file.fileno()).st_size - track.start
    return track.frames == track.stated_frames and abs(size - (track.stated_bytes or 0)) < size / 200


def _decode_in_place(file: IO[bytes], track: Track) -> Blocks:
    with Decoder(file, track.start) as decoder:
        problem: str | None = yield from decoder.decode("float32")
    return problem


def _decode_copy(file: IO[bytes], track: Track) -> Blocks:
    """Decode after silent frames of the lowest bitrate, which make the guessed length too long, not short."""
    header = bytes([0xFF, track.header[1] | 1, 0x10 | track.header[2] & 0x0C, track.header[3]])
    silent = parse_frame(header)
    assert silent is not None
    start = _LEAD_FRAMES * track.layout.frame_samples
    stop = start + track.frames * track.layout.frame_samples
    if track.gapless is not None:
        delay, padding = track.gapless
        start += delay + _DECODER_DELAY
        if track.frames == track.stated_frames:
            stop -= max(0, padding - _DECODER_DELAY)
    position = 0
    with excerpt(file, track.spans, header.ljust(silent.size, b"\0") * _LEAD_FRAMES) as decoder:
        for block in decoder.decode("float32"):
            yield block[max(0, start - position) : max(0, stop - position)]
            position += len(block)
    return DAMAGED if position < stop else None
