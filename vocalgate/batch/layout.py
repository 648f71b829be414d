"""Where each input's outputs go, and where its labels are looked for."""

from __future__ import annotations

import os
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path


class Layout:
    """Names for a whole batch. Work that depends only on a file's folder is done once a folder."""

    def __init__(self, inputs: Sequence[Path], files: Sequence[Path], output_dir: Path | None) -> None:
        self._root = _common_folder(inputs)
        self._output_dir = output_dir
        self._folders: dict[Path, Path] = {}
        self._real: dict[Path, str] = {}
        self._names = Counter(name for file in files for name in _spellings(file))
        self._local_names = Counter(
            (self._real_folder(self.folder(file)), name) for file in files for name in _spellings(file)
        )

    def folder(self, file: Path) -> Path:
        """The folder of a file's outputs."""
        parent = file.parent
        if self._output_dir is None:
            return parent
        if parent not in self._folders:
            self._folders[parent] = self._output_dir / self._mirrored(parent)
        return self._folders[parent]

    def name(self, file: Path) -> str:
        """What a suffix is added to: ``01``, or ``01.wav`` where another input could claim ``01`` too."""
        shared = self._local_names[self._real_folder(self.folder(file)), _fold(file.stem)] > 1
        return file.name if shared else file.stem

    def key(self, path: Path) -> str:
        """One spelling of a path, whatever the working folder and the links that lead to it."""
        return f"{self._real_folder(path.parent)}{path.name}"

    def label_paths(self, file: Path, labels: Path) -> list[Path]:
        """Where in a folder a file's labels may be, best first. None could be another input's."""
        names = dict.fromkeys([file.name, self.name(file)])
        beside = self._real_folder(file.parent).startswith(self._real_folder(labels))
        folders = [file.parent] * beside + [labels / self._mirrored(file.parent)]
        paths = [folder / f"{name}.lab" for folder in folders for name in names]
        paths += [labels / f"{name}.lab" for name in names if self._names[_fold(name)] == 1]
        return list(dict.fromkeys(paths))

    def _mirrored(self, folder: Path) -> Path:
        folder = _absolute(folder)
        if self._root is None:
            return Path(folder.drive.strip(":\\"), *folder.parts[1:])
        return folder.relative_to(self._root)

    def _real_folder(self, folder: Path) -> str:
        """The folder without links, ending in a separator."""
        if folder not in self._real:
            self._real[folder] = os.path.realpath(folder).rstrip(os.sep) + os.sep
        return self._real[folder]


def _common_folder(inputs: Sequence[Path]) -> Path | None:
    """The deepest folder that holds every input; None across Windows drives.

    It follows from the arguments and not from the files found, so adding songs moves no output.
    """
    # Unlike Path's methods, these answer False for a path that may not be looked at.
    present = [path for path in inputs if os.path.exists(path)] or inputs  # noqa: PTH110
    folders = [_absolute(path if os.path.isdir(path) else path.parent) for path in present]  # noqa: PTH112
    try:
        return Path(os.path.commonpath(folders))
    except ValueError:
        return None


def _absolute(path: Path) -> Path:
    """Links stay as they are, so that a linked folder is mirrored under the name that the user sees."""
    return Path(os.path.normpath(path.absolute()))


def _spellings(file: Path) -> set[str]:
    return {_fold(file.stem), _fold(file.name)}


def _fold(name: str) -> str:
    """Names that are one file on macOS, Windows or a memory card count as one everywhere."""
    return unicodedata.normalize("NFC", name).casefold()
