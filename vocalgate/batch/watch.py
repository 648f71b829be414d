"""Notices an input that changes while it is worked on, so that no result outlives the sound it describes."""

from __future__ import annotations

from pathlib import Path
from stat import S_ISREG

from vocalgate.batch.places import stat
from vocalgate.ledger import file_stamp


class InputChanged(Exception):
    """What was learnt about the input no longer holds, and it must be planned again."""


class Watch:
    """Holds an input to ``stamp``, or else to what it is now. A pipe, which always changes, is let be."""

    def __init__(self, source: Path, stamp: str | None) -> None:
        self._source = source
        self._stamp = self._current() if stamp is None else stamp

    def check(self) -> None:
        if self._current() not in (self._stamp, None):
            raise InputChanged

    def _current(self) -> str | None:
        status = stat(self._source)
        return file_stamp(status) if status and S_ISREG(status.st_mode) else None
