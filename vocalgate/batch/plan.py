"""Decides, input by input, what is up to date and what work remains."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from vocalgate._version import VERSION
from vocalgate.base.windows import file_status
from vocalgate.batch import edits, records
from vocalgate.batch.inputs import Inputs, versions
from vocalgate.batch.job import Order, part_of
from vocalgate.batch.layout import Layout
from vocalgate.batch.places import Judge, Place, identity, place, stat
from vocalgate.batch.protocols import Chooser, Edit, Finder, Listing, Numbered, Overview, Product, reads
from vocalgate.batch.task import Result, Task, describe_error
from vocalgate.errors import OutputError, VocalgateError
from vocalgate.ledger import Entry, Ledger, Note, file_digest, file_stamp


@dataclass(frozen=True)
class Batch:
    """All that decides which files a run writes, and their bytes."""

    inputs: Sequence[Path]
    finder: Finder | None
    products: Sequence[Product]
    output_dir: Path | None = None
    overwrite: bool = False
    overviews: Sequence[Overview] = ()
    listing: Listing | None = None
    edit: Edit | None = None


class Plan:
    """The inputs are found at once; each is judged only when its turn comes."""

    def __init__(self, batch: Batch, ledger: Ledger) -> None:
        self.batch = batch
        self._ledger = ledger
        others = [
            path for thing in (batch.finder, *batch.products, *batch.overviews) for path in reads(thing)
        ]
        self.inputs = Inputs(batch.inputs, others)
        self.layout = Layout(batch.inputs, self.inputs.files, batch.output_dir)
        self._judge = Judge(ledger, self.inputs.identities, batch.overwrite)
        self.found = len(self)
        if isinstance(batch.finder, Chooser):
            finder, self.inputs.files = batch.finder.choose(self.inputs.files)
            self.batch = replace(batch, finder=finder)
        self._products = [(product, f"{product!r} {versions(reads(product))}") for product in batch.products]
        users = (*batch.overviews, batch.listing, batch.edit)
        self._recorders = {repr(user.recorder): user.recorder for user in users if user and user.recorder}

    def __len__(self) -> int:
        return len(self.inputs.errors) + len(self.inputs.files)

    def __iter__(self) -> Iterator[tuple[Result, Task | None]]:
        """For each input, what is settled already, and the work that remains."""
        for failure in map(str, self.inputs.errors):
            # Each of these reads "path: the system's reason".
            yield Result(Path(failure.rpartition(": ")[0]), errors=[failure]), None
        for file in self.inputs.files:
            yield self.for_file(file)

    def for_file(self, file: Path, *, again: bool = False) -> tuple[Result, Task | None]:
        """One input's plan. ``again`` is for one that has changed, and takes no record from the ledger."""
        result, task = Result(file), None
        try:
            task = self._task(file, result, again)
        except (VocalgateError, OSError) as error:
            result.errors.append(describe_error(error, file))
        return result, task

    def _task(self, file: Path, result: Result, again: bool) -> Task | None:
        batch, status = self.batch, file_status(file)
        finder, basis = batch.finder.for_input(file, self.layout) if batch.finder else (None, "")
        self._judge.inputs.update(identity(other) for path in reads(finder) if (other := stat(path)))
        folder, name = self.layout.folder(file), self.layout.name(file)
        source = folder.key + self.layout.spelling.of_name(folder.key, file.name)
        origin = edits.origin(source, status, self._ledger)

        def recipe(settings: str) -> str:
            facts = ascii((VERSION, source, origin, basis, settings))
            return getattr(finder, "way", "") + hashlib.sha256(facts.encode()).hexdigest()

        orders, recorders, change = [], [], None
        for product, settings in self._products:
            output = self.layout.output_name(folder, name, product.suffix)
            entry = Entry(folder.output_key + output, source, recipe(settings))
            try:
                if order := self._order(folder.output / output, product, entry, result):
                    orders.append((product, order))
            except OutputError as error:
                result.errors.append(str(error))
        for settings, recorder in self._recorders.items():
            note = Note(source, type(recorder).__name__, recipe(settings))
            record = None if again else records.decode(self._ledger.recall(source, note.kind, note.recipe))
            if record is not None:
                result.records[settings] = record
            else:
                recorders.append((settings, recorder, note))
        if batch.edit is not None:
            edit, version = batch.edit, edits.file_version(status)
            needs = repr(edit.recorder) if edit.recorder else None
            change = edits.Change(edit, needs, source, recipe(repr(edit)), version, origin)
            change = None if change.is_done(status, self._ledger) else change
        # A worker whose mount rounds times never sees our stamp, so a second try goes by what it does see.
        stamp = None if again else file_stamp(status)
        if orders or recorders:
            return Task(file, finder, tuple(orders), tuple(recorders), change, result.records, stamp)
        return Task(file, None, change=change, records=result.records, stamp=stamp) if change else None

    def _order(self, path: Path, product: Product, entry: Entry, result: Result) -> Order | None:
        """The files to make; None if all are up to date."""
        known = self._ledger.get(entry.path)
        files = {product.suffix: (path, entry, known)}
        for suffix in known.parts if known else ():
            part, part_entry = part_of(path, entry, product.suffix, suffix)
            files[suffix] = part, part_entry, self._ledger.get(part_entry.path)
        # Every file is judged, since any of them may be an input.
        if all([self._judge.is_current(*file) for file in files.values()]):  # noqa: C419
            result.current += [file[0] for file in files.values()]
            result.outputs[product.suffix] = path
            return None
        places = {suffix: place(*file) for suffix, file in files.items()}
        if isinstance(product, Numbered):
            for suffix, listed in product.earlier_parts(path).items():
                part, part_entry = part_of(path, entry, product.suffix, suffix)
                if suffix not in places and not self.inputs.holds(part):
                    places[suffix] = self._unlisted_part(part, part_entry, listed)
        near = self.inputs.named_like(path.parent, path.name.removesuffix(product.suffix) + ".")
        return Order(places.pop(product.suffix), product.suffix, self.batch.overwrite, places, near)

    def _unlisted_part(self, path: Path, entry: Entry, listed: str | None) -> Place:
        """The place of a part that the ledger lacks, as after a move. Its bytes can vouch for it."""
        if listed is not None:
            return Place(path, entry, listed, "it has changed since vocalgate wrote it")
        digest = file_digest(path)
        return Place(path, entry, digest if digest and self._ledger.has_written(path.name, digest) else None)
