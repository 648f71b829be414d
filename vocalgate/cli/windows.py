"""Gives the command, on Windows, the arguments and streams that a Unix shell would."""

from __future__ import annotations

import errno
import glob
import io
import os
import stat
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

from vocalgate.base.windows import LONG_PREFIX

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


def expand_arguments(arguments: Iterable[str]) -> list[str]:
    """Expand ``*``, ``?`` and a leading ``~``, which Windows' shells leave to the program.

    No Windows name can hold the first two. Brackets, ``$`` and ``%`` are common in names, and stay as they
    are, where click would expand them too.
    """
    return [name for argument in arguments for name in _matches(_from_home(argument))]


def _from_home(argument: str) -> str:
    if argument[:2] in ("~", "~/", "~" + os.sep) and not os.path.lexists(argument):
        return os.path.expanduser(argument)  # noqa: PTH111 - a separator at the end has a meaning
    return argument


def _matches(argument: str) -> list[str]:
    if argument.startswith("-") or not {"*", "?"} & set(argument.removeprefix(LONG_PREFIX)):
        return [argument]
    # glob takes a drive or a share as it is, and the rest as a pattern.
    drive, rest = os.path.splitdrive(argument)
    found = sorted(glob.glob(drive + rest.replace("[", "[[]"), recursive=True))  # noqa: PTH207
    # A file's name must not be taken for an option.
    return [os.curdir + os.sep + name if name.startswith("-") else name for name in found] or [argument]


class _Redirected(io.FileIO):
    """A pipe, a file or NUL, in the place of the console."""

    def write(self, data: ReadableBuffer, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno == errno.EINVAL and stat.S_ISFIFO(os.fstat(self.fileno()).st_mode):
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error
            raise

    def isatty(self) -> bool:
        """Windows calls NUL a terminal."""
        return False


def adapt_streams() -> None:
    """Make redirected output UTF-8, unless the user chose an encoding, and a closed pipe BrokenPipeError."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None or stream is not getattr(sys, f"__{name}__"):
            continue
        # The console has a class of its own, which writes any character.
        if isinstance(getattr(stream.buffer, "raw", stream.buffer), io.FileIO):
            stream.flush()
            buffer = io.BufferedWriter(_Redirected(stream.fileno(), "w", closefd=False))
            encoding = stream.encoding if os.environ.get("PYTHONIOENCODING") else "utf-8"
            setattr(sys, name, io.TextIOWrapper(buffer, encoding, "backslashreplace", line_buffering=True))
