"""``.mid``: a Standard MIDI File of one track, with markers and a note that is held through each vocal."""

from __future__ import annotations

import struct
from pathlib import Path

from vocalgate.base.timeline import Timeline
from vocalgate.formats import DEFAULT_BPM

_TICKS_A_BEAT = 500  # A millisecond each at 120 BPM.
_NOTE_ON, _NOTE_OFF = bytes([0x90, 60, 127]), bytes([0x80, 60, 0])
_NAME, _MARKER, _END, _TEMPO = 0x03, 0x06, 0x2F, 0x51


def write(timeline: Timeline, path: Path, *, bpm: float = DEFAULT_BPM) -> None:
    beat_us = round(60e6 / bpm)

    def tick(seconds: float) -> int:
        return round(seconds * 1e6 * _TICKS_A_BEAT / beat_us)

    # One track: Ardour drops markers that stand in a track of their own.
    events = [(0, _meta(_TEMPO, beat_us.to_bytes(3, "big"))), (0, _meta(_NAME, b"Vocal"))]
    end = 0
    for number, segment in enumerate(timeline.segments(), 1):
        start = max(tick(segment.start), end)
        end = max(tick(segment.end), start + 1)
        events += [(start, _meta(_MARKER, b"Vocal %d" % number)), (start, _NOTE_ON)]
        events += [(end, _NOTE_OFF), (end, _meta(_MARKER, b"No vocal"))]
    events.append((max(tick(timeline.duration), end), _meta(_END, b"")))
    path.write_bytes(struct.pack(">4sIHHH", b"MThd", 6, 1, 1, _TICKS_A_BEAT) + _track(events))


def _track(events: list[tuple[int, bytes]]) -> bytes:
    body, now = bytearray(), 0
    for tick, message in events:
        body += _quantity(tick - now) + message
        now = tick
    return struct.pack(">4sI", b"MTrk", len(body)) + body


def _meta(kind: int, data: bytes) -> bytes:
    return bytes([0xFF, kind]) + _quantity(len(data)) + data


def _quantity(number: int) -> bytes:
    """Seven bits a byte, highest first, with the top bit set in all but the last."""
    groups = [number & 0x7F]
    while number := number >> 7:
        groups.insert(0, number & 0x7F | 0x80)
    return bytes(groups)
