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
"""The work for each song. It pickles, and calling it may raise VocalgateError."""


def against_model(
    inputs: Sequence[Path], find: Callable[[Path], Timeline], references: Path | None
) -> tuple[Comparisons, list[VocalgateError]]:
    """Audio files, each with its reference beside it or in the folder ``references``."""
    files, errors = find_audio(inputs)
    layout = Layout(inputs, files, None)

    comparisons: Comparisons = {}
    for file in files:
        path = _first(layout.label_paths(file, references)) if references else labels_beside(file)
        missing = f"{file}: no {file.stem}.lab {f'in {references}' if references else 'beside it'}"
        comparisons[file] = partial(_compare_model, file, find, path) if path else partial(_fail, missing)
    return comparisons, list(errors)


def against_files(inputs: Sequence[Path], estimates: Path) -> Comparisons:
    """Reference ``.lab`` files, each with its namesake in the folder ``estimates``; or two single files."""
    files = [file for path in inputs for file in (_labels_under(path) if path.is_dir() else [path])]
    if estimates.is_dir():  # The estimates may lie in a folder inside the references'.
        inside = (
            [estimates.resolve()] if any(p.resolve() in estimates.resolve().parents for p in inputs) else []
        )
        files = [file for file in files if not set(inside) & set(file.resolve().parents)]
    layout = Layout(inputs, files, None)

    comparisons: Comparisons = {}
    for file in files:
        candidates = layout.label_paths(file, estimates) if estimates.is_dir() else [estimates]
        path = _first([path for path in candidates if path.resolve() != file.resolve()])
        comparisons[file] = partial(_compare_files, file, path, estimates)
    return comparisons


def _compare_model(file: Path, find: Callable[[Path], Timeline], labels: Path) -> Tally:
    estimate = find(file)
    return tally(read_timeline(labels, estimate.duration), estimate)


def _compare_files(file: Path, path: Path | None, estimates: Path) -> Tally:
    reference = read_timeline(file)
    if path is None:
        raise LabelError(f"{file}: no estimate of that name in {estimates}")
    estimate = read_timeline(path)
    # Either file may list only vocal rows, and so end early.
    return tally(replace(reference, duration=max(reference.duration, estimate.duration)), estimate)


def _fail(message: str) -> Tally:
    raise LabelError(message)


def _labels_under(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*.[lL][aA][bB]") if not path.name.startswith("._"))


def _first(paths: list[Path]) -> Path | None:
    return next((path for path in paths if path.is_file()), None)
