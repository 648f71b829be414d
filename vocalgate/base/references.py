"""Finding the labels that belong to an audio file."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path


def labels_beside(audio: Path) -> Path | None:
    """``song.wav.lab`` if it is there, since that names this very file; else ``song.lab``."""
    return first_present(audio.with_name(f"{stem}.lab") for stem in (audio.name, audio.stem))


def first_present(paths: Iterable[Path]) -> Path | None:
    """The first that exists, with its suffix in any of the usual letter cases."""
    for path in paths:
        for suffix in path.suffix, path.suffix.upper(), path.suffix.title():
            if os.path.exists(path.with_suffix(suffix)):  # noqa: PTH110 - unlike Path's, it never raises
                return path.with_suffix(suffix)
    return None
