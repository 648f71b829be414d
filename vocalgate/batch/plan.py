"""Decides, input by input, what is up to date, what may be replaced, and what must stay."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from vocalgate._version import VERSION
from vocalgate.audio import find_audio, is_render
from vocalgate.batch.jobs import Finder, Product
from vocalgate.batch.layout import Layout
from vocalgate.batch.task import Output, Result, Task, describe
from vocalgate.errors import OutputError, VocalgateError
from vocalgate.ledger import Entry, Ledger, file_digest, file_stamp


@dataclass(frozen=True)
class Batch:
    """All that decides which files a run writes, and their bytes."""

    inputs: Sequence[Path]
    finder: Finder
    products: Sequence[Product]
    output_dir: Path | None = None
    overwrite: bool = False


class Plan:
    """The inputs are found at once; each is judged only when its turn comes."""

    def __init__(self, batch: Batch, ledger: Ledger) -> None:
        self._batch = batch
        self._ledger = ledger
        files, errors = find_audio(batch.inputs)
        # Each of these reads "path: the system's reason".
        self._failures = [Result(Path(str(e).rpartition(": ")[0]), errors=[str(e)]) for e in errors]
        self._files = _without_own_renders(files)
        self._layout = Layout(batch.inputs, self._files, batch.output_dir)
        self._inputs = {_identity(status) for file in self._files if (status := _stat(file))}
        self._products = [(product, repr(product)) for product in batch.products]

    def __len__(self) -> int:
        return len(self._failures) + len(self._files)

    def __iter__(self) -> Iterator[tuple[Result, Task | None]]:
        """For each input, what is settled already, and the work that remains."""
        for failure in self._failures:
            yield failure, None
        for file in self._files:
            result, task = Result(file), None
            try:
                task = self._task(file, result)
            except (VocalgateError, OSError) as error:
                result.errors.append(describe(error, file))
            yield result, task

    def _task(self, file: Path, result: Result) -> Task | None:
        status = file.stat()
        finder, basis = self._batch.finder.for_input(file, self._layout)
        folder, name = self._layout.folder(file), self._layout.name(file)
        source, outputs = folder.key + file.name, []
        for product, settings in self._products:
            path = folder.output / (name + product.suffix)
            recipe = ascii((VERSION, source, status.st_size, status.st_mtime_ns, basis, settings)).encode()
            entry = Entry(folder.output_key + path.name, source, hashlib.sha256(recipe).hexdigest())
            try:
                if output := self._output(path, product, entry, result):
                    outputs.append(output)
                else:
                    result.current.append(path)
            except OutputError as error:
                result.errors.append(str(error))
        return Task(file, finder, tuple(outputs), self._batch.overwrite) if outputs else None

    def _output(self, path: Path, product: Product, entry: Entry, result: Result) -> Output | None:
        """The output to make; None if it is up to date."""
        status = _stat(path)
        if status and _identity(status) in self._inputs:
            raise OutputError(f"{path}: is one of the inputs, which vocalgate never replaces")
        known = self._ledger.get(entry.path) if status else None
        if status is None or known is None:
            return Output(path, product, entry, None, _kept(path, "vocalgate has no record of writing it"))
        same_recipe, stamp = known.recipe == entry.recipe, file_stamp(status)
        if same_recipe and known.stamp == stamp:
            return None
        refusal = _kept(path, "it has changed since vocalgate wrote it")
        if same_recipe:
            if file_digest(path) == known.digest:
                result.entries.append(known._replace(stamp=stamp))
                return None
            if not self._batch.overwrite:
                raise OutputError(refusal)
        elif known.source != entry.source and _is_another_file(known.source, entry.source):
            return Output(path, product, entry, None, _kept(path, f"it was made from {known.source}"))
        return Output(path, product, entry, known.digest, refusal)


def _without_own_renders(files: Sequence[Path]) -> list[Path]:
    """Drop ``song.gated.wav`` where ``song.wav`` is an input too, as on a second ``vocalgate gate *.wav``.

    A folder search skips every render. One that is named without its source is meant, and stays.
    """
    sources = {name for file in map(str, files) for name in (file, _without_suffix(file))}
    return [
        file
        for file in files
        if not (
            "." in file.stem and _without_suffix(_without_suffix(str(file))) in sources and is_render(file)
        )
    ]


def _without_suffix(path: str) -> str:
    return os.path.splitext(path)[0]  # noqa: PTH122 - several times as fast, over a whole library


def _kept(path: Path, reason: str) -> str:
    return f"{path}: kept, since {reason}; --overwrite replaces it"


def _is_another_file(earlier: str, source: str) -> bool:
    """False once the earlier source is gone: it was moved or converted, and its output may follow."""
    first, second = _stat(Path(earlier)), _stat(Path(source))
    return first is not None and second is not None and _identity(first) != _identity(second)


def _identity(status: os.stat_result) -> tuple[int, ...]:
    # The size and time tell files apart on network drives that give them all inode 0.
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def _stat(path: Path) -> os.stat_result | None:
    try:
        return path.stat()
    except OSError:
        return None
