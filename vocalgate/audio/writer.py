"""Writes renders: bit-exact, the same bytes for the same input, and never clipped in silence."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Literal, Self

import numpy as np
import soundfile

from vocalgate.atomic import destination, write_error
from vocalgate.audio.headers import aiff_header, wav_header
from vocalgate.audio.marker import MARKER
from vocalgate.audio.pcm import BITS, DTYPES, Block, pack, quantize
from vocalgate.audio.source import block_frames
from vocalgate.errors import OutputError, VocalgateWarning
from vocalgate.limits import check_layout

_CONTAINERS = {".wav": "WAV", ".flac": "FLAC", ".aiff": "AIFF", ".aif": "AIFF"}


class AudioWriter:
    """Writes straight to ``path``, in the container that its suffix names. Wrap it in ``atomic_path``."""

    def __init__(self, path: Path, sample_rate: int, channels: int, subtype: str) -> None:
        check_layout(sample_rate, channels)
        if subtype not in BITS:
            raise ValueError(f"subtype must be one of {', '.join(BITS)}, not {subtype!r}")
        self.path, self.sample_rate, self.channels = path, int(sample_rate), int(channels)
        container = _CONTAINERS.get(path.suffix.lower())
        if container is None:
            raise self._refusal(f"the name must end in one of {', '.join(_CONTAINERS)}")
        if container == "FLAC" and BITS[subtype] > 24:
            kind = "32-bit audio" if subtype == "PCM_32" else "floating-point or decoded lossy audio"
            raise self._refusal(f"FLAC would degrade {kind}; use .wav or .aiff")
        if container == "FLAC" and (channels > 8 or sample_rate > 655_350):
            raise self._refusal("FLAC holds at most 8 channels at 655350 Hz; use .wav or .aiff")
        if BITS[subtype] == 8:
            subtype = "PCM_U8" if container == "WAV" else "PCM_S8"
        self.subtype = subtype
        self._frames = self._clipped = 0
        self._header = aiff_header if container == "AIFF" else wav_header
        self._order: Literal["<", ">"] = ">" if container == "AIFF" else "<"
        self._flac: soundfile.SoundFile | None = None
        with self._naming_errors():
            self._file: IO[bytes] = path.open("w+b")
        with self._naming_errors(), self._closing_on_error():
            if container == "FLAC":
                layout = (self.sample_rate, self.channels, subtype)
                self._flac = soundfile.SoundFile(os.dup(self._file.fileno()), "w", *layout, format="FLAC")
                self._flac.software = MARKER
            else:
                self._file.write(self._current_header())

    def write(self, block: Block) -> None:
        """Append ``(frames, channels)`` of float32, float64, int16 or int32."""
        if block.ndim != 2 or block.shape[1] != self.channels or block.dtype.name not in DTYPES:
            raise ValueError(
                f"expected (frames, {self.channels}) of {'/'.join(DTYPES)}, not {block.shape} {block.dtype}"
            )
        step = block_frames(self.channels)
        with self._naming_errors():
            for start in range(0, len(block), step):
                self._write(block[start : start + step])

    def _write(self, block: Block) -> None:
        may_clip = block.dtype.kind == "f" and self.subtype.startswith("PCM")
        if may_clip and not -1 <= block.min() <= block.max() <= 1:
            self._clipped += block.size - int(np.count_nonzero(np.abs(block) <= 1))
        self._frames += len(block)
        if self._flac is not None:
            self._flac.write(quantize(block, BITS[self.subtype]))
        else:
            self._current_header()  # Refuses as soon as the container is full.
            self._file.write(pack(block, self.subtype, self._order))

    def close(self) -> None:
        if self._file.closed:
            return
        with self._naming_errors(), self._closing_on_error():
            if self._flac is not None:
                self._flac.close()
                self._check_flac()
            else:
                self._file.write(b"\0" * (self._file.tell() % 2))
                self._file.seek(0)
                self._file.write(self._current_header())
            self._file.close()
        if self._clipped:
            message = f"{self._clipped} samples were past full scale, or NaN, and were clipped"
            warnings.warn(f"{destination(self.path)}: {message}", VocalgateWarning, stacklevel=2)

    def _current_header(self) -> bytes:
        return self._header(self.sample_rate, self.channels, self.subtype, self._frames)

    def _check_flac(self) -> None:
        """libsndfile ignores a failure to write the last frames, so read the very last back."""
        if not self._frames:
            raise self._refusal("FLAC cannot hold audio of no length; use .wav or .aiff")
        os.lseek(self._file.fileno(), 0, os.SEEK_SET)
        with soundfile.SoundFile(os.dup(self._file.fileno())) as written:
            written.seek(self._frames - 1)
            if len(written.read(1)) != 1:
                raise soundfile.SoundFileError("the end is missing")

    def _refusal(self, cause: str) -> OutputError:
        return OutputError(f"{destination(self.path)}: {cause}")

    @contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            try:
                yield
            except (soundfile.SoundFileError, AssertionError) as error:  # soundfile asserts on short writes.
                # libsndfile hides the system's reason. Another write to the lost file brings it out.
                with self.path.open("ab") as file:
                    file.write(bytes(2**16))
                raise self._refusal("cannot be written: the FLAC encoder failed") from error
        except OverflowError as error:
            raise self._refusal(str(error)) from None
        except OSError as error:
            raise write_error(self.path, error) from error

    @contextmanager
    def _closing_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self._abandon()
            raise

    def _abandon(self) -> None:
        with suppress(OSError, soundfile.SoundFileError):
            if self._flac is not None:
                self._flac.close()
        with suppress(OSError):
            self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        if kind is None:
            self.close()
        else:
            self._abandon()
