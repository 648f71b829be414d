"""Reads audio from a caller's open file by way of a temporary one, since the decoders seek and reopen."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from vocalgate.audio.reader import AudioReader
from vocalgate.base.reading import Reading
from vocalgate.errors import AudioError


@contextmanager
def open_spooled(file: IO[bytes], reading: Reading) -> Iterator[AudioReader]:
    """Open the rest of ``file`` as audio. It need not be seekable, and it is left open."""
    own_name = getattr(file, "name", None)
    name = os.fsdecode(own_name) if isinstance(own_name, str | bytes | os.PathLike) else "the open file"
    with ExitStack() as stack:
        try:
            if not isinstance(file.read(0), bytes | bytearray):
                raise TypeError(f'{name} must give bytes: open it in binary mode, "rb"')
            path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="vocalgate-"))) / "audio"
            with path.open("wb") as copy:
                shutil.copyfileobj(file, copy)
        except OSError as error:
            raise AudioError(
                f"{name}: cannot be copied to a temporary file: {error.strerror or error}"
            ) from error
        if not path.stat().st_size:
            raise AudioError(
                f"{name}: nothing is left to read; if it was just written or read, seek(0) first"
            )
        yield stack.enter_context(AudioReader(path, reading, name=name))
