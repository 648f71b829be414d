"""Lay out 16 hours of game music from Debian as DIR/{train,valid,test}/{instrumental,voice}/PACKAGE/.

Needs apt-get and dpkg-deb, and downloads 900 MB. Some of the tracks hold a choir or a voice:
instrumentals.csv lists those. It is model-labelled, and --screen makes it again.
"""

import argparse
import csv
import shutil
import subprocess
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import soundfile

import vocalgate

PACKAGES = [
    "fretsonfire-songs-muldjord",
    "fretsonfire-songs-sectoid",
    "hyperrogue-music",
    "nexuiz-music",
    "singularity-music",
    "supertux-data",
    "ufoai-music",
    "warzone2100-music",
    "wesnoth-1.16-music",
    "xmoto-data",
]
# No model learns from these packages. The others give a sixth of their tracks each to valid and to test.
TEST_ONLY = {"hyperrogue-music", "nexuiz-music"}
WITH_VOICE = Path(__file__).with_suffix(".csv")
SHORTEST_SECONDS = 30


def unpack(package: str, folder: Path) -> Iterator[tuple[str, Path]]:
    """The package's tracks, each with a name that is unique in it."""
    subprocess.run(["apt-get", "download", package], cwd=folder, check=True, capture_output=True)
    subprocess.run(["dpkg-deb", "-x", next(folder.glob("*.deb")), folder], check=True)
    for path in list(folder.rglob("*.pk3")):
        with zipfile.ZipFile(path) as archive:
            archive.extractall(path.parent)
    for path in sorted(folder.rglob("*")):
        is_audio = path.suffix in (".ogg", ".opus") and not path.is_symlink()
        if is_audio and soundfile.info(path).duration >= SHORTEST_SECONDS:
            is_stem = package.startswith("fretsonfire")
            yield (f"{path.parent.name}.{path.name}" if is_stem else path.name), path


def split_of(package: str, name: str) -> str:
    sixth = zlib.crc32(name.partition(".")[0].encode()) % 6  # The stems of one song stay together.
    return "test" if package in TEST_ONLY or sixth == 0 else "valid" if sixth == 1 else "train"


def screen(tracks: dict[tuple[str, str], Path], model: str) -> None:
    with ThreadPoolExecutor(2) as pool, WITH_VOICE.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["package", "track", "model_labelled_vocal_seconds"])
        results = pool.map(lambda path: vocalgate.detect(path, model=model), tracks.values())
        for track, activity in zip(tracks, results, strict=True):
            if activity.summary().verdict == "vocal":
                writer.writerow([*track, round(sum(s.duration for s in activity.segments()))])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR", help="a new folder")
    parser.add_argument("--screen", metavar="MODEL", help="first rewrite instrumentals.csv with this model")
    args = parser.parse_args()
    if args.folder.exists():
        parser.error(f"{args.folder} already exists")
    with tempfile.TemporaryDirectory() as scratch:
        tracks = {
            (package, name): path
            for package in PACKAGES
            for name, path in unpack(package, Path(tempfile.mkdtemp(dir=scratch)))
        }
        if args.screen:
            screen(tracks, args.screen)
        with WITH_VOICE.open(newline="") as file:
            voiced = {(row["package"], row["track"]) for row in csv.DictReader(file)}
        for (package, name), path in tracks.items():
            kind = "voice" if (package, name) in voiced else "instrumental"
            folder = args.folder / split_of(package, name) / kind / package
            folder.mkdir(parents=True, exist_ok=True)
            shutil.move(path, folder / name)
    print(f"{len(tracks)} tracks, of which {len(voiced)} seem to hold a voice")


if __name__ == "__main__":
    main()
