"""The work on one input. It may run in any thread or process, and never touches the ledger."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from vocalgate.batch import edits, records
from vocalgate.batch.job import Job, Order
from vocalgate.batch.notices import collect_warnings
from vocalgate.batch.protocols import Finder, Product, Record, Recorder
from vocalgate.batch.stop import Stop
from vocalgate.batch.watch import InputChanged, Watch
from vocalgate.errors import VocalgateError
from vocalgate.ledger import Entry, Note

if TYPE_CHECKING:
    from vocalgate.base.timeline import Timeline

Status = Literal["done", "skipped", "failed"]


class Declined(Exception):
    """A finder's reason to pass over an input. It is a warning and not a failure."""


@dataclass
class Result:
    """What became of one input. Each error and warning names its file."""

    source: Path
    written: list[Path] = field(default_factory=list)
    current: list[Path] = field(default_factory=list)
    """Outputs that were up to date."""
    outputs: dict[str, Path] = field(default_factory=dict)
    """By its product's suffix, each main output among those."""
    records: dict[str, Record] = field(default_factory=dict)
    """By their recorder's ``repr``."""
    analysed: bool = False
    declined: bool = False
    outdated: bool = False
    """The input changed under the task, which stopped there."""
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    entries: list[Entry | Note] = field(default_factory=list)
    """For the coordinator to put in the ledger."""

    @property
    def status(self) -> Status:
        return "failed" if self.errors else "done" if self.written or self.analysed else "skipped"

    def add(self, work: Result) -> None:
        """Join what a worker did to what the plan had settled."""
        self.written += work.written
        self.outputs |= work.outputs
        self.records |= work.records
        self.analysed |= work.analysed
        self.declined |= work.declined
        self.errors += work.errors
        self.warnings += work.warnings
        self.entries += work.entries


@dataclass(frozen=True)
class Task:
    source: Path
    finder: Finder | None
    """None if the rest can be done without knowing where the vocals are."""
    orders: tuple[tuple[Product, Order], ...] = ()
    recorders: tuple[tuple[str, Recorder, Note], ...] = ()
    """Each with its record's key, and the note to keep it in."""
    change: edits.Change | None = None
    records: Mapping[str, Record] = field(default_factory=dict)
    """Those that the ledger had, for the edit."""
    stamp: str | None = None
    """The input's, when it was planned. None if the task takes the input as it finds it."""


def run_task(task: Task, stop: Stop | None = None, result: Result | None = None) -> Result:
    """Do a task. A failure is reported in the result, and costs no other output.

    A caller that passes ``result`` can see how far a stopped task got.
    """
    stop = stop or Stop()
    result = result or Result(task.source)
    result.records |= task.records
    watch = Watch(task.source, task.stamp)
    with collect_warnings() as result.warnings:
        try:
            watch.check()
            if task.finder is not None:
                with _reported(result, watch):
                    _make(task, task.finder.find(task.source), result, stop, watch)
            if task.change is not None and task.change.is_ready(result.records):
                with _reported(result, watch), stop.writing():
                    changed, notes = task.change.apply(task.source, result.records, watch.check)
                    result.written += [task.source] * changed
                    result.entries += notes
        except InputChanged:
            result.outdated = True
    return result


def describe_error(error: Exception, source: Path) -> str:
    """Any failure as one line that names a file."""
    if isinstance(error, VocalgateError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename or source}: {error.strerror or error}"
    if isinstance(error, MemoryError):
        return f"{source}: out of memory"
    return f"{source}: a fault in vocalgate: {type(error).__name__}: {error}"


def _make(task: Task, timeline: Timeline, result: Result, stop: Stop, watch: Watch) -> None:
    watch.check()
    result.analysed = True
    for key, recorder, note in task.recorders:
        with _reported(result, watch):
            value = records.encode(recorder.record(task.source, timeline))
            watch.check()
            # By way of text, so that this run sees just what later ones will.
            result.records[key] = records.decode(value) or {}
            result.entries.append(note._replace(value=value))
    for product, order in task.orders:
        with _reported(result, watch), stop.writing():
            job = Job(order, stop)
            entries = job.run(partial(_write, product, task.source, timeline, job, watch))
            result.entries += entries
            result.written += [*(order.part(suffix).path for suffix in entries[-1].parts), order.main.path]
            result.outputs[order.suffix] = order.main.path


def _write(product: Product, source: Path, timeline: Timeline, job: Job, watch: Watch, path: Path) -> None:
    product.write(source, timeline, path, job)
    watch.check()


@contextmanager
def _reported(result: Result, watch: Watch) -> Iterator[None]:
    try:
        yield
    except (CancelledError, InputChanged):
        raise
    except Declined as reason:
        result.declined = True
        result.warnings.append(str(reason))
    except Exception as error:
        watch.check()  # A file that was half copied, or that another run tagged first, gets another try.
        result.errors.append(describe_error(error, result.source))
