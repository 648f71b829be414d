"""``.json``: the segments with their confidence, and what made them."""

from pathlib import Path

from vocalgate.formats import document
from vocalgate.formats.text import read_text
from vocalgate.timeline import Timeline


def write(timeline: Timeline, path: Path) -> None:
    path.write_bytes(document.dumps(document.describe(timeline), indent=2).encode() + b"\n")


def read(path: Path, duration: float | None) -> Timeline:
    return document.restore(document.loads(read_text(path)), duration)
