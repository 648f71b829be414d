"""What tests must do differently on Windows."""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

WINDOWS = sys.platform == "win32"
only_windows = pytest.mark.skipif(not WINDOWS, reason="needs Windows")
only_posix = pytest.mark.skipif(WINDOWS, reason="needs POSIX's signals, pipes, modes or names")
NOT_FOUND = ctypes.FormatError(2).rstrip(".") if WINDOWS else "No such file"
# For Popen: a hidden console of its own, so that Ctrl-C there does not reach the tests.
OWN_CONSOLE = {"creationflags": subprocess.CREATE_NO_WINDOW} if WINDOWS else {}


def odd_name(data):
    """A name that is no valid text: these bytes or, on Windows, lone surrogates for them."""
    return data.decode(errors="surrogateescape")


def free_descriptors():
    """The next descriptors that the process would get. They change if one is left open."""
    descriptors = [os.open(os.devnull, os.O_RDONLY) for _ in range(40)]
    for descriptor in descriptors:
        os.close(descriptor)
    return descriptors


def skip_where_windows_lacks_a_kind_of_file():
    """Make a test skip at the line where it needs a named pipe, or a link that it may not make."""

    def symlink(target, path, *rest, symlink=os.symlink, **options):
        with contextlib.suppress(OSError):  # Windows wants a privilege. Wine 8 makes nothing, in silence.
            symlink(target, path, *rest, **options)
        if not (Path(path).is_symlink() or str(path).endswith("current")):  # pytest makes those.
            pytest.skip("needs symbolic links")

    os.symlink = symlink
    os.mkfifo = lambda path: pytest.skip("needs named pipes")


def press_ctrl_c(process):
    """For a process that was started with ``OWN_CONSOLE``."""
    if not WINDOWS:
        process.send_signal(signal.SIGINT)
        return
    code = f"""
import ctypes, os
kernel = ctypes.windll.kernel32
kernel.FreeConsole()
assert kernel.AttachConsole({process.pid})
kernel.GenerateConsoleCtrlEvent(0, 0)
os._exit(0)
"""
    subprocess.run([sys.executable, "-c", code], capture_output=True)
