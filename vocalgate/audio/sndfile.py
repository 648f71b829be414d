"""Decoding through soundfile, around the places where it goes wrong."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

import numpy as np
import soundfile

from vocalgate.audio.descriptors import by_descriptor
from vocalgate.audio.pcm import BITS, EXACT_DTYPE
from vocalgate.audio.source import (
    DAMAGED,
    STATES_NO_AUDIO,
    TRUNCATED,
    Blocks,
    DecodeError,
    NeedsFfmpeg,
    Source,
    block_frames,
)

UNKNOWN_LENGTH = 2**62
_LOSSLESS = {
    **{subtype: subtype for subtype in BITS},
    **dict.fromkeys(["PCM_S8", "DPCM_8"], "PCM_U8"),  # The only 8-bit format that WAV has.
    **dict.fromkeys(["ALAC_16", "DPCM_16", "DWVW_12", "DWVW_16"], "PCM_16"),
    **dict.fromkeys(["ALAC_20", "ALAC_24", "DWVW_24"], "PCM_24"),
    "ALAC_32": "PCM_32",
}
# libsndfile shortens a data chunk that overruns the file, and says so only in its log.
_OVERRUN = re.compile(r"^ *(?:SSND|data|Data Size|riff) *: (\d+) \(should be (\d+)\)", re.MULTILINE)


class Decoder(soundfile.SoundFile):  # type: ignore[misc]
    """Reads straight through from ``offset``, by descriptor.

    A descriptor works with any file name, hides a misleading suffix from libsndfile, and needs none of the
    Python callbacks of a file object, which hold the GIL and swallow Ctrl-C.
    """

    def __init__(self, file: IO[bytes], offset: int = 0) -> None:
        self.file, self.position, self.has_failed = file, 0, False
        try:
            self._attach(file, offset)
        except soundfile.LibsndfileError as error:
            raise NeedsFfmpeg(f"not readable as audio ({error.error_string.rstrip('. ')})") from None

    def _attach(self, file: IO[bytes], offset: int) -> None:
        os.lseek(file.fileno(), offset, os.SEEK_SET)
        super().__init__(**by_descriptor(file))

    def seekable(self) -> bool:
        """Stop soundfile from seeking after each read, which corrupts MP3 and fails on piped FLAC."""
        return False

    @property
    def block_size(self) -> int:
        # MP3 has at most two channels, and detection on it is quicker with fewer turns away from the decoder.
        return block_frames(self.channels) * (4 if self.format == "MP3" else 1)

    def decode(self, dtype: str, frames: int | None = None) -> Blocks:
        """Yield blocks, of ``frames`` if given, until the decoder gives no more, even with an error."""
        # libsndfile does not scale floats to integers, and drops low bits where we round. It also scales
        # 16-bit samples more slowly than numpy does, except FLAC's, which it must copy anyway.
        exact = EXACT_DTYPE[_LOSSLESS.get(self.subtype, "FLOAT")]
        if dtype.startswith("int") or (exact != "int32" and self.format != "FLAC"):
            dtype = exact
        frames, problem = frames or self.block_size, None
        while True:
            block = np.empty((frames, self.channels), dtype)
            try:
                count = len(self.read(out=block))
            except soundfile.LibsndfileError as error:
                if error.code == 2:  # SF_ERR_SYSTEM: the disk failed, and the file may be sound.
                    raise DecodeError("the system could not read it") from None
                self.has_failed = True
                problem, count = DAMAGED, self._tell_after_error() - self.position
            if count <= 0:
                break
            self.position += count
            yield block[:count]
        if self.position < self.frames < UNKNOWN_LENGTH:
            return problem or TRUNCATED
        # Bytes after the last stated frame, such as a tag, upset the decoder but cost no audio.
        return None if self.position == self.frames else problem

    def _tell_after_error(self) -> int:
        try:
            return int(self.tell())
        except soundfile.LibsndfileError:
            return self.position


def open_sndfile(file: IO[bytes], stack: ExitStack, offset: int = 0, problem: str | None = None) -> Source:
    decoder = stack.enter_context(Decoder(file, offset))
    if decoder.format not in ("WAV", "WAVEX", "RF64"):
        if decoder.frames == 0:
            raise NeedsFfmpeg(STATES_NO_AUDIO)
        for stated, present in _OVERRUN.findall(decoder.extra_info):
            if int(present) + 1 < int(stated) and not is_placeholder(int(stated)):
                problem = TRUNCATED
    return as_source(decoder, problem)


def as_source(decoder: Decoder, problem: str | None = None) -> Source:
    def read(dtype: str) -> Blocks:
        found = yield from decoder.decode(dtype)
        return problem or found

    subtype = _LOSSLESS.get(decoder.subtype, "FLOAT")
    return Source(decoder.samplerate, decoder.channels, subtype, read, decoder.subtype in ("FLOAT", "DOUBLE"))


def is_placeholder(size: int) -> bool:
    """Whether this is a size that programs state when they write to a pipe and cannot know the real one."""
    near_limit = any(0 <= limit - size <= 0x2000 for limit in (2**31, 2**32, 0x7F000008))
    return near_limit or size >= UNKNOWN_LENGTH


@contextmanager
def excerpt(
    file: IO[bytes],
    pieces: Iterable[tuple[int, int] | bytes],
    opener: Callable[[IO[bytes]], Decoder] = Decoder,
) -> Iterator[Decoder]:
    """Decode these byte ranges of the file and new bytes between them, through a nameless scratch file."""
    with ExitStack() as stack:
        try:
            copy = stack.enter_context(tempfile.TemporaryFile(buffering=0))
            for piece in pieces:
                if isinstance(piece, bytes):
                    write_all(copy, piece)
                    continue
                start, end = piece
                file.seek(start)
                for position in range(start, end, 2**20):
                    write_all(copy, file.read(min(2**20, end - position)))
        except OSError as error:
            raise DecodeError(f"cannot be copied to the temporary folder: {error.strerror}") from error
        yield stack.enter_context(opener(copy))


def write_all(file: IO[bytes], data: bytes) -> None:
    while data:
        data = data[file.write(data) :]
