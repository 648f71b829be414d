"""Counts the threads at work, so that one recording borrows only cores that would be idle."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Each thread holds tensors and decoded audio, and the stages that must run in order limit the gain.
_MOST_FOR_ONE_RECORDING = 8


def usable_cores() -> int:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def threads_for_one_recording() -> int:
    """Pools of processes, such as joblib's and Dask's, give each its share through OMP_NUM_THREADS."""
    most = min(usable_cores(), _MOST_FOR_ONE_RECORDING)
    stated = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(most, int(stated)) if stated.isdecimal() and int(stated) else most


class Cores:
    """The cores of a batch, or with no ``limit`` those of the process.

    ``users`` has an entry for each task or thread that keeps one busy. It needs no lock: if two threads take
    the last core at once, one of them soon gives it back.
    """

    def __init__(self, limit: int | None = None) -> None:
        self._limit = limit
        self.users: set[object] = set()

    @property
    def idle(self) -> int:
        """Negative if there are more users than cores."""
        cores = usable_cores()
        return min(cores, self._limit or cores) - len(self.users)

    @contextmanager
    def used_by(self, user: object) -> Iterator[None]:
        """Count this thread as ``user``, and have its work borrow from these cores."""
        outer, _local.cores = _local.cores, self
        self.users.add(user)
        try:
            yield
        finally:
            self.users.discard(user)
            _local.cores = outer


class _Local(threading.local):
    cores: Cores | None = None


_local = _Local()
_PROCESS = Cores()


@contextmanager
def occupy_core() -> Iterator[Cores]:
    """Count this thread as busy, unless its batch does already, and yield the cores to borrow from."""
    if _local.cores:
        yield _local.cores
    else:
        with _PROCESS.used_by(object()):
            yield _PROCESS
