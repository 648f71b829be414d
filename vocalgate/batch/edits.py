"""Lets an input be edited, as by writing its tags, while it stays the same recording to the ledger."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from vocalgate.base.windows import file_status
from vocalgate.batch.protocols import Edit, Record
from vocalgate.ledger import Ledger, Note, file_stamp

_ORIGIN = "origin"
_EDIT = "edit"


def file_version(status: os.stat_result) -> str:
    """What tells one version of an input from the next."""
    return f"{status.st_size} {status.st_mtime_ns}"


def origin(key: str, status: os.stat_result, ledger: Ledger) -> str:
    """The version that an input had before vocalgate's own edits."""
    version = file_version(status)
    return ledger.recall(key, _ORIGIN, version) or version


@dataclass(frozen=True)
class Change:
    """An edit of one input, as it was when the batch was planned."""

    edit: Edit
    needs: str | None
    """The key of the record that it takes."""
    key: str
    recipe: str
    version: str
    origin: str

    def is_done(self, status: os.stat_result, ledger: Ledger) -> bool:
        # The stamp, since a tag editor may leave both the size and the time as they were.
        return ledger.recall(self.key, _EDIT, self.recipe) == file_stamp(status)

    def is_ready(self, records: Mapping[str, Record]) -> bool:
        return self.needs is None or self.needs in records

    def apply(
        self, source: Path, records: Mapping[str, Record], check: Callable[[], None]
    ) -> tuple[bool, list[Note]]:
        """Whether the file changed, and what the ledger must know."""
        before = source.stat()
        changed = self.edit.apply(source, records.get(self.needs or ""), check)
        if file_version(before) != self.version:  # Someone else changed it too, perhaps its sound.
            return changed, []
        after = file_status(source)
        return changed, [
            Note(self.key, _ORIGIN, file_version(after), self.origin),
            Note(self.key, _EDIT, self.recipe, file_stamp(after)),
        ]
