"""``song.density.json``: an original's vocal density, and how it lines up with its instrumental."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vocalgate.base.paths import real_path
from vocalgate.base.stage import Floats
from vocalgate.errors import LabelError
from vocalgate.formats.text import read_text
from vocalgate.mining.alignment import UNMATCHED, Indices
from vocalgate.mining.spectra import FRAME_RATE

SUFFIX = ".density.json"
VERSION = 1
"""Raised only when an older reader would misread a file."""


@dataclass(frozen=True)
class Density:
    instrumental: Path
    values: Floats
    alignment: Indices


def write_density(density: Density, original: Path, path: Path) -> None:
    """The instrumental is named from the original's folder, so that the library can be moved."""
    target = Path(real_path(density.instrumental.parent), density.instrumental.name)
    try:
        name = Path(os.path.relpath(target, real_path(original.parent)))
    except ValueError:  # Another drive.
        name = target
    document = {
        "version": VERSION,
        "instrumental": name.as_posix(),
        "frame_rate": FRAME_RATE,
        "density": density.values.astype(float).round(3).tolist(),
        "alignment": density.alignment.tolist(),
    }
    path.write_bytes(json.dumps(document, separators=(",", ":")).encode() + b"\n")


def density_beside(original: Path) -> Path | None:
    paths = (original.with_name(stem + SUFFIX) for stem in (original.name, original.stem))
    return next((path for path in paths if path.is_file()), None)


def read_density(path: Path) -> Density:
    """Read the file that lies beside an original, or raise LabelError."""
    try:
        document = json.loads(read_text(path))
        if (version := document["version"]) > VERSION:
            raise LabelError(
                f"{path}: format version {version} is newer than this vocalgate reads ({VERSION}); upgrade it"
            )
        instrumental = path.parent / document["instrumental"]
        values, alignment = np.array(document["density"], float), np.array(document["alignment"], np.int64)
        sound = document["frame_rate"] == FRAME_RATE and values.ndim == 1 and values.shape == alignment.shape
        sound = sound and ((values >= 0) & (values < 1e6) & (alignment >= UNMATCHED)).all()
    except OSError as error:
        raise LabelError(f"{path}: {error.strerror or error}") from error
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        sound = False
    if not sound:
        raise LabelError(f"{path}: not a vocal density, or a damaged one; delete it and run vocalgate mine")
    return Density(instrumental, values.astype(np.float32), alignment)
