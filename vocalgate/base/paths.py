"""How a file is named in what outlasts a run: the ledger, and the exports that point at audio."""

from __future__ import annotations

import os
import unicodedata
from pathlib import Path

from vocalgate.base.windows import without_long_prefix


def real_path(path: str | Path) -> str:
    """Return the absolute path with every link followed, as far as the file system can tell."""
    try:
        return without_long_prefix(os.path.realpath(path))
    except OSError:  # On Windows, some virtual drives cannot say, nor can Wine for a long path.
        whole = Path(os.path.abspath(path))  # noqa: PTH100
        return (
            str(Path(real_path(whole.parent), whole.name)) if whole.name else without_long_prefix(str(whole))
        )


def through_real_folders(path: Path) -> Path:
    """Return the absolute path with its folders' links followed. The file's own link is not."""
    return Path(real_path(path.parent), path.name)


def fold(name: str) -> str:
    """Normalise a name, so that those which are one file on macOS, Windows or a memory card are equal."""
    return unicodedata.normalize("NFC", name).casefold()


def same_file(first: Path, second: Path) -> bool:
    """Whether both paths lead to one file that exists, whatever their links and letter case."""
    try:
        return first.samefile(second)
    except OSError:
        return False


class Spelling:
    """Gives each file one name: the one that its folder lists.

    On Windows, macOS and memory cards, ``SONG.WAV`` opens ``song.wav``. Elsewhere the two are different
    files, and keep their names. Each folder is listed once, so an instance serves one run.
    """

    def __init__(self) -> None:
        self._folders: dict[Path, str] = {}
        self._listings: dict[str, frozenset[str]] = {}
        self._folded: dict[str, dict[str, str]] = {}

    def of_file(self, path: Path) -> str:
        """As ``through_real_folders``, with every name as it is listed."""
        folder = self.of_folder(path.parent)
        return folder + self.of_name(folder, path.name)

    def of_folder(self, folder: Path) -> str:
        """The same for a folder, with a separator at its end."""
        if folder not in self._folders:
            real = Path(real_path(folder))
            spelt = real.anchor.upper()  # A drive, or a server and its share, is the same in any case.
            for name in real.parts[1:]:
                spelt += self.of_name(spelt, name) + os.sep
            self._folders[folder] = spelt
        return self._folders[folder]

    def of_name(self, folder: str, name: str) -> str:
        """A name in a folder that ``of_folder`` gave. One that leads to no file stays as it is."""
        if folder not in self._listings:
            try:
                self._listings[folder] = frozenset(os.listdir(folder))  # noqa: PTH208 - names, not paths
            except OSError:
                self._listings[folder] = frozenset()
        if name in self._listings[folder] or not os.path.lexists(folder + name):
            return name
        if folder not in self._folded:
            self._folded[folder] = {fold(listed): listed for listed in self._listings[folder]}
        listed = self._folded[folder].get(fold(name), name)
        # A file that was made after the listing may be another than the one that is named like it.
        return listed if same_file(Path(folder, name), Path(folder, listed)) else name
