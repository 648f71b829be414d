"""Side-by-side timing in CPU seconds, which other load on the machine hardly moves. POSIX only."""

from __future__ import annotations

import gc
import platform
import re
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

Work = Callable[[], object]
_SHORTEST_SAMPLE = 0.02


def cpu_seconds() -> float:
    """User and system time of every thread, and of the child processes that have ended."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def time_in_turns(works: Mapping[str, Work], rounds: int) -> dict[str, np.ndarray]:
    """Each work's seconds in each round. They take turns, so that all meet the same conditions."""
    calls = {}
    for name, work in works.items():
        work()  # Imports, compiles and fills caches.
        calls[name] = max(1, round(_SHORTEST_SAMPLE / max(_time(work, 1), 1e-5)))
    table = [[_time(work, calls[name]) for name, work in works.items()] for _ in range(rounds)]
    return dict(zip(works, np.transpose(table), strict=True))


def _time(work: Work, calls: int) -> float:
    gc.collect(1)
    started = cpu_seconds()
    for _ in range(calls):
        work()
    return (cpu_seconds() - started) / calls


def spread(values: np.ndarray) -> str:
    """The median, and the range."""
    digits = 2 if np.median(values) < 10 else 1
    return f"{np.median(values):.{digits}f} ({values.min():.{digits}f} to {values.max():.{digits}f})"


def cpu_name() -> str:
    if sys.platform == "darwin":
        return subprocess.check_output(["sysctl", "-n", "machdep.cpu.brand_string"], text=True).strip()
    info = dict(
        re.findall(r"^(model name|cpu family|model)\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.M)
    )
    if "model name" not in info:
        return platform.machine()
    return f"{info['model name']} (family {info.get('cpu family')}, model {info.get('model')})"
