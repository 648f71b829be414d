"""The CPU time of tagging a four-minute track, in each container. Needs ffmpeg.

python benchmarks/tagging.py
"""

from __future__ import annotations

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import cpu_name

from vocalgate.tags.editing import remove_fields, write_fields

ROUNDS = 15
FIELDS = dict.fromkeys(
    ["verdict", "confidence", "vocal_share", "first_vocal", "last_vocal", "model"], "0.500"
)
ENCODINGS = {
    "wav": "",
    "aiff": "",
    "flac": "-compression_level 0",
    "mp3": "-b:a 256k -compression_level 9",
    "m4a": "-b:a 256k -aac_coder fast -movflags +faststart",
    "ogg": "-q:a 6",
    "opus": "-b:a 160k -compression_level 0",
}


def make_track(folder: Path, kind: str) -> Path:
    """Ten seconds of noise, encoded once and repeated."""
    short, track = folder / f"short.{kind}", folder / f"track.{kind}"
    noise = "-f lavfi -i anoisesrc=d=10:r=48000:c=pink:seed=1 -ac 2"
    subprocess.run(["ffmpeg", "-v", "error", *noise.split(), *ENCODINGS[kind].split(), short], check=True)
    copy = ["-c", "copy", *["-movflags", "+faststart"] * (kind == "m4a")]
    subprocess.run(["ffmpeg", "-v", "fatal", "-stream_loop", "23", "-i", short, *copy, track], check=True)
    return track


def milliseconds(track: Path) -> np.ndarray:
    """The medians of writing to a fresh copy, and of removing again."""
    rounds = []
    for _ in range(ROUNDS):
        path = Path(shutil.copy(track, track.with_stem("copy")))
        times = [time.process_time()]
        write_fields(path, FIELDS)
        times.append(time.process_time())
        remove_fields(path)
        rounds.append(np.diff([*times, time.process_time()]))
    return 1000 * np.median(rounds, axis=0)


def main() -> None:
    print(f"{cpu_name()}\n\n| file | MB | write, ms | remove, ms |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for kind in ENCODINGS:
            track = make_track(Path(folder), kind)
            write, remove = milliseconds(track)
            print(f"| {kind} | {track.stat().st_size / 1e6:.0f} | {write:.1f} | {remove:.1f} |")


if __name__ == "__main__":
    main()
