"""Prints one safe line at a time: results to stdout, all else to stderr."""

from __future__ import annotations

import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn, TextIO

from vocalgate.errors import OutputError, VocalgateWarning

# Control codes, line separators, overrides of the text's direction, and bytes that were not UTF-8.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """The text on one line, with whatever could act on a terminal spelt out as an escape."""

    def escape(match: re.Match[str]) -> str:
        code = ord(match[0])
        return f"\\x{code - 0xDC00:02x}" if 0xDC80 <= code <= 0xDCFF else ascii(match[0])[1:-1]

    return _UNSAFE.sub(escape, text)


def result(text: str) -> None:
    """Print to stdout. If its reader has left (``| head``) the work goes on."""
    try:
        _write(sys.stdout, text)
    except OSError as error:
        _lose_stdout(error)


def result_bytes(data: bytes) -> bool:
    """Write to stdout as it is. False once the reader has left, which is how a pipeline ends."""
    try:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
    except OSError as error:
        _lose_stdout(error)
        return False
    return True


def table(rows: list[list[str]]) -> list[str]:
    """Lines with the columns aligned. The last is not padded, so it may be of any length."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join([*map(str.ljust, row[:-1], widths), row[-1]]).rstrip() for row in rows]


def note(text: str) -> None:
    try:
        _write(sys.stderr, text)
    except OSError:
        _discard(sys.stderr)


def warning(text: str) -> None:
    note(f"warning: {text}")


def error(text: str) -> None:
    note(f"error: {text}")


@contextmanager
def one_line_warnings() -> Iterator[None]:
    """Print each distinct warning once, without Python's source line."""
    seen = set()

    def show(message: Warning | str, *args: Any, **kwargs: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            warning(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", VocalgateWarning)
        warnings.showwarning = show
        yield


class Terminated(KeyboardInterrupt):
    """SIGTERM or Windows' Ctrl-Break, raised so that it cleans up as Ctrl-C does."""


@contextmanager
def termination_interrupts() -> Iterator[None]:
    def terminate(*_: object) -> NoReturn:
        raise Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGBREAK") if hasattr(signal, name)]
    usual = {number: signal.signal(number, terminate) for number in numbers}
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is not None:
        encoding = stream.encoding or "utf-8"
        stream.write(printable(text).encode(encoding, "backslashreplace").decode(encoding) + "\n")
        stream.flush()


def _lose_stdout(error: OSError) -> None:
    _discard(sys.stdout)
    if not isinstance(error, BrokenPipeError):
        raise OutputError(f"standard output: {error.strerror}") from error


def _discard(stream: TextIO) -> None:
    """Point a failed stream at nothing, or Python's last flush would fail again, noisily."""
    null = os.open(os.devnull, os.O_WRONLY)
    os.dup2(null, stream.fileno())
    os.close(null)
