"""Ogg: the header packets but for our comments, and every later page but for its number."""

from __future__ import annotations

import zlib
from typing import NamedTuple

from vocalgate.tags.container import Unsafe
from vocalgate.tags.proof.flac import other_comments
from vocalgate.tags.proof.pieces import DIFFERS, MALFORMED, Piece, Reader, require_equal

_CONTINUED, _LAST = 1, 4
_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class _Page(NamedTuple):
    data: bytes

    @property
    def flags(self) -> int:
        return self.data[5]

    @property
    def serial(self) -> bytes:
        return self.data[14:18]

    @property
    def number(self) -> int:
        return int.from_bytes(self.data[18:22], "little")

    @property
    def is_whole(self) -> bool:
        """Whether its checksum is right. Ogg's is zlib's with the bits reversed, and without inversions."""
        blank = self.data[:22] + bytes(4) + self.data[26:]
        checksum = zlib.crc32(blank.translate(_REVERSED), 0xFFFFFFFF) ^ 0xFFFFFFFF
        return checksum.to_bytes(4).translate(_REVERSED) == self.data[22:26]


def compare(first: Reader, second: Reader) -> None:
    (these, here, last), (those, there, new_last) = _headers(first), _headers(second)
    require_equal(first, these, second, those)
    # Comments that take more or fewer pages change the number of each later one, up to the stream's end.
    shift = new_last.number - last.number
    while shift and (page := _page(first, here)) and not last.flags & _LAST:
        new = _page(second, there)
        if page.serial == last.serial:
            if new is None or new.number != page.number + shift or not _differs_only_in_number(page, new):
                raise Unsafe(DIFFERS)
            last = page
        elif new != page:
            raise Unsafe(DIFFERS)
        here, there = here + len(page.data), there + len(page.data)
    require_equal(first, [range(here, first.length)], second, [range(there, second.length)])


def _differs_only_in_number(page: _Page, new: _Page) -> bool:
    """Decoders drop a damaged page, so one that gained a right checksum would be heard."""
    same = page.data[:18] == new.data[:18] and page.data[26:] == new.data[26:]
    return same and page.is_whole and new.is_whole


def _headers(file: Reader) -> tuple[list[Piece], int, _Page]:
    """The pieces up to the end of the first stream's headers, where that is, and the page that ends them."""
    whole_pages: list[Piece] = []
    packets: list[bytes] = []
    partial, position, last = bytearray(), 0, None
    while last is None or partial or len(packets) < _header_count(packets):
        page = _page(file, position)
        if page is None or not page.is_whole:
            raise Unsafe("its Ogg headers are damaged")
        position += len(page.data)
        if last is not None and page.serial != last.serial:
            whole_pages.append(page.data)
            continue
        if last is None:
            whole_pages.append(page.data)
        elif page.number != last.number + 1 or page.flags & ~_LAST != (_CONTINUED if partial else 0):
            raise Unsafe("its Ogg headers are damaged")
        last, at = page, 27 + page.data[26]
        for size in page.data[27:at]:
            partial += page.data[at : at + size]
            at += size
            if size < 255:
                packets.append(bytes(partial))
                partial.clear()
    # Sound on a header's page has its time there.
    time = last.data[6:14] if len(packets) > _header_count(packets) else b""
    ending = bytes([last.flags & _LAST])
    return [*whole_pages, *_comment_pieces(packets[1]), *packets[2:], time, ending], position, last


def _header_count(packets: list[bytes]) -> int:
    if packets and packets[0].startswith(b"\x7fFLAC"):  # The last metadata block has a flag.
        return next((n for n, p in enumerate(packets[1:], 2) if p[:1] >= b"\x80"), len(packets) + 1)
    return 3 if packets and packets[0].startswith(b"\x01vorbis") else 2


def _comment_pieces(packet: bytes) -> list[bytes]:
    if packet.startswith(b"\x03vorbis"):
        others, rest = other_comments(packet[7:])
        return [*others, rest[:1]]  # Vorbis insists on this last bit.
    if packet.startswith(b"OpusTags"):
        return other_comments(packet[8:])[0]
    if int.from_bytes(packet[1:4]) != len(packet) - 4:
        raise Unsafe(MALFORMED)
    return [packet[:1], *other_comments(packet[4:])[0]]


def _page(file: Reader, position: int) -> _Page | None:
    """None where no whole page starts."""
    head = file.read(position, 27 + 255)
    if len(head) < 27 or not head.startswith(b"OggS\0"):
        return None
    size = 27 + head[26] + sum(head[27 : 27 + head[26]])
    return _Page(file.read(position, size)) if position + size <= file.length else None
