"""Finds the frames of MPEG audio (ISO 11172-3 and 13818-3) among tags and damage, without decoding."""

from __future__ import annotations

import functools
import os
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, NamedTuple

from vocalgate.audio.id3 import id3_size

DECODER_DELAY = 529
LARGEST_FRAME = 1441
# Eight frames turn the synthesis filter's ring buffer back to its start, so no rounding changes.
RING_FRAMES = 8
_KBPS = {  # By (MPEG-1, layer), for bitrate indices 1 to 14.
    (True, 1): (32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448),
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 1): (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    (False, 2): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (False, 3): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
_CANDIDATE = re.compile(rb"\xff[\xe2-\xff][\x10-\xeb]|ID3[\x02-\x04]\x00")
_TAGS = (b"ID3", b"TAG", b"APETAGEX", b"LYRICS")
_WINDOW = 2**20
_MARGIN = 2**14  # Holds _CHAIN frames of any size.
_CHAIN = 4  # So many frames in a row do not arise by chance.
_FIRST_FRAME_WITHIN = 2**20


class MpegFormat(NamedTuple):
    sample_rate: int
    channels: int
    layer: int
    frame_samples: int


class Frame(NamedTuple):
    size: int
    layout: MpegFormat
    tag_offset: int
    """Where a Xing header would start: after the side information."""


@dataclass
class MpegTrack:
    """The frames of one encoding. A file that was joined from several has more than one."""

    header: bytes
    layout: MpegFormat
    start: int
    stated_frames: int | None = None
    stated_bytes: int | None = None
    gapless: tuple[int, int] | None = None
    """The encoder's delay and padding, in samples, where a Xing header is present."""
    spans: list[tuple[int, int]] = field(default_factory=list)
    turns: array[int] = field(default_factory=lambda: array("q"))
    """Where each span's first frame starts, and every ``RING_FRAMES``-th after it."""
    frames: int = 0
    damaged: bool = False
    cut: bool = False


@functools.lru_cache(maxsize=4096)
def parse_frame(header: bytes) -> Frame | None:
    if len(header) < 4 or header[0] != 0xFF or header[1] < 0xE0:
        return None
    version, layer = header[1] >> 3 & 3, 4 - (header[1] >> 1 & 3)
    bitrate, rate_index, padding = header[2] >> 4, header[2] >> 2 & 3, header[2] >> 1 & 1
    if version == 1 or layer == 4 or bitrate in (0, 15) or rate_index == 3:
        return None
    mpeg1 = version == 3
    rate = (44100, 48000, 32000)[rate_index] // {3: 1, 2: 2, 0: 4}[version]
    samples = 384 if layer == 1 else 1152 if mpeg1 or layer == 2 else 576
    slot = 4 if layer == 1 else 1
    size = (samples * 125 * _KBPS[mpeg1, layer][bitrate - 1] // (rate * slot) + padding) * slot
    channels = 1 if header[3] >> 6 == 3 else 2
    side_info = ((9, 17), (17, 32))[mpeg1][channels - 1]
    return Frame(size, MpegFormat(rate, channels, layer, samples), 4 + side_info)


def scan(file: IO[bytes], position: int) -> list[MpegTrack]:
    """Walk the file from ``position``. No tracks means that it is not MPEG audio."""
    end = file.seek(0, os.SEEK_END)
    give_up = position + _FIRST_FRAME_WITHIN
    tracks: list[MpegTrack] = []
    while (found := _find_frames(file, position, end if tracks else min(end, give_up), end)) is not None:
        file.seek(position)
        gap_is_tag = file.read(8).startswith(_TAGS)
        file.seek(found)
        track = _start_track(file.read(_MARGIN), found)
        if track is None:
            break
        if tracks and track.stated_frames is None and track.layout == tracks[-1].layout:
            track = tracks[-1]
            complete = track.stated_frames is not None and track.frames == track.stated_frames
            track.damaged |= found > position and not gap_is_tag and not complete
            position = _follow(file, found, track)
        else:
            tracks.append(track)
            first = parse_frame(track.header)
            assert first is not None
            position = _follow(file, found + (0 if track.stated_frames is None else first.size), track)
    return [track for track in tracks if track.frames]


def first_track(file: IO[bytes], position: int) -> MpegTrack | None:
    """What the first frame from ``position`` on states. No frames are counted."""
    end = file.seek(0, os.SEEK_END)
    if (found := _find_frames(file, position, min(end, position + _FIRST_FRAME_WITHIN), end)) is None:
        return None
    file.seek(found)
    return _start_track(file.read(_MARGIN), found)


def _find_frames(file: IO[bytes], position: int, limit: int, end: int) -> int | None:
    """Where the next run of frames starts."""
    while position < limit:
        file.seek(position)
        data = file.read(2 * _MARGIN)
        step = _MARGIN
        for match in _CANDIDATE.finditer(data, 0, _MARGIN + 4):
            at = match.start()
            if (tag := id3_size(data[at : at + 10])) and position + at + tag <= end:
                step = at + tag
                break
            if _is_chain(data, at):
                return position + at
        position += step
    return None


def _is_chain(data: bytes, at: int) -> bool:
    first = parse_frame(data[at : at + 4])
    for count in range(_CHAIN):
        frame = parse_frame(data[at : at + 4])
        if first is None or frame is None or frame.layout != first.layout:
            return count >= 2 and (at == len(data) or data.startswith(_TAGS, at))
        at += frame.size
    return True


def _start_track(data: bytes, position: int) -> MpegTrack | None:
    if (frame := parse_frame(data[:4])) is None:
        return None
    track = MpegTrack(data[:4], frame.layout, position)
    tag = data[frame.tag_offset : frame.size]
    if tag.startswith((b"Xing", b"Info")) and len(tag) >= 8:
        flags, at = tag[7], 8
        track.stated_frames = int.from_bytes(tag[8:12]) if flags & 1 else 0
        at += 4 * (flags & 1)
        track.stated_bytes = int.from_bytes(tag[at : at + 4]) if flags & 2 else None
        at += 4 * bool(flags & 2) + 100 * bool(flags & 4) + 4 * bool(flags & 8)
        lame = tag[at : at + 24]
        track.gapless = divmod(int.from_bytes(lame[21:]), 4096) if len(lame) == 24 and lame[0] else (0, 0)
    elif data.startswith(b"VBRI", 36):
        track.stated_frames = int.from_bytes(data[50:54])
    return track


def _follow(file: IO[bytes], start: int, track: MpegTrack) -> int:
    """Add the unbroken run of frames at ``start`` to the track, and return where it ends."""
    position, more, frames = start, True, 0
    # This loop runs 2,300 times a minute, over a few different headers: each one's size and tag offset.
    known: dict[bytes, tuple[int, int]] = {}
    while more:
        file.seek(position)
        data = file.read(_WINDOW + _MARGIN)
        at, end = 0, len(data)
        while at < _WINDOW:
            try:
                size, tag = known[data[at : at + 4]]
            except KeyError:
                if (frame := parse_frame(data[at : at + 4])) is None or frame.layout != track.layout:
                    break
                size, tag = known[data[at : at + 4]] = frame.size, frame.tag_offset
            if at + size > end:
                track.cut = True
                break
            if tag + 8 <= size and data[at + tag] in b"XI" and data.startswith((b"Xing", b"Info"), at + tag):
                break
            if not frames % RING_FRAMES:
                track.turns.append(position + at)
            at += size
            frames += 1
        position, more = position + at, at >= _WINDOW
    track.frames += frames
    track.spans.append((start, position))
    return position


def mute_orphans(file: IO[bytes], position: int, end: int) -> Iterator[bytes | tuple[int, int]]:
    """A run of frames, with those silenced whose data begins before the run: they would decode as noise."""
    reservoir = 0
    while position < end:
        file.seek(position)
        data = file.read(LARGEST_FRAME)
        frame = parse_frame(data[:4])
        if frame is None or frame.layout.layer != 3:
            break
        side = 4 if data[1] & 1 else 6  # After the checksum, if there is one.
        main = side + frame.tag_offset - 4
        shift = 7 if frame.layout.frame_samples == 1152 else 8
        if int.from_bytes(data[side : side + 2]) >> shift <= reservoir:
            break
        # It still reaches back as far as it can, or the decoder would forget what later frames need.
        yield (data[:side] + (reservoir << shift).to_bytes(2)).ljust(main, b"\0") + data[main : frame.size]
        reservoir += frame.size - main
        position += frame.size
    yield position, end
