"""Runs a batch's tasks on the workers of a Dask scheduler, which share this machine's files."""

from __future__ import annotations

import io
import logging
import os
import pickle
import re
import time
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from vocalgate._version import VERSION
from vocalgate.base.atomic import sweep
from vocalgate.base.cores import Cores
from vocalgate.batch.spec import Result
from vocalgate.batch.task import Task
from vocalgate.errors import VocalgateError, VocalgateWarning
from vocalgate.ledger import Entry, Note

_Value = TypeVar("_Value")
_CONNECT_S = 10
_RECOUNT_S = 5
_TASKS_A_THREAD = 3
"""One at work, and two to cover the round trip."""


class Cluster:
    """If a worker dies, the scheduler gives its tasks to another. A task may safely run twice."""

    def __init__(self, address: str, jobs: int | None = None) -> None:
        try:
            import distributed
        except ImportError:
            raise VocalgateError(
                "--scheduler needs Dask: install vocalgate with its [cluster] extra"
            ) from None
        # Dask logs each fault with its traceback, and then raises it.
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self._address = address
        self._jobs = jobs
        self._killed = distributed.KilledWorker
        self._folders: set[Path] = set()
        self._warned = False
        connect: Any = distributed.Client
        try:
            self._client = connect(address, set_as_default=False, timeout=_CONNECT_S)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise VocalgateError(f"{address}: cannot reach the scheduler: {error}") from None
        self._executor = self._client.get_executor(pure=False)
        self._threads, self._counted = 0, -float("inf")
        if self.capacity and not self._threads:
            warnings.warn(
                f"{address}: the scheduler has no workers yet; waiting", VocalgateWarning, stacklevel=2
            )

    @property
    def capacity(self) -> int:
        """Follows the workers as they come and go."""
        if time.monotonic() - self._counted > _RECOUNT_S:
            with suppress(Exception):  # A lost scheduler shows in the tasks' results.
                self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return self._jobs or _TASKS_A_THREAD * max(1, self._threads)

    def call(self, work: Callable[[], _Value], source: Path) -> Future[_Value]:
        return self._call(work, source, lambda value: value)

    def submit(self, task: Task) -> Future[Result]:
        return self._call(task.run, task.source, self._localise)

    def close(self) -> list[Entry | Note]:
        """Tasks that have begun run to their end on the workers, so each output is still whole."""
        with suppress(Exception):
            self._client.close()
        for folder in self._folders.copy():  # What a killed worker left.
            sweep(folder)
        return []

    def _call(
        self, work: Callable[[], _Value], source: Path, finish: Callable[[_Value], _Value]
    ) -> Future[_Value]:
        future: Future[_Value] = Future()

        def relay(remote: Future[_Value]) -> None:
            try:
                future.set_result(finish(remote.result()))
            except CancelledError:
                future.cancel()
            except self._killed:
                future.set_exception(VocalgateError(f"{source}: every worker that took this file died"))
            except Exception as error:
                future.set_exception(error)

        data = io.BytesIO()
        _AbsolutePickler(data).dump((source, work))
        if self._client.status != "running":
            future.cancel()
        else:
            self._executor.submit(vocalgate_task, VERSION, data.getvalue()).add_done_callback(relay)
        return future

    def _localise(self, result: Result) -> Result:
        """Spell paths from the working folder again, as a local run does."""
        prefix = re.compile(r"(?<!\S)" + re.escape(str(Path.cwd()).rstrip(os.sep) + os.sep))

        def local(text: str | Path) -> str:
            return prefix.sub("", str(text))

        result.written = [Path(local(path)) for path in result.written]
        self._folders.update(path.parent for path in result.written)
        result.outputs = {suffix: Path(local(path)) for suffix, path in result.outputs.items()}
        result.errors, result.warnings = [*map(local, result.errors)], [*map(local, result.warnings)]
        # Only a warning: a network drive may be slow to show a new file.
        if result.written and not self._warned and not result.written[-1].exists():
            self._warned = True
            result.warnings.append(
                f"{result.written[-1]}: a worker wrote it, but it is not here: is the folder shared?"
            )
        return result


class _AbsolutePickler(pickle.Pickler):
    """A worker has a working folder of its own."""

    def reducer_override(self, value: Any) -> Any:
        return (Path, (str(value.absolute()),)) if isinstance(value, Path) else NotImplemented


def vocalgate_task(version: str, data: bytes) -> Any:
    """Runs on a worker, under the name that Dask's dashboard shows."""
    if version != VERSION:
        raise VocalgateError(
            f"a worker has vocalgate {VERSION}, and this is {version}: install the same on all"
        )
    source, work = pickle.loads(data)
    if not os.path.lexists(source):
        raise VocalgateError(
            f"{source}: a worker cannot find it: workers need the same files at the same paths"
        )
    with Cores(1).used_by(work):  # The scheduler gives each task one core.
        return work()
