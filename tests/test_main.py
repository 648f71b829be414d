"""The process ends early, and must lose nothing by that."""

import os
import subprocess
import sys

import pytest

from vocalgate import __version__


def python(*arguments):
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    return subprocess.run([sys.executable, *arguments], env=buffered, capture_output=True, text=True)


@pytest.mark.parametrize(("argument", "status", "text"), [("--version", 0, __version__), ("sing", 2, "sing")])
def test_the_status_and_the_output_arrive(argument, status, text):
    done = python("-m", "vocalgate", argument)
    assert done.returncode == status
    assert text in done.stdout + done.stderr


@pytest.mark.parametrize(("end", "status"), [("sys.exit(3)", 3), ("sys.exit('why')", 1), ("1 / 0", 1)])
def test_threads_exit_handlers_and_buffers_finish_first(end, status):
    code = f"""
import atexit, sys, threading, vocalgate.__main__, vocalgate.cli
def main(prog_name):
    atexit.register(print, "handler")
    threading.Timer(0.05, print, ["thread"]).start()
    {end}
vocalgate.cli.main = main
vocalgate.__main__.run()
"""
    done = python("-c", code)
    assert (done.returncode, done.stdout.split()) == (status, ["thread", "handler"])
