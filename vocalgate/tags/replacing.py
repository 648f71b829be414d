"""Replaces a user's file by a changed copy that has its owner, permissions and attributes."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from vocalgate.base.atomic import atomic_path, sync
from vocalgate.base.paths import real_path
from vocalgate.base.windows import file_status, with_long_prefix
from vocalgate.ledger import file_stamp
from vocalgate.tags.container import Unsafe

_COPYFILE_ACL_AND_XATTR = 1 | 4


@contextmanager
def replacement(path: Path, status: os.stat_result) -> Iterator[IO[bytes]]:
    """Yield an empty file that takes the place of ``path``, or of its target, on success.

    ``status`` is the file's when it was read. If another program changes it meanwhile, that change stands.
    """
    target = with_long_prefix(Path(real_path(path)))
    # A rename needs only the folder's permission, so the file's own must be honoured here.
    if not status.st_mode & 0o222 or not os.access(target, os.W_OK):
        raise Unsafe("the file is read-only")
    if status.st_nlink > 1:
        raise Unsafe("the file has other hard links, and would be parted from them")
    with atomic_path(target, overwrite=True) as temporary:
        with temporary.open("r+b") as copy:
            _copy_attributes(target, temporary, status)
            yield copy
        # The wait for the disk comes before the last look at the file, and not between it and the rename.
        sync(temporary)
        if file_stamp(file_status(target)) != file_stamp(status):
            raise Unsafe("another program changed the file meanwhile")


def _copy_attributes(source: Path, copy: Path, status: os.stat_result) -> None:
    """As far as the user and the file system allow: a memory card has no owners or modes."""
    if sys.platform != "win32":
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(copy, owner, group)
    with suppress(OSError):
        shutil.copystat(source, copy)  # Writing then sets the time, by which DJ and backup programs notice.
    if sys.platform == "darwin":  # There, copystat leaves out the attributes, Finder's tags among them.
        import ctypes

        ctypes.CDLL(None).copyfile(bytes(source), bytes(copy), None, _COPYFILE_ACL_AND_XATTR)
