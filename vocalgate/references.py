"""Finding the labels that belong to an audio file."""

from __future__ import annotations

from pathlib import Path


def labels_beside(audio: Path) -> Path | None:
    """``song.wav.lab`` if it is there, since that names this very file; else ``song.lab``."""
    names = [stem + suffix for stem in (audio.name, audio.stem) for suffix in (".lab", ".LAB")]
    return next((path for path in map(audio.with_name, names) if path.is_file()), None)
