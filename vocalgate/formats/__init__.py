"""The files that a result is saved as. A new format is one module and one line in ``FORMATS``."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from vocalgate.errors import LabelError
from vocalgate.formats import csv_mask, json_segments, lab, npz_mask
from vocalgate.timeline import Timeline

__all__ = ["FORMATS", "Format", "format_for", "read_timeline"]


@dataclass(frozen=True)
class Format:
    suffix: str
    write: Callable[[Timeline, Path], None]
    """Writes straight to the path. Wrap it in ``atomic_path``."""
    read: Callable[[Path, float | None], Timeline] | None = None
    """Raises ValueError with the cause alone. Without one, the file is tried as rows of labels."""


FORMATS: dict[str, Format] = {
    "lab": Format(".lab", lab.write, lab.read),
    "json": Format(".json", json_segments.write, json_segments.read),
    "csv": Format(".csv", csv_mask.write),
    "npz": Format(".npz", npz_mask.write, npz_mask.read),
}


def format_for(path: str | PathLike[str]) -> Format:
    """The format whose suffix ends this name; the longest, where several do."""
    name = Path(path).name.lower()
    matches = [entry for entry in FORMATS.values() if name.endswith(entry.suffix.lower())]
    if not matches:
        suffixes = ", ".join(entry.suffix for entry in FORMATS.values())
        raise ValueError(f"{path}: the name must end in one of {suffixes}")
    return max(matches, key=lambda entry: len(entry.suffix))


def read_timeline(path: str | PathLike[str], duration: float | None = None) -> Timeline:
    """Read a saved result, or rows of labels under any other name, or raise LabelError.

    ``duration`` is the recording's, in seconds: segments are cut to it. Without it, the file's own is used,
    which for labels is the end of the last row.
    """
    if duration is not None and not 0 <= duration < float("inf"):
        raise ValueError(f"duration must be finite and not negative, not {duration}")
    try:
        read = format_for(path).read or lab.read
    except ValueError:
        read = lab.read
    try:
        return read(Path(path), duration)
    except OSError as error:
        raise LabelError(f"{path}: {error.strerror or error}") from error
    except ValueError as error:
        raise LabelError(f"{path}: {error}") from None
