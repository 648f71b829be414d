"""Compiles textbook.pyx on first use, into build/. No install of vocalgate holds it."""

import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from functools import cache
from pathlib import Path

SOURCE = Path(__file__).with_name("textbook.pyx")


@cache
def load_textbook():
    name = "textbook" + sysconfig.get_config_var("EXT_SUFFIX")
    folder = SOURCE.parents[1] / "build" / f"textbook-{hashlib.sha256(SOURCE.read_bytes()).hexdigest()[:12]}"
    if not (folder / name).exists():
        folder.mkdir(parents=True, exist_ok=True)
        # Built aside and renamed, since parallel test runs may all get here at once.
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            shutil.copy(SOURCE, scratch)
            command = [sys.executable, "-m", "Cython.Build.Cythonize", "--inplace", "--quiet", SOURCE.name]
            subprocess.run(command, cwd=scratch, env=os.environ | {"CFLAGS": "-O2 -g0"}, check=True)
            Path(scratch, name).replace(folder / name)
    spec = importlib.util.spec_from_file_location("textbook", folder / name)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
