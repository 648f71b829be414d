"""Reads one commit of a git repository, from a clone or from GitHub."""

from __future__ import annotations

import subprocess
from pathlib import Path

from vocalgate.errors import VocalgateError
from vocalgate.train.sources import PublicSource


class Repository:
    """A source's files at its commit. A clone is only read, and its work tree does not matter."""

    def __init__(self, source: PublicSource, folder: Path, name: str) -> None:
        """``name`` is what an error calls the repository."""
        self._source, self._folder, self._name = source, folder, name

    @staticmethod
    def open(source: PublicSource, clones: Path | None, scratch: Path) -> Repository:
        """The clone in ``clones`` that has the repository's name, or else a download into ``scratch``."""
        if clones and (folder := clones / source.repository.partition("/")[2]).is_dir():
            return Repository(source, folder, f"{folder}, as a clone of {source.repository}")
        repository = Repository(source, scratch, source.repository)
        repository._git("init", "--bare", "--quiet")
        repository._git("fetch", "--depth=1", f"https://github.com/{source.repository}.git", source.commit)
        return repository

    def paths(self) -> list[str]:
        listing = self._git("ls-tree", "-r", "-z", "--name-only", self._source.commit)
        return listing.decode(errors="replace").split("\0")[:-1]

    def read(self, path: str) -> bytes:
        return self._git("cat-file", "blob", f"{self._source.commit}:{path}")

    def _git(self, *arguments: str) -> bytes:
        try:
            done = subprocess.run(["git", "-C", self._folder, *arguments], capture_output=True)
        except FileNotFoundError:
            raise VocalgateError("gathering music needs the git program") from None
        if done.returncode:
            cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2].removeprefix("fatal: ")
            raise VocalgateError(f"{self._name}: {cause}")
        return done.stdout
