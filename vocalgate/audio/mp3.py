"""MP3 (and MP2) at its true length.

libsndfile stops at the length that a Xing header states or, without one, at a guess from the first frame, and
its decoder complains on stderr of every odd tag. So it is given only frames, which are counted first.
"""

from __future__ import annotations

import os
from itertools import accumulate, pairwise
from typing import IO

from vocalgate.audio.mp3_parts import Mp3Splitter
from vocalgate.audio.mpeg_frames import DECODER_DELAY, RING_FRAMES, MpegTrack, mute_orphans, parse_frame, scan
from vocalgate.audio.parts import decode_in_parts
from vocalgate.audio.read_ahead import can_read_ahead, open_reading_ahead
from vocalgate.audio.sndfile import Decoder, excerpt
from vocalgate.audio.source import (
    CHANGES_MIDWAY,
    DAMAGED,
    TRUNCATED,
    UNKNOWN_FORMAT,
    Blocks,
    NeedsFfmpeg,
    Source,
)

_LEAD_FRAMES = RING_FRAMES


def open_mp3(file: IO[bytes], offset: int) -> Source:
    tracks = scan(file, offset)
    # A few frames deep inside something else are chance: quiet PCM is full of bytes that look like headers.
    covered = sum(end - start for track in tracks for start, end in track.spans)
    if not tracks or (tracks[0].start > offset and covered < (file.seek(0, os.SEEK_END) - offset) / 4):
        raise NeedsFfmpeg(UNKNOWN_FORMAT)
    layout = tracks[0].layout
    if any(track.layout[:2] != layout[:2] for track in tracks):
        raise NeedsFfmpeg(CHANGES_MIDWAY)

    def read(dtype: str) -> Blocks:
        problem = None
        for track in tracks:
            found = yield from (_decode_in_place if _is_regular(file, track) else _decode_copy)(file, track)
            problem = problem or _problem(track) or found
        return problem

    return Source(layout.sample_rate, layout.channels, "FLOAT", read)


def _problem(track: MpegTrack) -> str | None:
    if track.damaged:
        return DAMAGED
    # Some encoders count the header's own frame.
    return TRUNCATED if track.cut or track.frames + 1 < (track.stated_frames or 0) else None


def _is_regular(file: IO[bytes], track: MpegTrack) -> bool:
    """Whether the Xing header tells the truth, and to within the 1% in bytes that mpg123 accepts quietly."""
    if track.gapless is None or track.gapless[1] < DECODER_DELAY or len(track.spans) > 1:
        return False
    size = os.fstat(file.fileno()).st_size - track.start
    return track.frames == track.stated_frames and abs(size - (track.stated_bytes or 0)) < size / 200


def _decode_in_place(file: IO[bytes], track: MpegTrack) -> Blocks:
    assert track.gapless
    with open_reading_ahead(file, track.start) as decoder:
        problem: str | None = yield from _decode(decoder, file, track, track.gapless[0] + DECODER_DELAY)
    return problem


def _decode_copy(file: IO[bytes], track: MpegTrack) -> Blocks:
    """Decode after silent frames of the lowest bitrate, which make the guessed length too long, not short."""
    header = bytes([0xFF, track.header[1] | 1, 0x10 | track.header[2] & 0x0C, track.header[3]])
    silent = parse_frame(header)
    assert silent is not None
    silence, lost = header.ljust(silent.size, b"\0"), _lost_frames(track)
    start = _LEAD_FRAMES * track.layout.frame_samples
    stop = start + (track.frames + sum(lost)) * track.layout.frame_samples
    if track.gapless is not None:
        delay, padding = track.gapless
        start += delay + DECODER_DELAY
        if track.frames + sum(lost) == track.stated_frames:
            stop -= max(0, padding - DECODER_DELAY)
    position = 0
    pieces = (
        piece
        for count, span in zip([_LEAD_FRAMES, *lost], track.spans, strict=True)
        for piece in (*[silence] * count, *mute_orphans(file, *span))
    )
    with excerpt(file, pieces, open_reading_ahead) as decoder:
        for block in _decode(decoder, file, track, -_LEAD_FRAMES * track.layout.frame_samples):
            yield block[max(0, start - position) : max(0, stop - position)]
            position += len(block)
    return DAMAGED if position < stop else None


def _decode(decoder: Decoder, file: IO[bytes], track: MpegTrack, skipped: int) -> Blocks:
    """``skipped`` is how many of the track's samples precede the decoder's first."""
    if len(track.spans) > 1 or track.layout.layer != 3 or not can_read_ahead():
        return decoder.decode("float32")
    return decode_in_parts(Mp3Splitter(decoder, file, track, skipped), "float32")


def _lost_frames(track: MpegTrack) -> list[int]:
    """How many frames each gap between two spans once held, where that is sure. Silence takes their place."""
    gaps = [after[0] - before[1] for before, after in pairwise(track.spans)]
    if not track.damaged:
        return [0] * len(gaps)
    size = sum(end - start for start, end in track.spans) / track.frames
    missing = (track.stated_frames or 0) - track.frames
    if 0 < missing <= 4 * sum(gaps) / size and not track.cut:
        totals = [round(missing * total / sum(gaps)) for total in accumulate(gaps, initial=0)]
        return [after - before for before, after in pairwise(totals)]
    # At a constant bitrate, overwriting leaves a gap of whole frames, and inserted junk does not.
    return [round(gap / size) if abs(gap - round(gap / size) * size) < 2 else 0 for gap in gaps]
