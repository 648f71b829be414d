"""Finding the labels that belong to an audio file."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path


def labels_beside(audio: Path) -> Path | None:
    """Find a song's labels: ``song.wav.lab``, which names this very file, or else ``song.lab``."""
    return first_present(audio.with_name(f"{stem}.lab") for stem in (audio.name, audio.stem))


def first_present(paths: Iterable[Path]) -> Path | None:
    """Return the first path that exists, trying the usual letter cases of its suffix."""
    for path in paths:
        for suffix in path.suffix, path.suffix.upper(), path.suffix.title():
            if os.path.exists(path.with_suffix(suffix)):  # noqa: PTH110 - unlike Path's, it never raises
                return path.with_suffix(suffix)
    return None
