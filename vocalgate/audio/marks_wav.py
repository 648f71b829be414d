"""Reads and writes ``Marks`` as the chunks of a WAV."""

from __future__ import annotations

import io
import itertools
import re
import struct
from collections.abc import Sequence

from vocalgate.audio.chunks import walk
from vocalgate.audio.headers import chunk
from vocalgate.audio.marks import WAV_CHUNKS, Cue, Loop, Marks, Sampler

CHUNKS = (b"cue ", b"smpl", *WAV_CHUNKS)
_CUE = struct.Struct("<II4sIII")  # Number, place in a playlist, chunk, two offsets for compression, sample.
_LOOP = struct.Struct("<6I")
_LOUDNESS = re.compile(rb"<LOUDNESS>.*?</LOUDNESS>|<(BWF_(?:LOUDNESS|MAX)_\w+)>[^<]*</\1>", re.DOTALL)
_OUR_LABEL = re.compile(rb"Vocal \d+")


def read(chunks: Sequence[tuple[bytes, bytes]], *, is_render: bool) -> Marks:
    """The regions that vocalgate gave a render are not the user's, and are left out."""
    marks, cues = Marks(), dict[int, Cue]()
    for name, body in chunks:
        if name == b"cue ":
            for number, order, *_, sample in _records(_CUE, body[4:], body[:4]):
                cues.setdefault(number, Cue(number, sample or order))
        elif name == b"smpl" and len(body) >= 36:
            loops = tuple(itertools.starmap(Loop, _records(_LOOP, body[36:], body[28:32])))
            makers_data = body[36 + len(loops) * _LOOP.size :][: int.from_bytes(body[32:36], "little")]
            marks.sampler = Sampler(body[:28], loops, makers_data)
        elif name in WAV_CHUNKS:
            marks.wav_chunks.setdefault(name, _LOUDNESS.sub(b"", body) if name == b"iXML" else body)
    for name, body in chunks:
        if name == b"LIST" and body.startswith(b"adtl"):
            _add_texts(cues, body[4:])
    marks.cues = [c for c in cues.values() if not (is_render and c.length and _OUR_LABEL.fullmatch(c.label))]
    return marks


def encode(marks: Marks, regions: Sequence[tuple[int, int]], frames: int) -> bytes:
    """The chunks for a file of this length, with a named region for each vocal beside the user's cues."""
    chunks = b"".join(itertools.starmap(chunk, marks.wav_chunks.items()))
    taken = {cue.number for cue in marks.cues}
    if marks.sampler is not None:
        head, loops, makers_data = marks.sampler
        counts = struct.pack("<II", len(loops), len(makers_data))
        chunks += chunk(b"smpl", head + counts + b"".join(_LOOP.pack(*loop) for loop in loops) + makers_data)
        taken |= {loop.number for loop in loops}  # A loop takes the name of the cue with its number.
    inside = [(start, min(end, frames)) for start, end in regions if start < min(end, frames) < 2**32]
    free = (number for number in itertools.count(1) if number not in taken)
    ours = [
        Cue(next(free), start, b"Vocal %d" % count, length=end - start)
        for count, (start, end) in enumerate(inside, 1)
    ]
    present = {cue[1:] for cue in marks.cues}  # As in a render that an editor has saved.
    cues = [*marks.cues, *(cue for cue in ours if cue[1:] not in present)]
    return chunks + _cue_chunks(sorted(cues, key=lambda cue: cue.position))


def _records(layout: struct.Struct, data: bytes, stated: bytes) -> list[tuple[int, ...]]:
    """As many as stated, or as there are."""
    count = min(int.from_bytes(stated, "little"), len(data) // layout.size)
    return list(layout.iter_unpack(data[: count * layout.size]))


def _add_texts(cues: dict[int, Cue], entries: bytes) -> None:
    file = io.BytesIO(entries)
    for name, size in walk(file, "<", limit=len(entries)):
        body = file.read(size)
        if len(body) < 4 or (cue := cues.get(int.from_bytes(body[:4], "little"))) is None:
            continue
        text = body[4:].partition(b"\0")[0]
        if name == b"labl":
            cues[cue.number] = cue._replace(label=text)
        elif name == b"note":
            cues[cue.number] = cue._replace(note=text)
        elif name == b"ltxt" and len(body) >= 20:
            cues[cue.number] = cue._replace(length=int.from_bytes(body[4:8], "little"), purpose=body[8:])


def _cue_chunks(cues: Sequence[Cue]) -> bytes:
    """ffmpeg stops reading names at the first entry of another kind, so they go first."""
    if not cues:
        return b""
    points, names, others = [struct.pack("<I", len(cues))], [], []
    for cue in cues:
        number = struct.pack("<I", cue.number)
        points.append(_CUE.pack(cue.number, cue.position, b"data", 0, 0, cue.position))
        if cue.label:
            names.append(chunk(b"labl", number + cue.label + b"\0"))
        if cue.note:
            others.append(chunk(b"note", number + cue.note + b"\0"))
        if cue.length is not None:
            others.append(chunk(b"ltxt", number + struct.pack("<I", cue.length) + cue.purpose))
    texts = b"".join(names + others)
    return chunk(b"cue ", b"".join(points)) + (texts and chunk(b"LIST", b"adtl" + texts))
