"""What tests must do differently on Windows."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

WINDOWS = sys.platform == "win32"
only_windows = pytest.mark.skipif(not WINDOWS, reason="needs Windows")
only_posix = pytest.mark.skipif(WINDOWS, reason="needs POSIX's signals, pipes, modes or names")
# For Popen: a hidden console of its own, so that Ctrl-C there does not reach the tests.
OWN_CONSOLE = {"creationflags": subprocess.CREATE_NO_WINDOW} if WINDOWS else {}


def native(text):
    """Text in which each "/" separates folders, as this system prints it."""
    return text.replace("/", os.sep)


def symlink(path, target):
    """Make ``path`` a link to ``target``, or skip the test. Wine 8 reports success, and makes nothing."""
    path = Path(path)
    with contextlib.suppress(*[OSError] * WINDOWS):
        path.symlink_to(target, (path.parent / target).is_dir())
    if not path.is_symlink():
        pytest.skip("needs symbolic links")


def press(process, key):
    """Press "Ctrl-C" or "Ctrl-Break" in the Windows console of a process that has ``OWN_CONSOLE``."""
    code = f"""
import ctypes, os
kernel = ctypes.windll.kernel32
kernel.FreeConsole()
assert kernel.AttachConsole({process.pid})
kernel.GenerateConsoleCtrlEvent({["Ctrl-C", "Ctrl-Break"].index(key)}, 0)
os._exit(0)
"""
    subprocess.run([sys.executable, "-c", code], capture_output=True)
