"""Feeds a plan's tasks to an executor, and their results to the ledger."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, Protocol, TypeVar

from vocalgate.base.waiting import next_item
from vocalgate.batch.plan import Plan
from vocalgate.batch.stop import Stop
from vocalgate.batch.task import Result, Task, describe_error, run_task
from vocalgate.errors import VocalgateError
from vocalgate.ledger import Entry, Ledger, Note

_Value = TypeVar("_Value")
_MOST_TRIES = 4


class Workers(Protocol):
    """Where tasks run."""

    @property
    def capacity(self) -> int:
        """How many tasks may be in flight."""

    def submit(self, task: Task) -> Future[Result]: ...

    def call(self, work: Callable[[], _Value], source: Path) -> Future[_Value]:
        """Run other picklable work on an input. It must write nothing."""

    def close(self) -> list[Entry | Note]:
        """Give up any tasks that remain, and say what they had finished. No output is left half-written."""


class Threads:
    """Decoding, inference and the core all release the GIL, so threads use every core."""

    def __init__(self, count: int) -> None:
        # A task in reserve for each thread keeps it busy while the coordinator is.
        self.capacity = 2 * count
        self._pool = ThreadPoolExecutor(count)
        self._stop = Stop()
        self._latest: dict[int, Result] = {}

    def submit(self, task: Task) -> Future[Result]:
        return self._pool.submit(self._run, task)

    def call(self, work: Callable[[], _Value], source: Path) -> Future[_Value]:
        return self._pool.submit(work)

    def close(self) -> list[Entry | Note]:
        self._stop.request()
        self._pool.shutdown(wait=False, cancel_futures=True)
        return [entry for result in self._latest.copy().values() for entry in result.entries]

    def _run(self, task: Task) -> Result:
        # A thread's result stays until its next task, which a stopped pool never starts.
        self._stop.check()
        result = self._latest[threading.get_ident()] = Result(task.source)
        return run_task(task, self._stop, result)


def run(plan: Plan, ledger: Ledger, workers: Workers, report: Callable[[Result], None]) -> None:
    """Report every input once, as it finishes. However the run ends, what was finished is recorded."""
    flying: dict[Future[Result], tuple[Task, Result, int]] = {}
    landed: queue.SimpleQueue[Future[Result]] = queue.SimpleQueue()

    def finish(result: Result) -> None:
        ledger.record(result.entries)
        report(result)

    def start(planned: Result, task: Task | None, tries: int) -> None:
        if task is None:
            finish(planned)
        else:
            future = workers.submit(task)
            flying[future] = task, planned, tries
            future.add_done_callback(landed.put)

    def land(future: Future[Result], *, may_retry: bool = True) -> None:
        require_workers(future)
        task, planned, tries = flying.pop(future)
        try:
            work = future.result()
        except Exception as error:
            work = Result(task.source, errors=[describe_error(error, task.source)])
        if not work.outdated:
            planned.add(work)
            return finish(planned)
        ledger.record(work.entries)
        if may_retry and tries < _MOST_TRIES:
            return start(*plan.for_file(task.source, again=True), tries + 1)
        cause = "it changed while it was worked on; run the same command again once it is at rest"
        finish(Result(task.source, errors=[f"{task.source}: {cause}"]))

    try:
        for planned, task in plan:
            start(planned, task, 1)
            while (flying and len(flying) >= workers.capacity) or not landed.empty():
                land(next_item(landed))
        while flying:
            land(next_item(landed))
    finally:
        ledger.record(workers.close())
        for future in [f for f in flying if f.done() and not f.cancelled() and f.exception() is None]:
            land(future, may_retry=False)


def require_workers(future: Future[Any]) -> None:
    """A cluster cancels its futures when it loses the scheduler."""
    if future.cancelled():
        raise VocalgateError("the scheduler was lost; run the same command again to carry on")


def rehearse(plan: Plan, report: Callable[[Result], None]) -> None:
    """Report what a run would do, without decoding or writing.

    A file that the ledger cannot vouch for counts as in the way, though a run accepts it if it turns out
    to hold the right bytes.
    """
    for result, task in plan:
        if task is not None:
            result.analysed = task.finder is not None
            for product, order in task.orders:
                places = [*map(order.part, getattr(product, "parts", ())), order.main]
                refusals = [place.refusal for place in places if not (order.overwrite or place.is_free())]
                result.errors += refusals
                result.written += [] if refusals else [place.path for place in places]
            if task.change is not None:
                result.written.append(task.source)
        report(result)
