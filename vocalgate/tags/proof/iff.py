"""WAV, RF64 and AIFF: every chunk but the ID3 tag, and whatever follows the last."""

from __future__ import annotations

import struct

from vocalgate.tags.container import Unsafe
from vocalgate.tags.proof.pieces import DIFFERS, MALFORMED, Piece, Reader

_SOUND = (b"data", b"SSND")


def pieces(file: Reader, *, is_copy: bool) -> list[Piece]:
    head = file.read(0, 36).ljust(36, b"\0")
    header = struct.Struct(">4sI" if head.startswith(b"FORM") else "<4sI")
    stated, long_data = header.unpack_from(head)[1], None
    if head[12:16] == b"ds64":
        stated, long_data = struct.unpack_from("<QQ", head, 20)
    found: list[Piece] = [head[:4], head[8:12]]
    position, sound = 12, None
    while position + 8 <= file.length:
        name, size = header.unpack(file.read(position, 8))
        if long_data is not None and (name, size) == (b"data", 0xFFFFFFFF):
            size = long_data
        body = range(position + 8, position + 8 + size)
        if name in (b"RIFF", b"RF64", b"FORM"):
            raise Unsafe("another file is joined to its end, which a tag would hide")
        if body.stop > file.length or not all(32 <= byte < 127 for byte in name):
            break
        if name.lower() != b"id3 ":
            found += [name, body[8:] if name == b"ds64" else body]  # That starts with the file's size.
        if name in _SOUND and sound is None:
            sound = body
        position = body.stop + size % 2
    rest = range(min(position, file.length), file.length)
    # What follows a recording that was never closed is its sound, and a new chunk would land in front of it.
    if sound is None or (len(sound) <= 8 and rest):
        raise Unsafe(MALFORMED)
    # A size that is too small for the sound may be mended, but the copy's must hold it.
    if is_copy and stated + 8 < sound.stop:
        raise Unsafe(DIFFERS)
    return [*found, rest]
