"""The one decoder that detection and rendering share. A file's format is told by its content."""

from __future__ import annotations

import stat
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import IO, Self

import numpy as np

from vocalgate.audio.content import open_by_content
from vocalgate.audio.pcm import DTYPES, EXACT_DTYPE, Block, convert
from vocalgate.audio.source import DecodeError, NeedsFfmpeg, Source, check_track_exists
from vocalgate.base.limits import check_layout
from vocalgate.base.reading import DEFAULT_READING, Reading
from vocalgate.errors import AudioError, VocalgateWarning


class AudioReader:
    """An open audio file. ``subtype`` is what a faithful WAV needs: its bit depth, or FLOAT if lossy."""

    def __init__(self, path: Path, reading: Reading = DEFAULT_READING, *, name: str | None = None) -> None:
        """``name`` stands for the file in messages, if its path would mean nothing to the user."""
        self.path, self._name = path, name or path
        with ExitStack() as stack, self._naming_errors():
            source = _open_source(path, stack, reading)
            try:
                check_layout(source.sample_rate, source.channels)
            except ValueError as error:
                raise DecodeError(error) from None
            self._stack = stack.pop_all()
        self._source: Source | None = source
        self.sample_rate = source.sample_rate
        self.channels = source.channels
        self.subtype = source.subtype
        self.speakers = source.speakers
        self.decoder = source.decoder
        self.is_suspect = False
        """Whether decoding has given a warning."""
        for remark in source.remarks:
            self._warn(remark)

    @property
    def exact_dtype(self) -> str:
        """The cheapest dtype that carries this file's samples bit for bit."""
        return EXACT_DTYPE[self.subtype]

    def blocks(self, dtype: str = "float32", *, any_order: bool = False) -> Iterator[Block]:
        """Decode, once, into ``(frames, channels)`` blocks. None is empty, and each is the caller's own.

        They are interleaved in memory, unless ``any_order`` spares the copy that some decoders need for that.
        """
        dtype = np.dtype(dtype).name
        if dtype not in DTYPES:
            raise ValueError(f"dtype must be one of {', '.join(DTYPES)}, not {dtype}")
        source, self._source = self._source, None
        if source is None:
            raise ValueError(f"{self._name} is closed or was read already: open it again")
        return self._decode(source, dtype, any_order)

    def _decode(self, source: Source, dtype: str, any_order: bool) -> Iterator[Block]:
        blocks = self._stack.enter_context(closing(source.read(dtype)))
        frames, check = 0, source.may_hold_nan
        with self._naming_errors():
            while True:
                try:
                    block = next(blocks)
                except StopIteration as stop:
                    problem = stop.value
                    break
                if check and not np.isfinite(block).all():
                    check, self.is_suspect = False, True
                    self._warn("some samples are NaN or infinite")
                if len(block):
                    frames += len(block)
                    if not any_order and not block.flags.c_contiguous:
                        block = np.stack(list(block.T), axis=1)  # Much quicker than ascontiguousarray.
                    yield convert(block, dtype)
        if problem and not frames:
            raise AudioError(f"{self._name}: {problem}, and no audio is left")
        if problem:
            self.is_suspect = True
            self._warn(f"{problem}; using the {frames / self.sample_rate:.2f} s of audio that it holds")

    def _warn(self, cause: str) -> None:
        warnings.warn(f"{self._name}: {cause}", VocalgateWarning, stacklevel=3)

    @contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except DecodeError as error:
            raise AudioError(f"{self._name}: {error}") from None
        except OSError as error:
            raise AudioError(f"{self._name}: {error.strerror or error}") from error

    def close(self) -> None:
        self._source = None
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def open_audio(path: str | PathLike[str], reading: Reading = DEFAULT_READING) -> AudioReader:
    """Open an audio or video file, or raise AudioError. Use the result in a ``with`` statement."""
    return AudioReader(Path(path), reading)


def _open_source(path: Path, stack: ExitStack, reading: Reading) -> Source:
    mode = path.stat().st_mode
    if not stat.S_ISREG(mode):  # Opening a pipe could block for ever.
        raise DecodeError("it is a folder" if stat.S_ISDIR(mode) else "not a regular file")
    # Unbuffered, because libsndfile moves the same file position.
    file = stack.enter_context(path.open("rb", buffering=0))
    try:
        source = open_by_content(file, stack)
    except NeedsFfmpeg as reason:
        return _open_container(path, file, stack, reason, reading)
    check_track_exists(1, reading)
    if source.better is not None:
        # A second descriptor, since the first decoder must find its own where it left it.
        with suppress(DecodeError), path.open("rb", buffering=0) as again:
            return _open_container(path, again, stack, source.better, reading)
    return source


def _open_container(
    path: Path, file: IO[bytes], stack: ExitStack, reason: NeedsFfmpeg, reading: Reading
) -> Source:
    from vocalgate.audio.container import open_container  # On use, so that other files start no slower.

    return open_container(path, file, stack, reason, reading)
