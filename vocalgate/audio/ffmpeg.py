"""Decoding through the ffmpeg program. Its log, which mixes messages with the file's tags, is never read."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

from vocalgate.audio.matroska import read_packets
from vocalgate.audio.source import DecodeError
from vocalgate.audio.tracks import OPEN_OPTIONS, Piece, Pieces, Track

_CODECS = {"int16": "pcm_s16le", "int32": "pcm_s32le", "float32": "pcm_f32le", "float64": "pcm_f64le"}
_SOME_PACKETS_FAILED = 69  # The exit status for passing -max_error_rate.
_HEADROOM = 1000  # Seconds added to each timestamp, since Matroska takes no negative one.


def input_arguments(url: str) -> list[str]:
    """For ffmpeg and ffprobe alike."""
    options = (word for name, value in OPEN_OPTIONS.items() for word in (f"-{name}", value))
    return ["-loglevel", "quiet", *options, "-threads", "1", "-i", url]


@contextmanager
def running(command: list[str]) -> Iterator[tuple[subprocess.Popen[bytes], IO[bytes]]]:
    """The process and its output. It is stopped on leaving."""
    environment = {key: value for key, value in os.environ.items() if key != "FFREPORT"}
    # Ctrl-C is ours to handle: ffmpeg would take it for the end of the file.
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP
    with subprocess.Popen(
        command,
        bufsize=2**16,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=environment,
        start_new_session=True,
        creationflags=flags,
    ) as process:
        assert process.stdout is not None
        try:
            yield process, process.stdout
        finally:
            process.kill()


def decode(program: str, url: str, track: Track, dtype: str, start: float) -> Pieces:
    """Pipe the track as PCM in Matroska, which keeps its timestamps. They begin near ``start``."""
    shift = _HEADROOM - round(start)
    command = [
        *(program, "-nostdin", "-copyts", "-max_error_rate", "0", *input_arguments(url)),
        *("-map", f"0:a:{track.number - 1}", "-map_metadata", "-1", "-map_chapters", "-1"),
        # Matroska counts milliseconds. A thousand times the timestamp names the exact sample.
        *("-af", f"asetpts=(PTS+({shift})/TB)*1000", "-c:a", _CODECS[dtype]),
        *("-write_crc32", "0", "-flush_packets", "0", "-f", "matroska", "pipe:1"),
    ]
    little_endian, started = np.dtype(dtype).newbyteorder("<"), False
    with running(command) as (process, output):
        for packet in read_packets(output):
            samples = np.frombuffer(packet.data, little_endian).reshape(-1, packet.channels)
            started = True
            yield Piece(packet.milliseconds / 1e6 - shift, packet.sample_rate, samples)
        status = process.wait()
    if status < 0 or (started and status not in (0, _SOME_PACKETS_FAILED)):
        raise DecodeError(f"ffmpeg failed or was stopped, with the status {status}")
    return status != 0
