"""Edits an input's tags. Its sound stays the same, so nothing that was made from it goes stale."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from vocalgate.base.windows import file_status
from vocalgate.batch.inputs import file_version
from vocalgate.batch.spec import Record, Result
from vocalgate.ledger import Ledger, Note, file_stamp


def original_version(source: str, status: os.stat_result, ledger: Ledger) -> Note:
    """A note whose key is the input's version now, and whose value is its version before our own edits."""
    version = file_version(status)
    return Note(source, "origin", version, ledger.recall(source, "origin", version) or version)


@dataclass(frozen=True)
class TagEdit:
    """Writes the input's record to its tags, or with ``remove`` takes out what was written."""

    remove: bool = False
    set_language: bool = False

    def is_done(self, source: str, key: str, status: os.stat_result, ledger: Ledger) -> bool:
        # The stamp, since a tag editor may leave both the size and the time as they were.
        return ledger.recall(source, "edit", key + self.cache_key()) == file_stamp(status)

    def run(self, result: Result, record: Record, key: str, origin: Note, check: Callable[[], None]) -> None:
        """Edit ``result.source``. ``check`` raises if ``record`` no longer describes it."""
        source = result.source
        before = file_version(source.stat())
        if self._apply(source, record, check):
            result.written.append(source)
        if before == origin.key:  # Otherwise someone else changed it too, perhaps its sound.
            after = file_status(source)
            result.entries.append(origin._replace(key=file_version(after)))
            result.entries.append(Note(origin.source, "edit", key + self.cache_key(), file_stamp(after)))

    def cache_key(self) -> str:
        return " remove" if self.remove else f" write language={self.set_language}"

    def _apply(self, source: Path, record: Record, check: Callable[[], None]) -> bool:
        """Whether the file had to change."""
        from vocalgate.tags import editing, rows

        if self.remove:
            return editing.remove_fields(source)
        no_lyrics = self.set_language and record["verdict"] == "instrumental"
        return editing.write_fields(source, rows.as_fields(record), no_lyrics=no_lyrics, check=check)
