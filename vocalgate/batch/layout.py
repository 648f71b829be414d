"""Where each input's outputs go, and where its labels are looked for."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from vocalgate.base.paths import Spelling, fold
from vocalgate.base.windows import without_long_prefix


class Folder(NamedTuple):
    """What the inputs in one folder share. A key and a file's name spell a path as the ledger does."""

    key: str
    mirrored: Path
    """Its path from the inputs' common folder."""
    output: Path
    output_key: str


class Layout:
    """Names for a whole batch. Path arithmetic is most of a rerun's cost, so it is done once a folder."""

    def __init__(self, inputs: Sequence[Path], files: Sequence[Path], output_dir: Path | None) -> None:
        self._root = _common_folder(inputs)
        self._output_dir = output_dir
        self._folders: dict[str, Folder] = {}
        self.spelling = Spelling()
        self._key = self.spelling.of_folder
        self._names = Counter[str]()
        self._local_names = Counter[tuple[str, str]]()
        for file in files:
            folder = self.folder(file)
            for name in {fold(file.stem), fold(file.name)}:
                self._names[name] += 1
                self._local_names[folder.output_key, name] += 1

    @property
    def top(self) -> Path:
        """The output folder, or else the inputs' common one: where a file about the whole batch goes."""
        if self._output_dir is not None or self._root is None:
            return self._output_dir or Path()
        return self._root.relative_to(Path.cwd()) if self._root.is_relative_to(Path.cwd()) else self._root

    def folder(self, file: Path) -> Folder:
        spelling = str(file).removesuffix(file.name)
        if spelling not in self._folders:
            mirrored = self._mirrored(_absolute(file.parent))
            output = file.parent if self._output_dir is None else self._output_dir / mirrored
            self._folders[spelling] = Folder(self._key(file.parent), mirrored, output, self._key(output))
        return self._folders[spelling]

    def name(self, file: Path) -> str:
        """What a suffix is added to: ``01``, or ``01.wav`` where another input could claim ``01`` too."""
        shared = self._local_names[self.folder(file).output_key, fold(file.stem)] > 1
        return file.name if shared else file.stem

    def output_name(self, folder: Folder, name: str, suffix: str) -> str:
        """The two joined. Where that would open a file in another letter case, the file keeps its name."""
        listed = self.spelling.of_name(folder.output_key, name + suffix)
        return listed if listed.endswith(suffix) else name + suffix

    def label_paths(self, file: Path, labels: Path) -> list[Path]:
        """Where in a folder a file's labels may be, best first. None could be another input's."""
        folder, names = self.folder(file), (file.name, self.name(file))
        places = [file.parent] * folder.key.startswith(self._key(labels)) + [labels / folder.mirrored]
        paths = [place / f"{name}.lab" for place in places for name in names]
        paths += [labels / f"{name}.lab" for name in names if self._names[fold(name)] == 1]
        return list(dict.fromkeys(paths))

    def _mirrored(self, folder: Path) -> Path:
        if self._root is None:
            return Path(without_long_prefix(folder.drive).strip(":\\"), *folder.parts[1:])
        return folder.relative_to(self._root)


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
