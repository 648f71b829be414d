"""Where Windows treats files, paths and processes differently. Each function runs on any system."""

from __future__ import annotations

import errno
import os
import re
import stat
import sys
from pathlib import Path

LONG_PREFIX = "\\\\?\\"
_MAX_PATH = 259
_MAX_FOLDER = 247
_PREFIXED = re.compile(r"\A\\\\\?\\(?:(?P<share>UNC\\)|(?=[A-Z]:))", re.IGNORECASE)


def with_long_prefix(path: Path) -> Path:
    r"""A path that is too long for Windows' default limit, in the ``\\?\`` form, which has none."""
    if sys.platform == "win32":
        whole = os.path.abspath(path)  # noqa: PTH100 - this form takes no ".."
        if len(whole) > _MAX_PATH and not whole.startswith(LONG_PREFIX):
            return Path(LONG_PREFIX + ("UNC" + whole[1:] if whole.startswith("\\\\") else whole))
    return path


def without_long_prefix(path: str) -> str:
    r"""``C:\music`` for ``\\?\C:\music``, and ``\\server\share`` for ``\\?\UNC\server\share``."""
    if sys.platform == "win32":
        path = _PREFIXED.sub(lambda match: "\\\\" if match["share"] else "", path)
    return path


def describe_failure(error: OSError, path: Path) -> str:
    """The system's reason. Windows reports a path that is too long as missing, so its length is added."""
    reason = error.strerror or str(error)
    if sys.platform == "win32" and error.errno == errno.ENOENT:
        whole = path.absolute()
        too_long = len(str(whole)) > _MAX_PATH or len(str(whole.parent)) > _MAX_FOLDER
        if too_long and not str(whole).startswith(LONG_PREFIX):
            reason += f"; a path of {len(str(whole))} characters needs Windows' LongPathsEnabled setting"
    return reason


def file_status(path: Path | str) -> os.stat_result:
    """``os.stat``, with the times that ``os.fstat`` gives.

    On Windows ``os.stat`` gives the time of creation as ``st_ctime``. From Python 3.12, ``os.fstat`` gives
    that of the last change, as on other systems.
    """
    status = os.stat(path)  # noqa: PTH116
    if sys.platform == "win32" and stat.S_ISREG(status.st_mode):
        import ctypes
        import msvcrt

        # Opened for its attributes alone, a file is neither locked nor fetched from a cloud drive.
        read_attributes, share_all, existing = 0x80, 7, 3
        create_file = ctypes.windll.kernel32["CreateFileW"]
        create_file.restype = ctypes.c_ssize_t
        handle = create_file(os.fspath(path), read_attributes, share_all, None, existing, 0, None)
        if handle != -1:
            descriptor = msvcrt.open_osfhandle(handle, os.O_RDONLY)
            try:
                status = os.fstat(descriptor)
            finally:
                os.close(descriptor)
    return status


def is_in_use(error: OSError) -> bool:
    """Whether a rename may have failed only because some program has the file open."""
    access_denied, sharing_violation = 5, 32
    return getattr(error, "winerror", None) in (access_denied, sharing_violation)


def has_ended(pid: int) -> bool:
    """Whether a Windows process is known to be gone."""
    ended = False
    if sys.platform == "win32":
        import _winapi

        try:
            process = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, pid)
        except OSError as error:
            no_such_process = 87
            return error.winerror == no_such_process
        ended = _winapi.WaitForSingleObject(process, 0) == _winapi.WAIT_OBJECT_0
        _winapi.CloseHandle(process)
    return ended
