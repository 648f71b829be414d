"""Pairs each reference with its estimate, from a model or from another tool's files."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from vocalgate.audio import find_audio
from vocalgate.base.paths import real_path
from vocalgate.base.references import first_present, labels_beside
from vocalgate.base.timeline import Timeline
from vocalgate.batch.naming import Naming
from vocalgate.errors import LabelError, VocalgateError, VocalgateWarning
from vocalgate.formats import read_timeline
from vocalgate.ledger import Ledger
from vocalgate.scoring.metrics import Tally, tally

Comparisons = dict[Path, Callable[[], Tally]]
"""The work for each song. It pickles, and calling it may raise VocalgateError."""


def against_model(
    inputs: Sequence[Path], find: Callable[[Path], Timeline], references: Path | None
) -> tuple[Comparisons, list[VocalgateError]]:
    """Pair each audio file with its reference, beside it or in the folder ``references``."""
    files, errors = find_audio(inputs)
    naming = Naming(inputs, files, None)
    paths = [
        first_present(naming.label_paths(f, references)) if references else labels_beside(f) for f in files
    ]
    _warn_of_a_models_labels(filter(None, paths))

    comparisons: Comparisons = {}
    for file, path in zip(files, paths, strict=True):
        missing = f"{file}: no {file.stem}.lab {f'in {references}' if references else 'beside it'}"
        comparisons[file] = partial(_compare_model, file, find, path) if path else partial(_fail, missing)
    return comparisons, list(errors)


def against_files(inputs: Sequence[Path], estimates: Path) -> Comparisons:
    """Pair each reference ``.lab`` with its namesake in the folder ``estimates``, or pair two files."""
    if not estimates.is_dir():
        _warn_of_a_models_labels(inputs)
        return {file: partial(_compare_files, file, estimates, estimates) for file in inputs}
    files = [file for path in inputs for file in _labels_under(path, estimates)]
    naming = Naming(inputs, files, None)
    _warn_of_a_models_labels(files)

    comparisons: Comparisons = {}
    for file in files:
        found = (first_present([path]) for path in naming.label_paths(file, estimates))
        path = next((path for path in found if path and _real(path) != _real(file)), None)
        comparisons[file] = partial(_compare_files, file, path, estimates)
    return comparisons


def _warn_of_a_models_labels(references: Iterable[Path]) -> None:
    with Ledger(read_only=True) as ledger:
        for path in filter(ledger.is_a_models_work, references):
            message = f"{path}: a model made this reference, so its score is agreement and not accuracy"
            warnings.warn(message, VocalgateWarning, stacklevel=2)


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


def _labels_under(path: Path, estimates: Path) -> list[Path]:
    """List a folder's label files, without the estimates, which may lie inside it. A file lists itself."""
    if not os.path.isdir(path):  # noqa: PTH112 - unlike Path's, it never raises
        return [path]
    files = sorted(file for file in path.rglob("*.[lL][aA][bB]") if not file.name.startswith("._"))
    if _real(path) in (theirs := _real(estimates)).parents:
        return [file for file in files if theirs not in _real(file).parents]
    return files


def _real(path: Path) -> Path:
    """Follow a path's links. Unlike ``Path.resolve``, this survives a loop of them."""
    return Path(real_path(path))
