"""How much sooner one long file is done on two cores than on one, in wall-clock time. Needs Linux, idle.

The ceiling is what two separate processes, on one core each, gain over one. It is under 2 where the cores
share a cache, a clock or their execution units.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from timing import cpu_name, spread
from workload import write_loop

ENCODERS = {"mp3": "-b:a 192k", "flac": "", "wav": "", "ogg": "-q:a 5", "m4a": "-b:a 256k"}
MINUTES = {"fast": 60, "accurate": 10}
Run = Callable[[], bytes]


def long_file(song: Path, minutes: float, suffix: str, folder: Path) -> Path:
    path = folder / f"{song.stem}-{minutes:g}.{suffix}"
    if not path.exists():
        with tempfile.TemporaryDirectory(dir=folder) as name:
            loop, encoded = Path(name, "loop.wav"), Path(name, path.name)
            write_loop(loop, 60 * minutes, song)
            subprocess.run(
                ["ffmpeg", "-v", "error", "-i", loop, *ENCODERS[suffix].split(), encoded], check=True
            )
            encoded.rename(path)
    return path


def detect(path: Path, model: str) -> bytes:
    import vocalgate

    return vocalgate.detect(path, model=model).probability.tobytes()


def from_python(path: Path, model: str, cores: list[int], stack: ExitStack) -> Run:
    """In a process that has the model loaded already."""
    pool = stack.enter_context(ProcessPoolExecutor(1, get_context("spawn"), os.sched_setaffinity, (0, cores)))
    pool.submit(load, model).result()
    return lambda: pool.submit(detect, path, model).result()


def load(model: str) -> None:
    import vocalgate

    vocalgate.detect(np.zeros(44_100), 44_100, model=model)


def from_command(path: Path, model: str, cores: list[int], stack: ExitStack) -> Run:
    """A whole process, with an empty cache."""

    def run() -> bytes:
        with tempfile.TemporaryDirectory() as state:
            command = [
                "taskset",
                "-c",
                ",".join(map(str, cores)),
                sys.executable,
                "-m",
                "vocalgate",
                "detect",
            ]
            command += [str(path), "--model", model, "--quiet", "-o", f"{state}/out"]
            environment = os.environ | {"VOCALGATE_STATE_DIR": state, "VOCALGATE_CACHE_DIR": f"{state}/cache"}
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=environment)
            return b"".join(file.read_bytes() for file in sorted(Path(state, "out").iterdir()))

    return run


WAYS = {"python": from_python, "command": from_command}


def compare(start: Callable[[list[int], ExitStack], Run], cores: list[int], rounds: int) -> str:
    """The cases take turns, so that a change in the machine's load falls on all alike."""
    with ExitStack() as stack, ThreadPoolExecutor(2) as threads:
        first, second, both = (start(some, stack) for some in (cores[:1], cores[1:], cores))
        results: set[bytes] = set()

        def seconds(run: Run) -> float:
            started = time.perf_counter()
            results.add(run())
            return time.perf_counter() - started

        times = [
            (
                seconds((first, second)[turn % 2]),
                seconds(both),
                np.mean([*threads.map(seconds, (first, second))]),
            )
            for turn in range(rounds)
        ]
    if len(results) > 1:
        sys.exit("the result depends on the number of cores")
    one, two, beside = np.transpose(times)
    return f"{np.median(one):.2f} | {np.median(two):.2f} | {spread(one / two)} | {spread(2 * one / beside)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("song", type=Path, help="real music to loop, best 44.1 kHz stereo")
    parser.add_argument("--models", nargs="+", default=list(MINUTES))
    parser.add_argument("--formats", nargs="+", choices=ENCODERS, default=["mp3"])
    parser.add_argument("--ways", nargs="+", choices=WAYS, default=list(WAYS))
    parser.add_argument("--minutes", type=float, help="by default, 10 for accurate and 60 for other models")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the long files here for the next run")
    args = parser.parse_args()
    cores = sorted(os.sched_getaffinity(0))[:2]
    if len(cores) < 2:
        parser.error("it needs two cores")
    for name in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PYTHONDONTWRITEBYTECODE":
        os.environ.pop(name, None)
    print(
        f"{cpu_name()}, cores {cores[0]} and {cores[1]}. The median of {args.rounds} rounds, and the range."
    )
    print("\n| model | file | from | one core, s | two, s | times as fast | ceiling |\n" + "| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        (folder := args.keep or Path(scratch)).mkdir(parents=True, exist_ok=True)
        for model in args.models:
            minutes = args.minutes or MINUTES.get(model, 60)
            for suffix in args.formats:
                path = long_file(args.song, minutes, suffix, folder)
                for way in args.ways:
                    figures = compare(partial(WAYS[way], path, model), cores, args.rounds)
                    print(f"| {model} | {minutes:g} min, {suffix} | {way} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
