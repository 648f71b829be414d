"""Ends a batch early without leaving half-written files."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager


class Stop:
    """A thread cannot be interrupted, so one that writes checks in between blocks.

    Once ``request`` returns, no task has a file open for writing or will open one. Tasks that are still
    detecting can be abandoned.
    """

    def __init__(self) -> None:
        self._requested = False
        self._writers = 0
        self._changed = threading.Condition()

    def check(self) -> None:
        if self._requested:
            raise CancelledError

    @contextmanager
    def writing(self) -> Iterator[None]:
        with self._changed:
            self.check()
            self._writers += 1
        try:
            yield
        finally:
            with self._changed:
                self._writers -= 1
                self._changed.notify_all()

    def request(self) -> None:
        with self._changed:
            self._requested = True
            self._changed.wait_for(lambda: not self._writers)
