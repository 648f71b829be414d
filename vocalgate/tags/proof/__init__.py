"""Proves that a tagged copy holds the sound of its original.

Each file is taken apart into the pieces that a decoder reads, and those are compared byte for byte. Nothing
here uses mutagen or the editors' parsers, so that a mistake of theirs cannot vouch for itself.
"""

from __future__ import annotations

from typing import IO

from vocalgate.tags.container import Unsafe
from vocalgate.tags.proof import flac, iff, mp4, ogg
from vocalgate.tags.proof.pieces import Reader, require_equal

# These find their packets by counting from the file's start, or hold more than a stream of frames.
_CONTAINERS = (
    *(b"RIFF", b"RIFX", b"riff", b"RF64", b"FORM", b"FRM8", b"DSD ", b"caff", b".snd", b".RMF"),
    *(b"\x1aE\xdf\xa3", b"0&\xb2u", b"FLV\x01", b"\0\0\x01\xba", b"PK\x03\x04", b"OggS"),
)
_FIRST_BOXES = (b"ftyp", b"moov", b"mdat", b"free", b"skip", b"wide", b"pnot")


def prove_intact(original: IO[bytes], copy: IO[bytes]) -> None:
    """Raise Unsafe unless both files hold the same packets, and all that says how to play them."""
    files = Reader(original), Reader(copy)
    start = _after_id3(files[0])
    head = files[0].read(start, 12)
    if head.startswith(b"fLaC"):
        pieces = [flac.pieces(file, _after_id3(file)) for file in files]
    elif not start and head.startswith(b"OggS"):
        return ogg.compare(*files)
    elif not start and head[8:11] in (b"WAV", b"AIF"):
        pieces = [iff.pieces(file, is_copy=file is files[1]) for file in files]
    elif not start and head[4:8] == b"ftyp":
        pieces = [mp4.pieces(file, moved=files[0].length != files[1].length) for file in files]
    elif head.startswith(_CONTAINERS) or head[4:8] in _FIRST_BOXES:
        raise Unsafe("it is no plain MP3, and a tag in front could break it")
    else:
        pieces = [[range(_after_id3(file), file.length)] for file in files]
    return require_equal(files[0], pieces[0], files[1], pieces[1])


def _after_id3(file: Reader) -> int:
    """Where the ID3v2 tags in front end. Some files have several."""
    position = 0
    while len(head := file.read(position, 10)) == 10 and head.startswith(b"ID3") and max(head[6:]) < 128:
        size = sum(byte << shift for byte, shift in zip(head[6:], (21, 14, 7, 0), strict=True))
        position += 10 + size + (10 if head[5] & 0x10 else 0)
    return min(position, file.length)
