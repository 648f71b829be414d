"""The rule on replacing files: vocalgate replaces only what it wrote itself and nobody has changed."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from vocalgate.base.windows import file_status
from vocalgate.errors import OutputError
from vocalgate.ledger import BY_MINING, Entry, Ledger, file_digest, file_stamp

Identity = tuple[int, ...]


@dataclass(frozen=True)
class Place:
    """Where one file goes, and what the ledger says of the file that may be there."""

    path: Path
    entry: Entry
    """Its ledger entry, but for what only writing it can tell."""
    replaceable: str | None = None
    """The digest of the one file that may be replaced, which vocalgate wrote there before."""
    reason: str = "vocalgate has no record of writing it"
    """Why any other file must stay."""

    @property
    def refusal(self) -> str:
        return f"{self.path}: kept, since {self.reason}; --overwrite replaces it"

    def is_free(self) -> bool:
        """Whether writing here now would cost the user nothing."""
        if not os.path.lexists(self.path):
            return True
        return self.replaceable is not None and file_digest(self.path) == self.replaceable


class Judge:
    """Applies the rule while a batch is planned. ``Job`` applies it again at the moment of writing."""

    def __init__(self, ledger: Ledger, inputs: set[Identity], overwrite: bool) -> None:
        self.inputs = inputs
        self._ledger = ledger
        self._overwrite = overwrite

    def is_current(self, path: Path, entry: Entry, known: Entry | None) -> bool:
        """Whether the file is what ``entry`` would make. Raises if it was, until the user changed it."""
        status = stat(path)
        if status and identity(status) in self.inputs:
            raise input_error(path)
        if status is None or known is None or known.recipe != entry.recipe:
            return False
        stamp = file_stamp(status)
        if known.stamp == stamp:
            return True
        if file_digest(path) == known.digest:
            self._ledger.record([known._replace(stamp=stamp)])
            return True
        if not self._overwrite:
            raise OutputError(place(path, entry, known).refusal)
        return False


def place(path: Path, entry: Entry, known: Entry | None) -> Place:
    if known is None:
        return Place(path, entry)
    if known.source != entry.source and _is_another_file(known.source, entry.source):
        return Place(path, entry, None, f"it was made from {known.source}")
    if known.recipe.startswith(BY_MINING) and not entry.recipe.startswith(BY_MINING):
        return Place(path, entry, None, "it holds mined labels")
    return Place(path, entry, known.digest, "it has changed since vocalgate wrote it")


def input_error(path: Path) -> OutputError:
    return OutputError(f"{path}: is one of the inputs, which vocalgate never replaces")


def identity(status: os.stat_result) -> Identity:
    # The size and time tell files apart on network drives that give them all inode 0.
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def stat(path: Path | str) -> os.stat_result | None:
    try:
        return file_status(path)
    except (OSError, ValueError):  # A path from a damaged ledger may hold a null character.
        return None


def is_same_file(first: Path | str, second: Path | str) -> bool:
    statuses = stat(first), stat(second)
    return (
        statuses[0] is not None and statuses[1] is not None and identity(statuses[0]) == identity(statuses[1])
    )


def _is_another_file(earlier: str, source: str) -> bool:
    """False once the earlier source is gone: it was moved or converted, and its output may follow."""
    return stat(earlier) is not None and not is_same_file(earlier, source)
