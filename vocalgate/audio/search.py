"""Turns the files and folders that a user names into a list of inputs."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator, Sequence
from pathlib import Path

from vocalgate.audio.marker import CONTAINERS, is_render
from vocalgate.base.paths import real_path
from vocalgate.base.windows import describe_failure
from vocalgate.errors import AudioError

_AUDIO = (
    ".aac .ac3 .adts .aifc .alac .amr .ape .au .bwf .caf .dff .dsf .dts .eac3 .m4a .m4b .m4p .m4r .mka .mp1"
    " .mp2 .mp3 .mpa .mpc .mpga .oga .ogg .oma .opus .ra .rf64 .shn .snd .sox .spx .tak .tta .voc .w64 "
    ".wave .weba .wma .wv"
)
_VIDEO = (
    ".3g2 .3gp .asf .avi .f4v .flv .m2ts .m4v .mkv .mov .mp4 .mpeg .mpg .mts .mxf .ogv .rm .rmvb .ts .vob "
    ".webm .wmv"
)
SUFFIXES = {*CONTAINERS, *_AUDIO.split(), *_VIDEO.split()}

# Not every hidden name is clutter: "...And Justice for All" is an album, and ".38 Special" a band.
_CLUTTER_PREFIXES = ("._", ".vocalgate-", ".trash", ".syncthing.", ".spotlight-")
_CLUTTER_FOLDERS = {
    *("__macosx", ".appledouble", ".fseventsd", ".temporaryitems", ".documentrevisions-v100"),
    *("$recycle.bin", "recycler", "system volume information", "lost+found"),
    *("@eadir", "#recycle", "#snapshot", "@recycle", ".@__thumb", ".recycle", ".snapshot", ".snapshots"),
    *(".zfs", ".stversions", ".dropbox.cache", ".git", ".cache", ".thumbnails", ".venv"),
}


def find_audio(inputs: Sequence[Path]) -> tuple[list[Path], list[AudioError]]:
    """The inputs, each once, and an error for each place that could not be read.

    A file is taken as given. A folder is searched, in sorted order, for names with an audio or video suffix,
    leaving out vocalgate's renders and the clutter of operating systems.
    """
    search = _Search()
    for path in inputs:
        search.add(path)
    return search.files, search.errors


class _Search:
    def __init__(self) -> None:
        self.files: list[Path] = []
        self.errors: list[AudioError] = []
        self._seen: set[object] = set()

    def add(self, root: Path) -> None:
        # Links wait until the end, so that a file is known by its real place if that is searched too.
        pending, links, first = [root], list[Path](), len(self.files)
        while pending or links:
            if not pending:
                pending, links = links[::-1], []
            path = pending.pop()
            try:
                status = path.stat()
                # Some network file systems number no inodes.
                identity = (status.st_dev, status.st_ino) if status.st_ino else real_path(path)
                if identity in self._seen:
                    continue
                if stat.S_ISDIR(status.st_mode):
                    self._seen.add(identity)
                    entries = sorted(_candidates(path), key=lambda entry: entry.name)
                    pending += [path / entry.name for entry in reversed(entries) if not entry.is_symlink()]
                    links += [path / entry.name for entry in entries if entry.is_symlink()]
                elif path is root or (stat.S_ISREG(status.st_mode) and _is_input(path)):
                    self._seen.add(identity)
                    self.files.append(path)
            except OSError as error:
                self.errors.append(AudioError(f"{path}: {describe_failure(error, path)}"))
        self.files[first:] = sorted(self.files[first:], key=lambda path: path.parts)


def _candidates(folder: Path) -> Iterator[os.DirEntry[str]]:
    with os.scandir(folder) as entries:
        for entry in entries:
            name = entry.name.lower()
            if name.startswith(_CLUTTER_PREFIXES) or name in _CLUTTER_FOLDERS:
                continue
            try:
                if entry.is_dir() or name[name.rfind(".") :] in SUFFIXES:
                    yield entry
            except OSError:  # A link that leads round to itself.
                continue


def _is_input(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix in (".ts", ".mts"):  # TypeScript shares these. A transport stream has "G" before each packet.
        with path.open("rb") as file:
            head = file.read(400)
        return b"GGG" in (head[::188], head[4::192])
    return not (suffix in CONTAINERS and is_render(path))
