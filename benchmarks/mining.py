"""Run `vocalgate mine` on a library of true pairs and decoys made from MIR-1K, and score it.

Every file gets its own lead-in, gain, equaliser and codec, and some a compressor or a slight change of
speed. Half of the songs are known by their tags alone, and half by their names.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import mutagen
import numpy as np
import pedalboard as pb
import soundfile
import soxr
from mutagen.id3 import TIT2, TPE1

from vocalgate.base.grid import grid_times, on_grid
from vocalgate.base.timeline import covers
from vocalgate.formats import read_timeline

RATE = 16_000
CODECS = {".mp3": "MPEG_LAYER_III", ".ogg": "VORBIS", ".opus": "OPUS", ".flac": "PCM_16"}
MARKS = ["{} (Instrumental)", "{} - instrumental version", "{} [Karaoke]", "{} (Inst.)"]
# What poses as the original, and what as its instrumental.
KINDS = {
    "true pair": ("mix", "backing"),
    "duplicate, with the voice": ("mix", "mix again"),
    "duplicate, without it": ("backing again", "backing"),
    "another song with the title": ("mix", "other backing"),
    "the two swapped": ("backing", "mix"),
}


def release(audio: np.ndarray, stem: Path, random: np.random.Generator) -> tuple[Path, float, float]:
    """Write one mastering of the audio. Returns the file, its lead-in in seconds, and its speed."""
    speed = 1 + random.uniform(-0.001, 0.001) * (random.random() < 0.15)
    lead, tail = random.integers(4 * RATE, size=2)
    board = [
        pb.LowShelfFilter(random.uniform(100, 300), random.uniform(-6, 6)),
        pb.PeakFilter(2 ** random.uniform(8, 11), random.uniform(-6, 6), random.uniform(0.5, 2)),
        pb.HighShelfFilter(random.uniform(1500, 4000), random.uniform(-6, 6)),
    ]
    if random.random() < 0.25:
        board.append(pb.Compressor(-20, random.uniform(1.5, 3), 10, 150))
    audio = np.pad(soxr.resample(audio * (0.1 / audio.std()), RATE * speed, RATE), (lead, tail))
    audio = pb.Pedalboard(board)(audio, RATE)
    audio *= 10 ** (random.uniform(-18, -1) / 20) / np.abs(audio).max()
    path = stem.with_suffix(random.choice(list(CODECS), p=[0.4, 0.25, 0.15, 0.2]))
    kind = "OGG" if path.suffix == ".opus" else path.suffix[1:]
    level = random.uniform(0.5, 0.9)
    with soundfile.SoundFile(path, "w", RATE, 1, CODECS[path.suffix], None, kind, True, level) as file:
        for start in range(0, len(audio), 1 << 16):  # One long write crashes the Ogg encoder.
            file.write(audio[start : start + (1 << 16)])
    return path, lead / RATE, speed


def shelve(source: Path, stem: Path, artist: str, title: str, *, tagged: bool) -> Path:
    path = stem.with_name((stem.name if tagged else f"{artist} - {title}") + source.suffix)
    path.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(source, path)
    if tagged:
        file = mutagen.File(path)
        if path.suffix == ".mp3":
            file.update({"TPE1": TPE1(text=artist), "TIT2": TIT2(text=title)})
        else:
            file.update({"artist": artist, "title": title})
        file.save()
    return path


def build(songs: list[Path], folder: Path, seed: int) -> list[tuple[str, Path, Path, float, float]]:
    """For each candidate pair: its kind, the original, its true labels, and its lead-in and speed."""
    random, cases = np.random.default_rng(seed), []
    for number, song in enumerate(songs):
        voice, backing, other = (
            soundfile.read(path, dtype="float32")[0]
            for path in (
                song / "vocals.opus",
                song / "accompaniment.opus",
                songs[number - 1] / "accompaniment.opus",
            )
        )
        mix = backing + voice * (backing.std() / voice.std() * 10 ** (random.uniform(-6, 6) / 20))
        # The other song gets this one's length, so that the durations do not give it away.
        parts = {"mix": mix, "backing": backing, "other backing": np.resize(other, len(mix))}
        parts |= {"mix again": mix, "backing again": backing}
        made = {name: release(audio, folder / name, random) for name, audio in parts.items()}
        for index, (kind, (first, second)) in enumerate(KINDS.items()):
            artist, title, place = song.name, f"Canción {'ABCDE'[index]}", f"{number}-{index}"
            marked = random.choice(MARKS).format(title)
            tagged = number % 2 == 0
            path = shelve(made[first][0], folder / "library/albums" / place, artist, title, tagged=tagged)
            shelve(made[second][0], folder / "library/extras" / f"x{place}", artist, marked, tagged=tagged)
            cases.append((kind, path, song / "vocals.lab", *made[first][1:]))
    return cases


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "songs", type=Path, metavar="DIR", help="a split of MIR-1K, such as corpus/mir1k/test"
    )
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    songs = sorted(path.parent for path in args.songs.glob("*/vocals.lab"))
    if len(songs) < 2:
        parser.error(f"{args.songs} holds no songs of MIR-1K")
    with tempfile.TemporaryDirectory() as scratch:
        cases = build(songs, Path(scratch), args.seed)
        command = [sys.executable, "-m", "vocalgate", "mine", f"{scratch}/library", "--quiet"]
        env = os.environ | {"VOCALGATE_STATE_DIR": scratch}
        subprocess.run(command, env=env, check=True, stderr=subprocess.DEVNULL)
        found, agreement, sung = Counter(), [], []
        for kind, path, labels, lead, speed in cases:
            if path.with_suffix(".lab").exists():
                found[kind] += 1
                if kind == "true pair":
                    truth, mined = read_timeline(labels), read_timeline(path.with_suffix(".lab"))
                    # Only the song is scored: the silence around it would be agreement for free.
                    times = grid_times(truth.duration) / speed + lead
                    sung.append(on_grid(truth))
                    agreement.append(covers(mined.segments(), times, mined.duration) == sung[-1])
    for kind in KINDS:
        print(f"{kind}: {found[kind]} of {len(songs)} taken for a pair")
    print(f"frames on which mined and true labels agree: {np.concatenate(agreement).mean():.3f}")
    print(f"  in the worst song: {min(song.mean() for song in agreement):.3f}")
    print(f"  if every frame were called sung: {np.concatenate(sung).mean():.3f}")
    seconds = os.times().children_user + os.times().children_system
    print(f"{seconds:.0f} CPU seconds for {len(cases)} candidate pairs")


if __name__ == "__main__":
    main()
