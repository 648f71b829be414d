"""The process that ``vocalgate`` and ``python -m vocalgate`` start."""

import atexit
import gc


def run() -> None:
    # Imports make many lasting objects and little garbage. Searching them for cycles, again and again and
    # once more at exit, takes longer than detection does on a short file.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)

    from vocalgate.cli import main

    main(prog_name="vocalgate")


if __name__ == "__main__":
    run()
