"""Starts decoding an MP3 midway.

libsndfile's own seek will not do: it rounds differently afterwards, and may complain on stderr.
"""

from __future__ import annotations

from contextlib import ExitStack
from typing import IO

from vocalgate.audio.mpeg_frames import DECODER_DELAY, RING_FRAMES, MpegTrack, mute_orphans, parse_frame
from vocalgate.audio.parts import LaterDecoder, Splitter
from vocalgate.audio.read_ahead import AheadDecoder
from vocalgate.audio.sndfile import Decoder


class Mp3Splitter(Splitter):
    """For a track of one span, of whose samples ``skipped`` precede the first that ``first`` gives."""

    def __init__(self, first: Decoder, file: IO[bytes], track: MpegTrack, skipped: int) -> None:
        super().__init__(first, file)
        self._track, self._skipped, self._stated = track, skipped, first.frames
        self.length = min(self._stated, track.frames * track.layout.frame_samples - skipped)

    def open_at(self, position: int, stack: ExitStack) -> Decoder:
        ring = RING_FRAMES * self._track.layout.frame_samples
        # A turn early, since a frame's data may begin several frames before it.
        turn = max(0, (position + self._skipped) // ring - 1)
        decoder: Decoder = stack.enter_context(_Resumed(self._reopen(stack), self._track, turn, self._stated))
        decoder.position = turn * ring + DECODER_DELAY - self._skipped
        next(decoder.decode("float32", position - decoder.position), None)
        return decoder


class _Resumed(LaterDecoder, AheadDecoder):
    """Decodes the frames from a turn of the ring on, as if they were a file of their own."""

    def __init__(self, file: IO[bytes], track: MpegTrack, turn: int, length: int) -> None:
        self._length, head = length, _xing_frame(track)
        for piece in mute_orphans(file, track.turns[turn], track.spans[0][1]):
            if isinstance(piece, bytes):
                head += piece
            else:
                start, end = piece
        super().__init__(file, start, end, head)

    @property
    def frames(self) -> int:
        return self._length


def _xing_frame(track: MpegTrack) -> bytes:
    """It states more frames than will follow. Without it, libsndfile would stop at a guess."""
    header = bytes([0xFF, track.header[1] | 1, 0x90 | track.header[2] & 0x0C, track.header[3]])
    frame = parse_frame(header)
    assert frame is not None
    tag = b"Xing\0\0\0\x01" + (track.frames + RING_FRAMES).to_bytes(4)
    return (header.ljust(frame.tag_offset, b"\0") + tag).ljust(frame.size, b"\0")
