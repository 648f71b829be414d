"""Training audio in memory, and its cache on disk."""

from __future__ import annotations

import hashlib
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import platformdirs
from numpy.typing import NDArray
from tqdm import tqdm

from vocalgate.base.atomic import atomic_path
from vocalgate.base.stage import Floats
from vocalgate.errors import VocalgateError

Random = np.random.Generator

RATE = 16_000
GRID = 160
"""Samples to a target value: value ``i`` describes the 10 ms that start at sample ``i * GRID``."""

_CACHE_VERSION = 3


@dataclass(frozen=True)
class Clip:
    """Mono audio at RATE, scaled to fill 16 bits, and the probability of a voice in each 10 ms of it."""

    samples: NDArray[np.int16]
    target: Floats
    level: float
    """The RMS of ``samples`` where the voice is, or all through if there is none."""

    @staticmethod
    def of(audio: NDArray[np.floating], target: NDArray[np.generic] | None = None) -> Clip:
        """Audio at any level; no ``target`` means no voice."""
        cells = len(audio) // GRID
        audio = np.nan_to_num(audio[: cells * GRID], posinf=0, neginf=0)
        audio = audio * (32_767 / max(float(np.abs(audio).max(initial=0)), 1e-9))
        padded = np.zeros(cells, np.float32)
        if target is not None:
            padded[: len(target)] = target[:cells]
        power = np.square(audio).reshape(cells, GRID).mean(axis=1)
        counted = power[padded > 0.5] if (padded > 0.5).any() else power
        level = float(np.sqrt(counted.sum() / max(len(counted), 1)))
        return Clip(np.rint(audio).astype(np.int16), padded, max(level, 1.0))

    @property
    def audio(self) -> Floats:
        return self.samples.astype(np.float32) / np.float32(32_768)

    def cut(self, first: int, last: int) -> Clip:
        """The target cells from ``first`` up to ``last``, sharing this clip's memory."""
        return Clip(self.samples[first * GRID : last * GRID], self.target[first:last], self.level)


@dataclass(frozen=True)
class Pool:
    """Clips, and a key that changes whenever they would."""

    clips: list[Clip]
    key: str


def default_folder() -> Path:
    return platformdirs.user_cache_path("vocalgate", appauthor=False) / "train"


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(repr((_CACHE_VERSION, *parts)).encode()).hexdigest()[:16]


class Cache:
    """Keeps each pool as raw samples, which are mapped and not loaded, and an index. Safe to delete."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def pool(self, name: str, inputs: object, make: Callable[[], Iterable[Clip]]) -> Pool:
        """The pool that ``make`` gives for ``inputs``, made only if it is not here yet."""
        key = f"{name}-{fingerprint(inputs)}"
        samples_path, index_path = self.folder / f"{key}.pcm", self.folder / f"{key}.npz"
        if not (samples_path.exists() and index_path.exists()):
            targets, levels = [], []
            with atomic_path(samples_path, overwrite=True) as temporary, temporary.open("wb") as file:
                for clip in tqdm(make(), desc=f"preparing {name}", unit=" clips", leave=False, disable=None):
                    if len(clip.target):
                        file.write(clip.samples.tobytes())
                        targets.append(clip.target)
                        levels.append(clip.level)
            _save(index_path, targets, levels)
        index = _load(index_path)
        if not index:
            return Pool([], key)
        if samples_path.stat().st_size != 2 * GRID * sum(len(target) for target, _ in index):
            raise damaged(samples_path)
        samples = np.asarray(np.memmap(samples_path, np.int16, "r"))
        parts = np.split(samples, np.cumsum([len(target) * GRID for target, _ in index])[:-1])
        return Pool([Clip(part, *entry) for part, entry in zip(parts, index, strict=True)], key)

    def relabelled(self, pool: Pool, labeller: str, label: Callable[[Clip], Floats]) -> Pool:
        """The same audio with the targets that ``label`` gives; ``labeller`` identifies that function."""
        key = f"labels-{fingerprint(pool.key, labeller)}"
        path = self.folder / f"{key}.npz"
        if not path.exists():
            clips = tqdm(pool.clips, desc="labelling", unit=" clips", leave=False, disable=None)
            _save(path, [label(clip) for clip in clips], [clip.level for clip in pool.clips])
        return Pool([Clip(c.samples, *entry) for c, entry in zip(pool.clips, _load(path), strict=True)], key)


def _save(path: Path, targets: list[Floats], levels: list[float]) -> None:
    with atomic_path(path, overwrite=True) as temporary, temporary.open("wb") as file:
        joined = np.concatenate([np.empty(0, np.float32), *targets])
        np.savez(file, targets=joined, lengths=[len(target) for target in targets], levels=levels)


def _load(path: Path) -> list[tuple[Floats, float]]:
    try:
        with path.open("rb") as file, np.load(file) as index:
            if not len(index["lengths"]):
                return []
            targets = np.split(index["targets"], np.cumsum(index["lengths"])[:-1])
            return list(zip(targets, index["levels"].tolist(), strict=True))
    except (zipfile.BadZipFile, EOFError, KeyError, ValueError):
        raise damaged(path) from None


def damaged(path: Path) -> VocalgateError:
    return VocalgateError(f"{path}: this prepared audio is damaged; delete it to have it made again")
