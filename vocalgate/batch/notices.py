"""Gathers vocalgate's warnings thread by thread, which ``warnings.catch_warnings`` cannot."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from vocalgate.errors import VocalgateWarning

_lock = threading.Lock()
_collectors: dict[int, list[list[str]]] = {}
_saved: list[warnings.catch_warnings[None]] = []


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Yield a list that receives each distinct warning that this thread gives meanwhile."""
    messages: list[str] = []
    thread = threading.get_ident()
    # The warnings module's state is global: the first thread in diverts it, and the last one out restores it.
    with _lock:
        if not _collectors:
            _divert()
        _collectors.setdefault(thread, []).append(messages)
    try:
        yield messages
    finally:
        with _lock:
            _collectors[thread].pop()
            if not _collectors[thread]:
                del _collectors[thread]
            if not _collectors:
                _saved.pop().__exit__(None, None, None)


def _divert() -> None:
    _saved.append(warnings.catch_warnings())
    _saved[-1].__enter__()
    warnings.simplefilter("always", VocalgateWarning)
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        stack = _collectors.get(threading.get_ident())
        if not stack or not issubclass(category, VocalgateWarning):
            usual(message, category, *args, **kwargs)
        elif str(message) not in stack[-1]:
            stack[-1].append(str(message))

    warnings.showwarning = show
