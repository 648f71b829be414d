"""Decoding through PyAV, which brings FFmpeg's libraries in a wheel and runs them in this process."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain, islice
from typing import Any

import av
import numpy as np
from av.stream import Disposition
from numpy.lib.stride_tricks import as_strided

from vocalgate.audio.depths import is_lossless, lossless_subtype, most_bits
from vocalgate.audio.pcm import Block
from vocalgate.audio.source import DecodeError, block_frames
from vocalgate.audio.tracks import OPEN_OPTIONS, Contents, Piece, Pieces, Track, Unreadable

_FORMATS = {"int16": "s16", "int32": "s32", "float32": "flt", "float64": "dbl"}
_ROUNDING = 0.002  # Seconds by which the timestamps within a run may be off: many containers count in 1 ms.
_BATCH, _BATCH_SAMPLES = 64, 2**14
# Before version 19, which has no such option, a tag that is not UTF-8 would stop the file from opening.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}


class PyAV:
    """A ``Demuxer``. The file stays open until ``stack`` closes."""

    version: str | None = f"av {av.__version__} {sorted(av.library_versions.items())}"

    def __init__(self, url: str, stack: ExitStack) -> None:
        try:
            opened = av.open(url, container_options=dict(OPEN_OPTIONS), **_ANY_TAGS)
        except av.FFmpegError as error:
            raise Unreadable(error.errno or 0) from None
        self._file = file = stack.enter_context(opened)
        self._damaged = False
        # The file's length is a track's only where nothing else plays.
        playing = [stream for stream in file.streams if not stream.disposition & Disposition.attached_pic]
        length = file.duration / av.time_base if file.duration and len(playing) == 1 else None
        self.contents = Contents(
            file.format.name.split(",")[0],
            [_track(number, stream, length) for number, stream in enumerate(file.streams.audio, 1)],
            any(stream.type == "video" for stream in playing),
            (file.start_time or 0) / av.time_base,
        )

    def subtype(self, track: Track) -> str:
        decoder = self._file.streams.audio[track.number - 1].codec_context
        if not is_lossless(track.codec, decoder.profile) or decoder.format is None:
            return "FLOAT"
        return lossless_subtype(decoder.format.name, self._bits(track, decoder.extradata or b""))

    def _bits(self, track: Track, setup: bytes) -> int:
        """How much of a 32-bit sample is used, which PyAV does not tell."""
        if track.codec == "alac" and len(setup) > 17:
            return setup[17]
        if track.codec == "flac" and len(info := setup[8:] if setup.startswith(b"fLaC") else setup) > 13:
            return (int.from_bytes(info[12:14]) >> 4 & 31) + 1
        if track.codec == "wavpack":
            return self._wavpack_bits(track)
        return most_bits(track.codec)

    def _wavpack_bits(self, track: Track) -> int:
        """Only the blocks' headers state it, so the first is read through a second opening of the file."""
        with ExitStack() as stack:
            file = PyAV(self._file.name, stack)._file
            try:
                block = bytes(next(file.demux(file.streams.audio[track.number - 1])))
            except av.FFmpegError:
                return 32
        return 8 * (block[24] & 3) + 8 if len(block) > 24 else 32

    def decode(self, track: Track, dtype: str) -> Pieces:
        stream = self._file.streams.audio[track.number - 1]
        for other in self._file.streams:
            # Saves reading the picture from disk. Older releases of PyAV cannot.
            if other.index != stream.index and hasattr(other, "discard"):
                other.discard = av.stream.Discard.all
        stream.codec_context.thread_count = 1
        converter, frames = _Converter(dtype), chain.from_iterable(self._frames(stream))
        try:
            for time, run in _runs(frames, float(stream.time_base or 0)):
                yield from converter.push(time, run)
            yield from converter.flush()
        except av.FFmpegError as error:
            raise DecodeError(f"its samples cannot be converted: {error.strerror}") from None
        return self._damaged

    def _packets(self, stream: av.AudioStream) -> Iterator[list[av.Packet[Any]]]:
        """In batches, since each step is much quicker when it runs many times in a row."""
        packets, batch = self._file.demux(stream), list["av.Packet[Any]"]()
        try:
            while True:
                batch.extend(islice(packets, _BATCH))  # Keeps those that come before an error.
                if len(batch) < _BATCH:
                    break
                yield batch
                batch = []
        except av.FFmpegError:
            self._damaged = True
        except IndexError:  # After the last packet, PyAV looks up streams that began once the file was open.
            pass
        yield batch

    def _frames(self, stream: av.AudioStream) -> Iterator[list[av.AudioFrame]]:
        """In batches too. A packet of some codecs holds many seconds, so the samples are counted."""
        decode, batch, count = stream.codec_context.decode, list[av.AudioFrame](), 0
        for packet in chain(chain.from_iterable(self._packets(stream)), [None]):
            if packet is not None and not packet.size:  # An empty one would end the decoding.
                continue
            try:
                frames = decode(packet)
            except av.FFmpegError:
                self._damaged = True
                continue
            for frame in frames:
                batch.append(frame)
                count += frame.samples
            if count >= _BATCH_SAMPLES:
                yield batch
                batch, count = [], 0
        yield batch


def _track(number: int, stream: av.AudioStream, length: float | None) -> Track:
    decoder = stream.codec_context
    seconds = float(stream.duration * stream.time_base) if stream.duration and stream.time_base else length
    return Track(
        number,
        decoder.codec.canonical_name if decoder else None,
        decoder.channels if decoder else 0,
        bool(stream.disposition & Disposition.default),
        seconds=seconds,
        layout=decoder.layout.name if decoder else "",
    ).with_tags(stream.metadata)


def _runs(frames: Iterator[av.AudioFrame], tick: float) -> Iterator[tuple[float | None, av.AudioFrame]]:
    """Join frames that follow each other and are alike into large ones, each with its time in seconds.

    The joining is done in C, since making an array of each frame would cost as much as decoding it.
    """
    fifo = av.AudioFifo()
    start: float | None = None
    count = limit = rate = 0
    for frame in frames:
        stamp, frame.pts = frame.pts, None  # Or the FIFO would insist on exact timestamps.
        if count < limit and (
            stamp is None
            or (start is not None and -_ROUNDING < stamp * tick - start - count / rate < _ROUNDING)
        ):
            try:
                fifo.write(frame)
            except ValueError:  # Its rate, format or channels differ.
                pass
            else:
                count += frame.samples
                continue
        if run := fifo.read():
            yield start, run
        try:
            fifo.write(frame)  # An emptied one keeps its memory.
        except ValueError:
            fifo = av.AudioFifo()
            fifo.write(frame)
        start = None if stamp is None else stamp * tick
        count, rate = frame.samples, max(1, frame.sample_rate)
        limit = block_frames(frame.layout.nb_channels)
    if run := fifo.read():
        yield start, run


def _side_by_side(frame: av.AudioFrame, dtype: str) -> Block:
    """A planar frame as ``(samples, channels)``, with no copy if its planes lie end to end."""
    planes: tuple[Any, ...] = frame.planes
    count = frame.samples
    first = np.frombuffer(planes[0], dtype, count)
    if all(plane.buffer_ptr == planes[0].buffer_ptr + i * first.nbytes for i, plane in enumerate(planes)):
        # The first plane keeps its frame alive, and so the others too.
        return as_strided(first, (count, len(planes)), (first.itemsize, first.nbytes))
    return np.stack([np.frombuffer(plane, dtype, count) for plane in planes], axis=1)


class _Converter:
    """Makes arrays of frames, in one dtype, at the rate and in the layout of the first."""

    def __init__(self, dtype: str) -> None:
        self._dtype = dtype
        self._target: tuple[av.AudioLayout, int] | None = None
        self._kind: tuple[str, str, int] | None = None
        self._resampler: av.AudioResampler | None = None
        self._is_usual = False

    def push(self, time: float | None, frame: av.AudioFrame) -> Iterator[Piece]:
        kind = frame.format.name, frame.layout.name, frame.sample_rate
        if kind != self._kind:
            yield from self.flush()
            self._kind, self._target = kind, self._target or (frame.layout, frame.sample_rate)
            self._resampler = av.AudioResampler(_FORMATS[self._dtype], *self._target)
            # The usual case needs no filter graph. PyAV miscounts the planes of eight channels or more.
            usual = f"{_FORMATS[self._dtype]}p", self._target[0].name, self._target[1]
            self._is_usual = kind == usual and frame.layout.nb_channels < 8
        if self._is_usual:
            yield Piece(time, frame.sample_rate, _side_by_side(frame, self._dtype))
        else:
            yield from self._convert(time, frame)

    def flush(self) -> Iterator[Piece]:
        return self._convert(None, None)

    def _convert(self, time: float | None, frame: av.AudioFrame | None) -> Iterator[Piece]:
        for done in self._resampler.resample(frame) if self._resampler else ():
            plane: Any = done.planes[0]
            channels = done.layout.nb_channels
            samples = np.frombuffer(plane, self._dtype, done.samples * channels)
            yield Piece(time, done.sample_rate, samples.reshape(-1, channels))
            time = None
