"""How a file is named in what outlasts a run: the ledger, and the exports that point at audio."""

from __future__ import annotations

import os
from pathlib import Path


def through_real_folders(path: Path) -> Path:
    """The absolute path with its folders' links followed. A file that is itself a link keeps its name."""
    return Path(os.path.realpath(path.parent), path.name)
