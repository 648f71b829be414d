"""The index of an MP4 as a tree of boxes, to be changed in memory and written again."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import IO

from vocalgate.tags.container import Unsafe

_DAMAGED = "its index is missing or damaged"
# The ways to the tags and to the chunks' offsets. Every other box stays closed, and so keeps its bytes.
_OPENED = {
    b"moov": (b"udta", b"trak"),
    b"udta": (b"meta",),
    b"meta": (b"ilst",),
    b"trak": (b"mdia",),
    b"mdia": (b"minf",),
    b"minf": (b"stbl",),
}


@dataclass
class Box:
    name: bytes
    data: bytes = b""
    """All of a closed box's content, or what stands before an opened one's children."""
    children: list[Box] = field(default_factory=list)
    tail: bytes = b""
    """QuickTime may end a list of boxes with zeros."""

    def __bytes__(self) -> bytes:
        content = self.data + b"".join(map(bytes, self.children)) + self.tail
        return (8 + len(content)).to_bytes(4) + self.name + content

    def find(self, name: bytes, *further: bytes) -> list[Box]:
        """Every box at this path."""
        found = [child for child in self.children if child.name == name]
        return [box for child in found for box in child.find(*further)] if further else found


def read_index(file: IO[bytes]) -> tuple[Box, range]:
    """The ``moov`` box, and its place in the file."""
    position, length = 0, file.seek(0, os.SEEK_END)
    while True:
        file.seek(position)
        name, skip, size = _header(file.read(16), length - position)
        if name == b"moov":
            file.seek(position + skip)
            return _opened(Box(name, file.read(size - skip))), range(position, position + size)
        position += size


def split(content: bytes) -> tuple[list[Box], bytes]:
    """The boxes in a row, closed, and the bytes after the last."""
    boxes, position = [], 0
    while len(head := content[position : position + 16]) >= 8 and any(head[:8]):
        name, skip, size = _header(head, len(content) - position)
        boxes.append(Box(name, content[position + skip : position + size]))
        position += size
    return boxes, content[position:]


def _opened(box: Box) -> Box:
    version = 4 if box.name == b"meta" and box.data[4:8] != b"hdlr" else 0
    children, tail = split(box.data[version:])
    inner = _OPENED.get(box.name, ())
    return Box(box.name, box.data[:version], [_opened(c) if c.name in inner else c for c in children], tail)


def _header(head: bytes, room: int) -> tuple[bytes, int, int]:
    """A box's name, the length of its header, and its whole length."""
    skip, size = 8, int.from_bytes(head[:4]) or room
    if size == 1:
        skip, size = 16, int.from_bytes(head[8:16])
    if not skip <= size <= room:
        raise Unsafe(_DAMAGED)
    return head[4:8], skip, size
