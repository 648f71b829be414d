"""Hands an open file to libsndfile, so that its descriptor is neither leaked nor closed too soon."""

from __future__ import annotations

import os
import sys
from typing import IO, Any


def by_descriptor(file: IO[bytes]) -> dict[str, Any]:
    """Arguments for a ``soundfile.SoundFile`` that shares the position of ``file``, and is closed before it.

    Older versions of libsndfile close a descriptor on failure whatever they are told, so it gets a copy. On
    Windows it would close only the copy's handle, and use up the process's 8,192 descriptors. There
    soundfile brings a version that leaves a borrowed one alone.
    """
    borrowed = sys.platform == "win32"
    return {"file": file.fileno() if borrowed else os.dup(file.fileno()), "closefd": not borrowed}
