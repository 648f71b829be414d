"""The share of decisions on the validation songs that a harmless change of the audio alters. Needs ffmpeg."""

import argparse
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

import vocalgate
from vocalgate.base.grid import on_grid

COPIES = {
    "MP3 at 128 kbit/s": ["-ar", "44100", "-ac", "2", "-b:a", "128k", "copy.mp3"],
    "22 kHz mono": ["-ar", "22050", "-ac", "1", "copy.wav"],
}


def versions(song: Path, folder: Path) -> Iterator[tuple[str, tuple, int]]:
    """A name, the arguments for ``detect``, and the delay in 10 ms cells. The original comes first."""
    audio, rate = soundfile.read(song, dtype="float32")
    yield "original", (audio, rate), 0
    for decibels in -30, 12:
        yield f"{decibels:+} dB", (audio * 10 ** (decibels / 20), rate), 0
    for cells in 1, 2, 3:
        yield f"{10 * cells} ms later", (np.pad(audio, (cells * rate // 100, 0)), rate), cells
    soundfile.write(folder / "song.wav", audio, rate, "FLOAT")
    for name, options in COPIES.items():
        subprocess.run(["ffmpeg", "-v", "error", "-y", "-i", "song.wav", *options], cwd=folder, check=True)
        yield name, (folder / options[-1],), 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("models", nargs="*", default=["fast", "accurate", "live", "open"])
    args = parser.parse_args()
    changed, cells, original = Counter(), Counter(), {}
    with tempfile.TemporaryDirectory() as folder:
        for song in sorted((args.corpus / "jamendo" / "valid").glob("*.opus")):
            for name, source, delay in versions(song, Path(folder)):
                for model in args.models:
                    mask = on_grid(vocalgate.detect(*source, model=model))[delay:]
                    if name == "original":
                        original[model] = mask
                        continue
                    length = min(len(mask), len(original[model]))
                    changed[model, name] += int((mask[:length] != original[model][:length]).sum())
                    cells[model, name] += length
    for key in sorted(cells, key=lambda key: key[0]):
        print(f"{', '.join(key)}: {changed[key] / cells[key]:.2%}")


if __name__ == "__main__":
    main()
