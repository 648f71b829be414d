"""Shares the work on one recording between the calling thread and idle cores."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

from vocalgate.base.cores import Cores, occupy_core, threads_for_one_recording

_Value = TypeVar("_Value")
_TICK_SECONDS = 0.1  # On Windows, a wait with no time limit does not notice Ctrl-C.


class _Closed(Exception):
    """Ends a job that is waiting for another, once no one wants its result."""


class Job(Generic[_Value]):
    """Work that a team was given. Its ``result`` comes from the team."""

    value: _Value

    def __init__(self, work: Callable[[], _Value]) -> None:
        self.work: Callable[[], _Value] | None = work
        """None once it is done or dropped."""
        self.error: BaseException | None = None
        self.thread: int | None = None


class Team:
    """Runs jobs on at most ``size`` threads, of which the caller's is one.

    A thread that waits for a result does queued jobs meanwhile, so all is done even if no core is ever idle.
    The others start when there is a job and an idle core, and leave when the core is needed elsewhere.
    A job must be short, since Ctrl-C waits for it, and must not warn, since warnings are gathered by thread.
    """

    def __init__(self, cores: Cores, size: int) -> None:
        self._cores, self._size = cores, size
        # Entered directly: Ctrl-C can come inside a Condition's own __enter__, and leave it locked.
        self._lock = threading.RLock()
        self._changed = threading.Condition(self._lock)
        self._queue: deque[Job[Any]] = deque()
        self._threads: list[threading.Thread] = []
        self._serving = self._resting = 0
        self._closed = False

    @property
    def spare(self) -> int:
        """How many threads could work beside the caller's now. With none, sharing work out only costs."""
        return 0 if self._size == 1 else max(0, min(self._size - 1, self._serving + self._cores.idle))

    def submit(self, work: Callable[[], _Value]) -> Job[_Value]:
        job = Job(work)
        with self._lock:
            self._queue.append(job)
            if len(self._queue) > self._resting and self._serving < self.spare and not self._closed:
                self._start_thread()
            self._changed.notify_all()
        return job

    def result(self, job: Job[_Value]) -> _Value:
        """Return the job's value, or raise its error."""
        while other := self._next_while_waiting(job):
            self._run(other)
            if other.error and not isinstance(other.error, Exception):
                raise other.error  # Ctrl-C came while this thread did that job.
        if job.error:
            raise job.error
        return job.value

    def drop(self, job: Job[_Value]) -> _Value | None:
        """Cancel a job that has not begun, or else wait until it ends. Return its value, if it has one."""
        with self._lock:
            if job in self._queue:
                self._queue.remove(job)
                job.work = None
            # Ctrl-C may have come just after this thread took the job.
            while job.work and job.thread not in (None, threading.get_ident()) and not self._closed:
                self._changed.wait(_TICK_SECONDS)
        return getattr(job, "value", None)

    def close(self) -> None:
        """Cancel the jobs that have not begun, and wait for the threads to end."""
        with self._lock:
            self._closed = True
            self._queue.clear()
            self._changed.notify_all()
        for thread in self._threads:
            if thread.is_alive():
                thread.join()

    def _next_while_waiting(self, job: Job[Any]) -> Job[Any] | None:
        """Take the job itself if no one has, or else the oldest. None once the job is done."""
        with self._lock:
            while not self._closed:
                if not job.work:
                    return None
                if self._queue:
                    return self._take(job if job in self._queue else self._queue[0])
                self._changed.wait(_TICK_SECONDS)
        raise _Closed

    def _take(self, job: Job[Any]) -> Job[Any]:
        self._queue.remove(job)
        job.thread = threading.get_ident()
        return job

    def _run(self, job: Job[Any]) -> None:
        assert job.work
        try:
            job.value = job.work()
        except BaseException as error:
            job.error = error
        with self._lock:
            job.work = None
            self._changed.notify_all()

    def _start_thread(self) -> None:
        thread = threading.Thread(target=self._serve, name="vocalgate team", daemon=True)
        self._threads = [*(other for other in self._threads if other.is_alive()), thread]
        try:
            thread.start()
        except RuntimeError:  # The system allows no more.
            self._size = self._serving + 1
        else:
            self._serving += 1
            self._cores.users.add(thread)

    def _serve(self) -> None:
        while job := self._next_for_borrowed_core():
            self._run(job)
            del job  # Its value must not stay alive while this thread rests.

    def _next_for_borrowed_core(self) -> Job[Any] | None:
        with self._lock:
            while not self._closed and self._cores.idle >= 0:
                if self._queue:
                    return self._take(self._queue[0])
                self._resting += 1
                self._changed.wait()
                self._resting -= 1
            self._serving -= 1
            self._cores.users.discard(threading.current_thread())
            return None


class _Local(threading.local):
    team: Team | None = None


_local = _Local()


@contextmanager
def open_team() -> Iterator[Team]:
    """Give this thread a team, none of whose threads outlives the ``with`` statement."""
    with occupy_core() as cores:
        outer, team = _local.team, Team(cores, threads_for_one_recording())
        try:
            _local.team = team
            yield team
        finally:
            _local.team = outer
            team.close()


def current_team() -> Team | None:
    """The team that this thread has opened, if any."""
    return _local.team
