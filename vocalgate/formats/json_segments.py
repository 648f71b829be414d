"""``.json``: the segments with their confidence, the track's summary, and what made them."""

from dataclasses import asdict
from pathlib import Path

from vocalgate.formats import document
from vocalgate.formats.text import read_text
from vocalgate.summary import summarise
from vocalgate.timeline import Timeline


def write(timeline: Timeline, path: Path) -> None:
    description = document.describe(timeline)
    description |= {"summary": asdict(summarise(timeline)), "segments": description.pop("segments")}
    path.write_bytes(document.dumps(description, indent=2).encode() + b"\n")


def read(path: Path, duration: float | None) -> Timeline:
    return document.restore(document.loads(read_text(path)), duration)
