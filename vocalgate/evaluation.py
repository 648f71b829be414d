"""Pairs each reference with its estimate, from a model or from another tool's files."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from vocalgate.audio import find_audio
from vocalgate.batch.layout import Layout
from vocalgate.errors import LabelError, VocalgateError
from vocalgate.formats import read_timeline
from vocalgate.metrics import Tally, tally
from vocalgate.references import labels_beside
from vocalgate.timeline import Timeline

Comparisons = dict[Path, Callable[[], Tally]]
"""The work for each song. Calling it may raise VocalgateError."""


def against_model(
    inputs: Sequence[Path], find: Callable[[Path], Timeline], references: Path | None
) -> tuple[Comparisons, list[VocalgateError]]:
    """Audio files, each with its reference beside it or in the folder ``references``."""
    files, errors = find_audio(inputs)
    layout = Layout(inputs, files, None)

    def compare(file: Path) -> Tally:
        path = _first(layout.label_paths(file, references)) if references else labels_beside(file)
        if path is None:
            raise LabelError(
                f"{file}: no {file.stem}.lab {f'in {references}' if references else 'beside it'}"
            )
        estimate = find(file)
        return tally(read_timeline(path, estimate.duration), estimate)

    return {file: partial(compare, file) for file in files}, list(errors)


def against_files(inputs: Sequence[Path], estimates: Path) -> Comparisons:
    """Reference ``.lab`` files, each with its namesake in the folder ``estimates``; or two single files."""
    files = [file for path in inputs for file in (_labels_under(path) if path.is_dir() else [path])]
    if estimates.is_dir():  # The estimates may lie in a folder inside the references'.
        inside = (
            [estimates.resolve()] if any(p.resolve() in estimates.resolve().parents for p in inputs) else []
        )
        files = [file for file in files if not set(inside) & set(file.resolve().parents)]
    layout = Layout(inputs, files, None)

    def compare(file: Path) -> Tally:
        reference = read_timeline(file)
        candidates = layout.label_paths(file, estimates) if estimates.is_dir() else [estimates]
        path = _first([path for path in candidates if path.resolve() != file.resolve()])
        if path is None:
            raise LabelError(f"{file}: no estimate of that name in {estimates}")
        estimate = read_timeline(path)
        # Either file may list only vocal rows, and so end early.
        return tally(replace(reference, duration=max(reference.duration, estimate.duration)), estimate)

    return {file: partial(compare, file) for file in files}


def _labels_under(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*.[lL][aA][bB]") if not path.name.startswith("._"))


def _first(paths: list[Path]) -> Path | None:
    return next((path for path in paths if path.is_file()), None)
