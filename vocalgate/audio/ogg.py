"""Ogg files, of which libsndfile reads only the first link in a chain and never notices a missing end."""

from __future__ import annotations

import os
import struct
from contextlib import ExitStack
from typing import IO

from vocalgate.audio.parts import Splitter, decode_in_parts
from vocalgate.audio.sndfile import UNKNOWN_LENGTH, Decoder, excerpt
from vocalgate.audio.source import CHANGES_MIDWAY, DAMAGED, TRUNCATED, Blocks, NeedsFfmpeg, Source

_PAGE = struct.Struct("<5sBqI8xB")  # Magic and version, flags, samples so far, serial number, segments.
_CONTINUED = 1
_FIRST_PAGE, _LAST_PAGE = 2, 4
# Vorbis and Opus put the centre second and the LFE last. Renders need WAV's order.
_WAV_ORDER = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 5, 3, 4],
    7: [0, 2, 1, 6, 5, 3, 4],
    8: [0, 2, 1, 7, 5, 6, 3, 4],
}


def open_ogg(file: IO[bytes], stack: ExitStack, offset: int) -> Source:
    links, problem, clock = _find_links(file, offset)
    is_in_order = not (problem or clock.has_gap or clock.repeats)
    has_speakers = _has_speakers(file, links[0][0])

    def open_link(link: tuple[int, int], owner: ExitStack) -> Decoder:
        whole = len(links) == 1 and link[0] == 0
        decoder: Decoder = owner.enter_context(Decoder(file) if whole else excerpt(file, [link]))
        return decoder

    layouts = set()
    for link in links[1:]:
        with ExitStack() as owner:
            decoder = open_link(link, owner)
            layouts.add((decoder.samplerate, decoder.channels))
    first = open_link(links[0], stack)
    if layouts - {(first.samplerate, first.channels)}:
        raise NeedsFfmpeg(CHANGES_MIDWAY)
    order = _WAV_ORDER.get(first.channels) if has_speakers else None

    def decode(decoder: Decoder) -> Blocks:
        # An Opus decoder that starts midway only comes ever closer to the same samples.
        if decoder.subtype == "VORBIS" and decoder.file is file and is_in_order:
            return decode_in_parts(Splitter(decoder, file), "float32")
        return decoder.decode("float32")

    def read(dtype: str) -> Blocks:
        short = False
        for link in links:
            with ExitStack() as owner:
                decoder = first if link is links[0] else open_link(link, owner)
                frames = 0
                for block in decode(decoder):
                    frames += len(block)
                    yield block if order is None else block.take(order, axis=1)
                # The stated length is off by a packet or so in many sound files.
                short |= frames + decoder.samplerate // 20 < decoder.frames < UNKNOWN_LENGTH
        return problem or (DAMAGED if short else None)

    better = None
    if clock.has_gap and len(links) == 1:  # libsndfile tells no timestamps, so it would close the gap.
        better = NeedsFfmpeg("its timestamps have a gap")
        better.skip = offset
    speakers = None if has_speakers else 0
    return Source(first.samplerate, first.channels, "FLOAT", read, better=better, speakers=speakers)


def _has_speakers(file: IO[bytes], start: int) -> bool:
    """False for Opus that holds ambisonics or separate channels, which are not in Vorbis' order."""
    file.seek(start + _PAGE.size + 1)
    head = file.read(19)
    return not head.startswith(b"OpusHead") or head[18:] in (b"\0", b"\x01")  # The mapping family.


def _find_links(file: IO[bytes], position: int) -> tuple[list[tuple[int, int]], str | None, _Clock]:
    """The byte range of each link, what is wrong with the pages, and what their timestamps show."""
    end = file.seek(0, os.SEEK_END)
    starts: list[int] = []
    problem, flags, stream = None, _LAST_PAGE, None
    clock = _Clock()
    while position + _PAGE.size <= end:
        file.seek(position)
        head = file.read(_PAGE.size + 255 + 32).ljust(_PAGE.size)
        magic, page_flags, granule, serial, segments = _PAGE.unpack_from(head)
        if magic != b"OggS\0":
            skip = (head + file.read(2**16)).find(b"OggS\0")
            if skip > 0 and not flags & _LAST_PAGE:
                problem = DAMAGED
            position += skip if skip > 0 else 2**16
            continue
        if page_flags & _FIRST_PAGE:
            if starts and flags & _FIRST_PAGE:
                raise NeedsFfmpeg("it holds several streams, as a video does")
            starts.append(position)
            stream = serial
        if serial == stream:
            flags = page_flags
            body = _PAGE.size + segments
            clock.add_page(flags, granule, head[_PAGE.size : body], head[body:].ljust(32, b"\0"))
        position += _PAGE.size + segments + sum(head[_PAGE.size : _PAGE.size + segments])
    if not starts:
        raise NeedsFfmpeg("the Ogg header is cut off or damaged")
    if not flags & _LAST_PAGE or (position > end and magic == b"OggS\0"):
        problem = TRUNCATED
    return list(zip(starts, [*starts[1:], end], strict=True)), problem, clock


class _Clock:
    """Notices a page whose timestamp advances by more than its packets can hold, or not at all."""

    def __init__(self) -> None:
        self.has_gap = self.repeats = False
        self._granule = self._longest_packet = 0
        self._is_opus = False

    def add_page(self, flags: int, granule: int, lacing: bytes, body: bytes) -> None:
        if flags & _FIRST_PAGE:
            self._granule, self._is_opus = 0, body.startswith(b"OpusHead")
            self._longest_packet = 2 ** (body[28] >> 4) // 2 if body.startswith(b"\x01vorbis") else 0
        if granule <= 0:  # A header, or a page on which no packet ends.
            return
        if self._is_opus and not flags & _CONTINUED:
            self._longest_packet = max(self._longest_packet, _opus_samples(body))
        packets = len(lacing) - lacing.count(255)
        if self._granule and 0 < packets * self._longest_packet < granule - self._granule:
            self.has_gap = True
        self.repeats |= granule <= self._granule
        self._granule = granule


def _opus_samples(packet: bytes) -> int:
    """A packet's length at 48 kHz (RFC 6716, section 3.1)."""
    mode, count = packet[0] >> 3, (1, 2, 2, packet[1] & 63)[packet[0] & 3]
    if mode < 12:
        return count * (480, 960, 1920, 2880)[mode & 3]
    return count * (480 << (mode & 1) if mode < 16 else 120 << (mode & 3))
