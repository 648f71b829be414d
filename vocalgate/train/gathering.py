"""Lays out a public source as FOLDER/SOURCE/{train,valid,test}/, in mono FLAC at the training rate."""

from __future__ import annotations

import csv
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from pathlib import Path, PurePosixPath

import numpy as np
import soundfile
from tqdm import tqdm

from vocalgate.base.stage import Floats
from vocalgate.base.timeline import runs
from vocalgate.train.clips import GRID, RATE
from vocalgate.train.corpus import read_mono, voice_by_level
from vocalgate.train.sources import INSTRUMENTALS, PublicSource
from vocalgate.train.sources.package import Package, run_program
from vocalgate.train.sources.repository import Repository
from vocalgate.train.sources.splits import split_rule

_PROMPTS_JOINED = 12


def gather(source: PublicSource, folder: Path, clones: Path | None) -> None:
    """Make ``folder / source.name``, which appears only once it is whole."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".gathering-", dir=folder) as name:
        scratch = Path(name)
        repository = (Package if source.package else Repository.open)(source, clones, scratch)
        paths = [PurePosixPath(path) for path in repository.paths() if re.fullmatch(source.files, path)]
        split = split_rule(source.hold_out, repository)

        def decode(path: PurePosixPath) -> Floats:
            (copy := scratch / path.name).write_bytes(repository.read(str(path)))
            audio = read_mono(copy)
            copy.unlink()
            return audio

        laid_out = scratch / "laid out"
        progress = tqdm(paths, source.name, unit=" files", leave=False, disable=None)
        if source.role == "stems":
            for song, stems in groupby(progress, lambda path: (split(path), path.parent.name)):
                _write_stems(laid_out.joinpath(source.name, *song), stems, decode)
        elif source.role == "speech":
            _write_prompts(
                laid_out / source.name / "train", source, [repository.read(str(p)) for p in progress]
            )
        else:
            instrumentals = _instrumentals(source)
            for path in progress:
                by_folder = source.hold_out in ("folder", "game track")
                stem = f"{path.parent.name}-{path.stem}" if by_folder else path.stem
                target = laid_out / source.name / split(path) / f"{stem}.flac"
                if stem in instrumentals:
                    target = laid_out / INSTRUMENTALS / split(path) / f"{source.name}-{stem}.flac"
                _write(target, decode(path))
                if source.labels:
                    _write_labels(
                        target.with_suffix(".lab"), _spans(repository, path.with_suffix(source.labels))
                    )
        if source.lyrics:
            texts = (PurePosixPath(path) for path in repository.paths() if path.startswith(source.lyrics))
            (laid_out / source.name / "with-lyrics.txt").write_text(
                "".join(f"{text.stem}\n" for text in texts)
            )
        if (laid_out / INSTRUMENTALS).exists():
            shutil.copytree(laid_out / INSTRUMENTALS, folder / INSTRUMENTALS, dirs_exist_ok=True)
        (laid_out / source.name).rename(folder / source.name)


def _instrumentals(source: PublicSource) -> set[str]:
    """Model-labelled from each track's artist and title, with no detector and no listening."""
    with (Path(__file__).with_name("sources") / "instrumentals.csv").open(newline="") as file:
        return {row["track"] for row in csv.DictReader(file) if row["set"] == source.name}


def _spans(repository: Repository | Package, path: PurePosixPath) -> list[tuple[float, float]]:
    rows = (line.split() for line in repository.read(str(path)).decode().splitlines())
    return [(float(row[0]), float(row[1])) for row in rows if row]


def _write_prompts(folder: Path, source: PublicSource, prompts: Sequence[bytes]) -> None:
    """Raw G.722, joined a dozen to a file, since most prompts are shorter than a training example."""
    command = f"ffmpeg -v error -f g722 -i - -ar {RATE} -f f32le -".split()
    for first in range(0, len(prompts), _PROMPTS_JOINED):
        samples = run_program(source, *command, given=b"".join(prompts[first : first + _PROMPTS_JOINED]))
        _write(folder / f"{first:04}.flac", np.frombuffer(samples, "<f4"))


def _write_stems(
    folder: Path, stems: Iterable[PurePosixPath], decode: Callable[[PurePosixPath], Floats]
) -> None:
    """A song's lead, backing vocals, accompaniment and their sum, labelled by the lead's level."""
    parts = {name: np.zeros(0, np.float32) for name in ("vocals", "backing-vocals", "accompaniment", "mix")}
    for path in stems:
        audio = decode(path)
        for name, part in parts.items():
            parts[name] = np.pad(part, (0, max(0, len(audio) - len(part))))
        for name in _part_of(path), "mix":
            parts[name][: len(audio)] += audio
    peak = max(1.0, *(float(np.abs(part).max()) for part in parts.values()))
    for name, part in parts.items():
        _write(folder / f"{name}.flac", part / peak)
    audible = voice_by_level(parts["vocals"], within_db=12)  # The band hides its echoes and tails.
    _write_labels(folder / "mix.lab", (runs(audible) * GRID / RATE).tolist())


def _part_of(stem: PurePosixPath) -> str:
    if "VOX LEAD" in stem.name:
        return "vocals"
    return "backing-vocals" if "VOX" in stem.name else "accompaniment"


def _write(path: Path, audio: Floats) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        scaled = audio / max(1.0, float(np.abs(audio).max(initial=0)))
        soundfile.write(file, scaled, RATE, "PCM_16", format="FLAC", compression_level=0)


def _write_labels(path: Path, spans: Iterable[Sequence[float]]) -> None:
    path.write_text("".join(f"{start:.3f} {end:.3f} sing\n" for start, end in spans if end > start))
