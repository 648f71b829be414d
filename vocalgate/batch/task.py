"""The work on one input. It may run in any thread or process, and never touches the ledger."""

from __future__ import annotations

import os
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from vocalgate.atomic import atomic_path
from vocalgate.batch.jobs import Finder, Product
from vocalgate.batch.notices import collect_warnings
from vocalgate.batch.stop import Stop
from vocalgate.errors import OutputError, VocalgateError
from vocalgate.ledger import Entry, file_digest, file_stamp
from vocalgate.timeline import Timeline

Status = Literal["done", "skipped", "failed"]


@dataclass
class Result:
    """What became of one input. Each error and warning names its file."""

    source: Path
    written: list[Path] = field(default_factory=list)
    current: list[Path] = field(default_factory=list)
    """Outputs that were up to date."""
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    """For the coordinator to put in the ledger."""

    @property
    def status(self) -> Status:
        return "failed" if self.errors else "done" if self.written else "skipped"


@dataclass(frozen=True)
class Output:
    path: Path
    product: Product
    entry: Entry
    """Its ledger entry, but for the digest and the stamp."""
    replaceable: str | None
    """The digest of the one file that may be replaced, which vocalgate wrote there before."""
    refusal: str
    """What to say if any other file is in the way."""

    def is_free(self) -> bool:
        """Whether writing here now would cost the user nothing."""
        if not os.path.lexists(self.path):
            return True
        return self.replaceable is not None and file_digest(self.path) == self.replaceable


@dataclass(frozen=True)
class Task:
    source: Path
    finder: Finder
    outputs: tuple[Output, ...]
    overwrite: bool


def run_task(task: Task, stop: Stop | None = None) -> Result:
    """Make a task's outputs. A failure is reported in the result, and costs no other output."""
    stop = stop or Stop()
    result = Result(task.source)
    with collect_warnings() as result.warnings:
        try:
            timeline = task.finder.find(task.source)
        except Exception as error:
            result.errors.append(describe(error, task.source))
            return result
        for output in task.outputs:
            try:
                with stop.writing():
                    result.entries.append(_place(task, output, timeline, stop))
                result.written.append(output.path)
            except CancelledError:
                raise
            except Exception as error:
                result.errors.append(describe(error, task.source))
    return result


def describe(error: Exception, source: Path) -> str:
    """Any failure as one line that names a file."""
    if isinstance(error, VocalgateError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename or source}: {error.strerror or error}"
    if isinstance(error, MemoryError):
        return f"{source}: out of memory"
    return f"{source}: a fault in vocalgate: {type(error).__name__}: {error}"


def _place(task: Task, output: Output, timeline: Timeline, stop: Stop) -> Entry:
    """Write one output. A file in its way is judged by its bytes, at the last moment before it goes.

    One that holds the very bytes being written is no loss. That is how a run carries on after the ledger
    is lost, or beside another run on the same folder.
    """
    path, digest = output.path, None
    try:
        with atomic_path(path, overwrite=task.overwrite or os.path.lexists(path)) as temporary:
            output.product.write(task.source, timeline, temporary, stop)
            digest = file_digest(temporary)
            if digest is None:
                raise OutputError(f"{path}: cannot be read back")
            if not (task.overwrite or output.is_free()):
                raise OutputError(output.refusal)
            stop.check()
    except OutputError:
        if digest is None or file_digest(path) != digest:
            raise
    return output.entry._replace(digest=digest, stamp=file_stamp(path.stat()))
