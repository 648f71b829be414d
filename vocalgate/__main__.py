"""The process that ``vocalgate`` and ``python -m vocalgate`` start.

On a short file, Python's own housekeeping would take longer than detection does.
"""

import atexit
import gc
import os
import sys
from contextlib import suppress


def run() -> None:
    gc.set_threshold(100_000)  # Imports make many lasting objects, and little garbage.
    status: list[int] = []
    atexit.register(_leave, status)  # Registered first, so it runs after all other handlers and threads.

    from vocalgate.cli import main

    try:
        main(prog_name="vocalgate")
    except SystemExit as end:
        if isinstance(end.code, int):
            status.append(end.code)
        raise


def _leave(status: list[int]) -> None:
    """Skip taking every module apart. After an odd end, or if the output is stuck, Python ends as usual."""
    with suppress(AttributeError, OSError, ValueError):
        sys.stdout.flush()
        sys.stderr.flush()
        if status:
            os._exit(status[0])


if __name__ == "__main__":
    run()
