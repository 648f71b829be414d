"""Ogg files, of which libsndfile reads only the first link in a chain and never notices a missing end."""

from __future__ import annotations

import os
import struct
from contextlib import ExitStack
from typing import IO

from vocalgate.audio.sndfile import UNKNOWN_LENGTH, Decoder, excerpt
from vocalgate.audio.source import CHANGES_MIDWAY, DAMAGED, TRUNCATED, Blocks, NeedsFfmpeg, Source

_PAGE = struct.Struct("<5sB8xII4xB")  # Magic and version, flags, serial number, page number, segments.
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
    links, problem = _find_links(file, offset)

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
    order = _WAV_ORDER.get(first.channels)

    def read(dtype: str) -> Blocks:
        short = False
        for link in links:
            with ExitStack() as owner:
                decoder = first if link is links[0] else open_link(link, owner)
                frames = 0
                for block in decoder.decode("float32"):
                    frames += len(block)
                    yield block if order is None else block.take(order, axis=1)
                # The stated length is off by a packet or so in many sound files.
                short |= frames + decoder.samplerate // 20 < decoder.frames < UNKNOWN_LENGTH
        return problem or (DAMAGED if short else None)

    return Source(first.samplerate, first.channels, "FLOAT", read)


def _find_links(file: IO[bytes], position: int) -> tuple[list[tuple[int, int]], str | None]:
    """The byte range of each link, and what is wrong with the pages."""
    end = file.seek(0, os.SEEK_END)
    starts: list[int] = []
    problem, flags, stream = None, _LAST_PAGE, None
    while position + _PAGE.size <= end:
        file.seek(position)
        head = file.read(_PAGE.size + 255).ljust(_PAGE.size)
        magic, page_flags, serial, _, segments = _PAGE.unpack_from(head)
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
        position += _PAGE.size + segments + sum(head[_PAGE.size : _PAGE.size + segments])
    if not starts:
        raise NeedsFfmpeg("the Ogg header is cut off or damaged")
    if not flags & _LAST_PAGE or (position > end and magic == b"OggS\0"):
        problem = TRUNCATED
    return list(zip(starts, [*starts[1:], end], strict=True)), problem
