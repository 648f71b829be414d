"""CPU time to decode a minute of M4A through vocalgate, beside bare PyAV. Needs the av extra and ffmpeg."""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from unittest import mock

import av
from timing import cpu_name, spread, time_in_turns

from vocalgate.audio import open_audio

CLIP = Path(__file__).parent.parent / "examples" / "synthetic.ogg"


def ours(path: Path) -> None:
    with open_audio(path) as audio:
        for _ in audio.blocks():
            pass


def ours_by_program(path: Path) -> None:
    with mock.patch.dict(sys.modules, {"vocalgate.audio.pyav": None}):
        ours(path)


def bare(path: Path, arrays: bool) -> None:
    with av.open(path) as file:
        for frame in file.decode(audio=0):
            if arrays:
                frame.to_ndarray()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    rounds = parser.parse_args().rounds
    print(f"{cpu_name()}, PyAV {av.__version__}; CPU ms")
    for codec in "aac", "alac":
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "minute.m4a")
            options = ["-t", "60", "-ac", "2", "-aac_coder", "fast", "-b:a", "256k", "-c:a", codec]
            subprocess.run(
                ["ffmpeg", "-v", "error", "-stream_loop", "-1", "-i", CLIP, *options, path], check=True
            )
            works = {
                "vocalgate with PyAV": partial(ours, path),
                "PyAV, frames only": partial(bare, path, False),
                "PyAV, to arrays": partial(bare, path, True),
                "vocalgate with the program": partial(ours_by_program, path),
            }
            for name, seconds in time_in_turns(works, rounds).items():
                print(f"| {codec} | {name} | {spread(1000 * seconds)} |", flush=True)


if __name__ == "__main__":
    main()
