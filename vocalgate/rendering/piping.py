"""Raw PCM from a pipe, turned into JSON lines or gated PCM as it comes."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Iterable, Iterator
from io import BufferedIOBase

from vocalgate.audio.pcm import BITS, Block, pack, unpack
from vocalgate.detection.stream import Frames, Stream
from vocalgate.errors import AudioError, VocalgateWarning
from vocalgate.rendering.gate import Gate

EVENT_VERSION = 1
_MOST_BYTES = 1 << 18
_FILE_HEADER = re.compile(rb"(RIFF|RF64|FORM)....(WAVE|AIF)|fLaC|OggS\0|ID3[\2-\4]\0|....ftyp", re.DOTALL)


def read_blocks(pipe: BufferedIOBase, subtype: str, channels: int, least: int) -> Iterator[Block]:
    """Yield a pipe's raw PCM as it arrives, in blocks of at least ``least`` frames."""
    width = channels * BITS[subtype] // 8
    data = _read(pipe, width, least)
    if _FILE_HEADER.match(data):
        raise AudioError(
            "standard input: this is an audio file, not raw PCM; "
            "decode it first, as with: ffmpeg -i FILE -f s16le -ar 44100 -ac 2 -"
        )
    while data:
        if len(data) % width:
            message = "standard input: it ended in the middle of a frame; check --channels and --encoding"
            warnings.warn(message, VocalgateWarning, stacklevel=2)
        yield unpack(data, subtype, channels)
        data = _read(pipe, width, least)


def _read(pipe: BufferedIOBase, width: int, least: int) -> bytes:
    try:
        data = pipe.read1(_MOST_BYTES)
        # Unlike read1, this waits for all that it is asked for, without waking Python at each arrival.
        return data + pipe.read(max(least * width - len(data), -len(data) % width))
    except OSError as error:
        raise AudioError(f"standard input: {error.strerror or error}") from None


def event_lines(stream: Stream, blocks: Iterable[Block]) -> Iterator[bytes]:
    """Yield a JSON line as each vocal starts or ends. The end of the input ends a vocal too."""
    for block in blocks:
        yield from _lines(stream.push(block.T))
    yield from _lines(stream.flush())


def _lines(frames: Frames) -> Iterator[bytes]:
    for event in frames.events:
        line = {"schema_version": EVENT_VERSION, "event": event.kind, "time": round(event.time, 6)}
        yield json.dumps(line).encode() + b"\n"


def gated_pcm(gate: Gate, blocks: Iterable[Block], sample_rate: int, subtype: str) -> Iterator[bytes]:
    """Yield the blocks as raw PCM through a prepared gate, with its latency removed."""
    lead, used = gate.latency_samples, False
    for block in blocks:
        frames, used = gate(block.T, sample_rate, reset=False).T, True
        if len(frames) > lead:
            yield pack(frames[lead:], subtype, "<")
        lead = max(0, lead - len(frames))
    if used:
        yield pack(gate.flush().T[lead:], subtype, "<")
