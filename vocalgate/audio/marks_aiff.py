"""Reads and writes ``Marks`` as the chunks of an AIFF, whose loops run from one marker to another."""

from __future__ import annotations

import math
import struct
from collections.abc import Mapping

from vocalgate.audio.headers import chunk
from vocalgate.audio.marks import ACID, HAS_ROOT, ONE_SHOT, STRETCHES, Cue, Loop, Marks, Sampler

_OWN = (b"MARK", b"INST", b"CHAN", b"basc", b"trns", b"cate")  # The last three make an Apple Loop.
CHUNKS = (b"COMM", b"iXML", *_OWN)
# Root note, tuning, the ranges of notes and velocities, gain, and two loops: a mode and two markers each.
_INSTRUMENT = struct.Struct(">Bb4sh6H")
_WAV_INSTRUMENT = struct.Struct("<Bbb4s")  # Root note, tuning, gain, ranges.
_ALL_KEYS = bytes([0, 127, 1, 127])
_MOST_MARKERS = 2**15 - 5  # Their numbers are signed, and the loops may need four.


def read(chunks: Mapping[bytes, bytes]) -> Marks:
    marks = Marks(_markers(chunks.get(b"MARK", b"")))
    marks.aiff_chunks = {name: body for name, body in chunks.items() if name in _OWN}
    if b"iXML" in chunks:
        marks.wav_chunks[b"iXML"] = chunks[b"iXML"]
    frames, exponent, fraction = struct.unpack_from(">2xI2xHQ", chunks.get(b"COMM", b"").ljust(18, b"\0"))
    rate = max(1.0, math.ldexp(fraction, min(exponent - 16383, 32) - 63))  # An 80-bit float.
    if len(instrument := chunks.get(b"INST", b"")) >= _INSTRUMENT.size:
        root, cents, ranges, gain, *loops = _INSTRUMENT.unpack_from(instrument)
        places = {cue.number: cue.position for cue in marks.cues}
        found = tuple(
            Loop(start, mode - 1, places[start], places[end] - 1)
            for mode, start, end in (loops[:3], loops[3:])
            if mode in (1, 2) and places.get(start, math.inf) < places.get(end, 0)
        )
        marks.sampler = Sampler(struct.pack("<8xII12x", round(1e9 / rate), root), found)
        marks.wav_chunks[b"inst"] = _WAV_INSTRUMENT.pack(root, cents, max(-64, min(gain, 64)), ranges)
    if len(loop := chunks.get(b"basc", b"")) >= 18 and frames:
        beats, root, numerator, denominator, kind = struct.unpack_from(">4xIH2xHHH", loop)
        flags = (STRETCHES if beats and not kind else ONE_SHOT) | HAS_ROOT * bool(root)
        tempo = 60 * beats * rate / frames
        marks.wav_chunks[b"acid"] = ACID.pack(flags, root, 0x8000, 0, beats, denominator, numerator, tempo)
    return marks


def encode(marks: Marks) -> bytes:
    """A region becomes the marker at its start, and there is room for two loops."""
    markers = [(cue.position, cue.label[:255]) for cue in marks.cues[:_MOST_MARKERS]]

    def marker_at(position: int, name: bytes) -> int:
        if position not in dict(markers):
            markers.append((position, name))
        return [place for place, _ in markers].index(position) + 1

    chunks = {}
    instrument = marks.wav_chunks.get(b"inst", b"")
    if marks.sampler is not None or len(instrument) >= _WAV_INSTRUMENT.size:
        head, loops, _ = marks.sampler or Sampler(bytes(28))
        # smpl says how far above its note the sound is, and the others how far to shift it.
        pitch = head[12] + int.from_bytes(head[16:20], "little") / 2**32
        root, cents, gain, ranges = min(round(pitch), 127), round(100 * (round(pitch) - pitch)), 0, _ALL_KEYS
        if len(instrument) >= _WAV_INSTRUMENT.size:
            root, cents, gain, ranges = _WAV_INSTRUMENT.unpack_from(instrument)
        fields = []
        for loop in [loop for loop in loops if loop.kind < 2 and loop.first <= loop.last < 2**32 - 1][:2]:
            fields += [
                loop.kind + 1,
                marker_at(loop.first, b"beg loop"),
                marker_at(loop.last + 1, b"end loop"),
            ]
        chunks[b"INST"] = _INSTRUMENT.pack(root, cents, ranges, gain, *(fields + [0] * 6)[:6])
    if markers:
        chunks[b"MARK"] = struct.pack(">H", len(markers)) + b"".join(
            struct.pack(">HIB", number, position, len(name)) + name + bytes(1 - len(name) % 2)
            for number, (position, name) in enumerate(markers, 1)
        )
    if b"iXML" in marks.wav_chunks:
        chunks[b"iXML"] = marks.wav_chunks[b"iXML"]
    return b"".join(chunk(name, body, ">") for name, body in sorted((chunks | marks.aiff_chunks).items()))


def _markers(body: bytes) -> list[Cue]:
    cues, at = list[Cue](), 2
    while len(cues) < int.from_bytes(body[:2]) and at + 7 <= len(body):
        number, position, size = struct.unpack_from(">HIB", body, at)
        cues.append(Cue(number, position, body[at + 7 : at + 7 + size].partition(b"\0")[0]))
        at += 8 + size - size % 2
    return cues
