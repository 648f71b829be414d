"""Reads a source's tags and timestamp, whatever its format."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from vocalgate.audio.chunks import walk
from vocalgate.audio.metadata import FIELDS, Metadata, Picture, is_known, is_stale
from vocalgate.errors import VocalgateWarning

_MAX_CHUNK_BYTES = 16 * 2**20
_TEXT_CHUNKS = (b"NAME", b"AUTH", b"ANNO", b"(c) ")
_WANTED = (b"bext", b"LIST", b"id3 ", b"ID3 ", *_TEXT_CHUNKS)
# About the source's encoder, length, loudness or byte offsets.
_STALE_FRAMES = ("TSSE", "TLEN", "TFLT", "RVA2", "RVAD", "MLLT", "ASPI", "SEEK", "AENC")


def read_metadata(path: Path) -> Metadata:
    """Damaged tags cost a warning, and never the render."""
    metadata = Metadata()
    try:
        # By descriptor, so that mutagen goes by the content and not by the name.
        with path.open("rb") as named, open(named.fileno(), "rb", closefd=False) as file:
            head = file.read(12)
            if head[:4] in (b"RIFF", b"RF64", b"BW64", b"FORM") and head[8:11] in (b"WAV", b"AIF"):
                _read_chunks(file, ">" if head.startswith(b"FORM") else "<", metadata)
            else:
                _read_tags(file, metadata)
    except Exception as error:  # mutagen lets errors of many kinds out of a damaged tag.
        cause = str(error) or type(error).__name__
        warnings.warn(f"{path}: its tags cannot all be copied: {cause}", VocalgateWarning, stacklevel=2)
    return metadata


def _read_chunks(file: IO[bytes], order: str, metadata: Metadata) -> None:
    """WAV, RF64 and AIFF. ID3 outranks the older text chunks, which editors leave behind unchanged."""
    texts, id3 = list[tuple[bytes, bytes]](), None
    for name, body in _chunks(file, order, _WANTED):
        if name == b"bext" and len(body) >= 346:
            metadata.broadcast, metadata.time_reference = body, int.from_bytes(body[338:346], "little")
        elif name == b"LIST" and body.startswith(b"INFO"):
            texts += _chunks(io.BytesIO(body[4:]), order)
        elif name in _TEXT_CHUNKS:
            texts.append((name, body))
        elif name.lower() == b"id3 " and body.startswith(b"ID3"):
            id3 = body
    if id3:
        from mutagen.id3 import ID3

        _add_id3(ID3(io.BytesIO(id3), load_v1=False), metadata)
    for name, body in texts:
        # RIFF's ISRC is a supplier's name, and no recording code.
        if is_known(name.decode("latin-1")) and name != b"ISRC":
            metadata.add(name.decode("latin-1"), [_decode(body.partition(b"\0")[0])])


def _chunks(
    file: IO[bytes], order: str, wanted: tuple[bytes, ...] | None = None
) -> Iterator[tuple[bytes, bytes]]:
    for name, size in walk(file, order):
        if (wanted is None or name in wanted) and size <= _MAX_CHUNK_BYTES:
            yield name, file.read(size)


def _decode(text: bytes) -> str:
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def _read_tags(file: IO[bytes], metadata: Metadata) -> None:
    import mutagen
    from mutagen.id3 import ID3

    file.seek(0)
    try:
        parsed: Any = mutagen.File(file)
    except mutagen.MutagenError:
        # It could not follow the audio, which is the decoder's concern. A tag in front may still be sound.
        file.seek(0)
        if file.read(3) == b"ID3":
            file.seek(0)
            _add_id3(ID3(file), metadata)
        return
    tags = getattr(parsed, "tags", None)
    if isinstance(tags, ID3):
        return _add_id3(tags, metadata)
    metadata.pictures += [Picture(p.data, p.mime, p.type, p.desc) for p in getattr(parsed, "pictures", [])]
    comments = isinstance(tags, list) and hasattr(tags, "vendor")
    for name, values in tags.items() if tags else ():
        if name == "metadata_block_picture":
            from mutagen.flac import Picture as Block

            blocks: list[Any] = [Block(base64.b64decode(v)) for v in values]
            metadata.pictures += [Picture(p.data, p.mime, p.type, p.desc) for p in blocks]
        elif name == "covr":
            mimes = {True: "image/png", False: "image/jpeg"}
            metadata.pictures += [Picture(bytes(data), mimes[data.startswith(b"\x89PNG")]) for data in values]
        elif name.startswith("----:"):
            metadata.add(name.rpartition(":")[2], [_decode(value) for value in values])
        elif comments or (is_known(name) and not isinstance(values, bool)):
            metadata.add(name.upper(), map(_text, values))


def _text(value: object) -> object:
    """MP4 holds a track's number and the total as a pair."""
    return "/".join(str(number) for number in value if number) if isinstance(value, tuple) else value


def _add_id3(tags: Any, metadata: Metadata) -> None:
    plain = {names.id3 for names in FIELDS.values()}
    for frame in tags.values():
        kind, description = frame.FrameID, getattr(frame, "desc", "")
        if kind == "APIC":
            metadata.pictures.append(Picture(frame.data, frame.mime, int(frame.type), description))
        elif kind == "TXXX":
            metadata.add(description, frame.text)
        elif kind in plain and not description:
            metadata.add(kind, [frame.text] if kind == "USLT" else getattr(frame, "genres", frame.text))
        elif kind not in _STALE_FRAMES and not is_stale(description):
            metadata.frames.append(frame)
