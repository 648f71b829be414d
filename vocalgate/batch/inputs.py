"""The files that a batch reads, and so must never replace."""

from __future__ import annotations

import os
from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import takewhile
from pathlib import Path

from vocalgate.audio import find_audio, is_render
from vocalgate.base.paths import fold, real_path
from vocalgate.base.windows import file_status
from vocalgate.errors import AudioError, OutputError


class Inputs:
    """The audio files to work on. ``others``, such as a sidechain, are among them only if named."""

    def __init__(self, arguments: Sequence[Path], others: Sequence[Path]) -> None:
        found, self.errors = find_audio(arguments)
        self._identities: set[tuple[int, ...]] = set()
        self.protect(others)
        unwanted, named = set(self._identities), set(arguments)
        self.files: list[Path] = []
        for file in _without_own_renders(found):
            if status := stat(file):
                if _identity(status) in unwanted and file not in named:
                    continue
                self._identities.add(_identity(status))
            self.files.append(file)
        self._all = [*self.files, *others]
        self._listing = lru_cache(maxsize=64)(_listing)

    def protect(self, paths: Sequence[Path]) -> None:
        """Count these files too among those that are never replaced."""
        self._identities.update(_identity(status) for path in paths if (status := stat(path)))

    def has_status(self, status: os.stat_result) -> bool:
        """Whether this is the status of an input, as it was found."""
        return _identity(status) in self._identities

    def includes(self, path: Path) -> bool:
        """Whether a path leads to an input, by whatever links, even one edited since it was found."""
        if (status := stat(path)) is None:
            return False
        namesakes = self._by_name.get(fold(path.name), ())
        return self.has_status(status) or any(is_same_file(path, file) for file in namesakes)

    def named_like(self, folder: Path, prefix: str) -> tuple[Path, ...]:
        """The inputs among a folder's entries whose names start so, and inside those that are folders.

        The search starts from the outputs' side, so it finds an input through any link or mount.
        """
        prefix, names = fold(prefix), self._listing(folder)
        onwards = (names[index] for index in range(bisect_left(names, (prefix,)), len(names)))
        entries = [folder / name for _, name in takewhile(lambda pair: pair[0].startswith(prefix), onwards)]
        inside = [entry / name for entry in entries for _, name in _listing(entry)]
        return tuple(filter(self.includes, entries + inside))

    @cached_property
    def _by_name(self) -> dict[str, list[Path]]:
        paths: dict[str, list[Path]] = {}
        for path in self._all:
            paths.setdefault(fold(path.name), []).append(path)
        return paths


def _listing(folder: Path) -> list[tuple[str, str]]:
    """Each entry's folded name and its own, in order. Empty for anything but a folder that can be read."""
    try:
        return sorted((fold(name), name) for name in os.listdir(folder))  # noqa: PTH208
    except OSError:
        return []


def failed_path(error: AudioError) -> Path:
    """The path in one of ``find_audio``'s errors, which read "path: the system's reason"."""
    return Path(str(error).rpartition(": ")[0])


def input_error(path: Path) -> OutputError:
    return OutputError(f"{path}: is one of the inputs, which vocalgate never replaces")


def stat(path: Path | str) -> os.stat_result | None:
    try:
        return file_status(path)
    except (OSError, ValueError):  # A path from a damaged ledger may hold a null character.
        return None


def is_same_file(first: Path | str, second: Path | str) -> bool:
    one, other = stat(first), stat(second)
    return one is not None and other is not None and _identity(one) == _identity(other)


def _identity(status: os.stat_result) -> tuple[int, ...]:
    # The size and time tell files apart on network drives that give them all inode 0.
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def file_version(status: os.stat_result) -> str:
    """What tells one version of an input from the next."""
    return f"{status.st_size} {status.st_mtime_ns}"


def file_versions(paths: Sequence[Path]) -> list[tuple[str, str]]:
    """What changes when any of these files does, or any file in these folders."""
    files = [file for path in paths for file in (sorted(path.rglob("*")) if path.is_dir() else [path])]
    return [(real_path(file), file_version(status)) for file in files if (status := stat(file))]


def _without_own_renders(files: Sequence[Path]) -> list[Path]:
    """Drop ``song.gated.wav`` where ``song.wav`` is an input too, as on a second ``vocalgate gate *.wav``.

    So too ``song.phrases/001.wav``. A folder search skips every render. One that is named without its
    source is meant, and stays.
    """
    names = list(map(str, files))
    sources = {*names, *map(_without_suffix, names)}

    def has_source(name: str) -> bool:
        stems = _without_suffix(name), name.rpartition(os.sep)[0]
        return any(stem != (source := _without_suffix(stem)) and source in sources for stem in stems)

    return [
        file for file, name in zip(files, names, strict=True) if not (has_source(name) and is_render(file))
    ]


def _without_suffix(path: str) -> str:
    return os.path.splitext(path)[0]  # noqa: PTH122 - several times as fast, over a whole library
