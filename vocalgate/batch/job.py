"""Writes one product's files, and puts all of them in place or none."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from vocalgate.base.atomic import Draft, write_error
from vocalgate.base.windows import file_status
from vocalgate.batch.places import Place, input_error, is_same_file
from vocalgate.batch.stop import Stop
from vocalgate.errors import OutputError, VocalgateWarning
from vocalgate.ledger import Entry, file_digest, file_stamp


@dataclass(frozen=True)
class Order:
    """The places of one product's files."""

    main: Place
    suffix: str = ""
    overwrite: bool = False
    parts: Mapping[str, Place] = field(default_factory=dict)
    """By suffix, those that the last run wrote."""
    inputs: tuple[Path, ...] = ()
    """The inputs that a new part could be named like."""

    def part(self, suffix: str) -> Place:
        return self.parts.get(suffix) or Place(*part_of(self.main.path, self.main.entry, self.suffix, suffix))


def part_of(path: Path, entry: Entry, main_suffix: str, suffix: str) -> tuple[Path, Entry]:
    """A part's path and ledger entry, from those of its main output."""
    key = entry.path.removesuffix(main_suffix) + suffix.replace("/", os.sep)
    return Path(str(path).removesuffix(main_suffix) + suffix), Entry(key, entry.source, entry.recipe)


class Job:
    """What a product may ask for while it writes."""

    def __init__(self, order: Order, stop: Stop) -> None:
        self.destination = order.main.path
        self.check = stop.check
        self.replaced = False
        """Whether any file was put in place, rather than found there already."""
        self._order = order
        self._drafts: dict[str, tuple[Place, Draft]] = {}

    def part(self, suffix: str) -> Path:
        """An empty temporary file that will be named like the output, with this suffix for the product's.

        The suffix may lead into a folder: ``.phrases/001.wav``.
        """
        if suffix in self._drafts:
            raise ValueError(f"two parts of one output end in {suffix}")
        place = self._order.main if suffix == self._order.suffix else self._order.part(suffix)
        self._drafts[suffix] = place, Draft(place.path)
        return self._drafts[suffix][1].temporary

    def run(self, write: Callable[[Path], None]) -> list[Entry]:
        """Call ``write`` with the main output's temporary, publish, and return what the ledger must know."""
        order = self._order
        try:
            write(self.part(order.suffix))
            # The main output goes last, so that a manifest never lists a file that is yet to come.
            self._drafts[order.suffix] = self._drafts.pop(order.suffix)
            verdicts = [(place, draft, *self._judge(place, draft)) for place, draft in self._drafts.values()]
            self.check()
            entries = [self._publish(*verdict) for verdict in verdicts]
            for suffix in sorted(order.parts.keys() - self._drafts.keys()):
                _remove_stale(order.parts[suffix])
        except OSError as error:
            raise write_error(self.destination, error) from error
        finally:
            for _, draft in self._drafts.values():
                draft.discard()
            for folder in {order.part(s).path.parent for s in (*order.parts, *self._drafts) if "/" in s}:
                with suppress(OSError):
                    folder.rmdir()
        entries[-1] = entries[-1]._replace(parts=tuple(self._drafts)[:-1])
        return entries

    def _judge(self, place: Place, draft: Draft) -> tuple[str, bool | None]:
        """The new file's digest, and whether it replaces a file; None if the same bytes are there already.

        Such a file is no loss, whoever wrote it. That is how a run carries on after the ledger is lost, or
        beside another run on the same folder.
        """
        digest = file_digest(draft.temporary)
        if digest is None:
            raise OutputError(f"{place.path}: cannot be read back")
        if not os.path.lexists(place.path):
            return digest, self._order.overwrite
        if any(is_same_file(place.path, path) for path in self._order.inputs):
            raise input_error(place.path)
        present = file_digest(place.path)
        if present == digest:
            return digest, None
        if self._order.overwrite or (present is not None and present == place.replaceable):
            return digest, True
        raise OutputError(place.refusal)

    def _publish(self, place: Place, draft: Draft, digest: str, overwrite: bool | None) -> Entry:
        if overwrite is not None:
            try:
                draft.publish(overwrite=overwrite)
                self.replaced = True
            except OutputError:
                if file_digest(place.path) != digest:
                    raise
        return place.entry._replace(digest=digest, stamp=file_stamp(file_status(place.path)))


def _remove_stale(place: Place) -> None:
    if place.is_free():
        place.path.unlink(missing_ok=True)
    else:
        message = f"{place.path}: no longer belongs to the result, but was kept, since {place.reason}"
        warnings.warn(message, VocalgateWarning, stacklevel=2)
