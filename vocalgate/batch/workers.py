"""Where tasks run: on this machine's threads, or on a cluster."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeVar

from vocalgate.base.cores import Cores, usable_cores
from vocalgate.base.waiting import until_done
from vocalgate.batch.spec import Result
from vocalgate.batch.stop import Stop
from vocalgate.batch.task import Task
from vocalgate.errors import VocalgateError
from vocalgate.ledger import Entry, Note

_Value = TypeVar("_Value")


class Workers(Protocol):
    @property
    def capacity(self) -> int:
        """How many tasks may be pending."""

    def submit(self, task: Task) -> Future[Result]: ...

    def call(self, work: Callable[[], _Value], source: Path) -> Future[_Value]:
        """Run other picklable work on an input. It must write nothing."""

    def close(self) -> list[Entry | Note]:
        """Give up any tasks that remain, and say what they had finished. No output is left half-written."""


class Threads:
    """Decoding, inference and the core all release the GIL, so threads use every core.

    While there are fewer tasks than ``count``, each may share its work with the cores that are left.
    """

    def __init__(self, count: int) -> None:
        self.capacity = 2 * count  # A task in reserve keeps each thread busy while results are handled.
        self._pool = ThreadPoolExecutor(count)
        self._cores = Cores(count)
        self._stop = Stop()
        self._latest: dict[int, Result] = {}

    def submit(self, task: Task) -> Future[Result]:
        return self.call(partial(self._run, task), task.source)

    def call(self, work: Callable[[], _Value], source: Path) -> Future[_Value]:
        user = object()
        self._cores.users.add(user)  # From now on, so that no core is lent out between two tasks.

        def counted() -> _Value:
            with self._cores.used_by(user):
                return work()

        return self._pool.submit(counted)

    def close(self) -> list[Entry | Note]:
        self._stop.request()
        self._pool.shutdown(wait=False, cancel_futures=True)
        return [entry for result in self._latest.copy().values() for entry in result.entries]

    def _run(self, task: Task) -> Result:
        # A thread's result stays until its next task, which a stopped pool never starts.
        self._stop.check()
        result = self._latest[threading.get_ident()] = Result(task.source)
        return task.run(self._stop, result)


def open_workers(jobs: int | None, scheduler: str | None = None) -> Workers:
    if scheduler is not None:
        from vocalgate.batch.cluster import Cluster

        return Cluster(scheduler, jobs)
    return Threads(jobs or usable_cores())


def call_each(
    workers: Workers, work: Iterable[tuple[Path, Callable[[], _Value]]]
) -> Iterator[tuple[Path, Future[_Value]]]:
    """Yield each input's finished future, in order, with only a few started ahead."""
    waiting, pending = deque(work), deque[tuple[Path, Future[_Value]]]()
    while waiting or pending:
        while waiting and len(pending) < workers.capacity:
            path, function = waiting.popleft()
            pending.append((path, workers.call(function, path)))
        path, future = pending.popleft()
        require_workers(until_done(future))
        yield path, future


def require_workers(future: Future[Any]) -> None:
    """A cluster cancels its futures when it loses the scheduler."""
    if future.cancelled():
        raise VocalgateError("the scheduler was lost; run the same command again to carry on")
