"""``.json``: the segments with their confidence, the track's summary, and what made them."""

from dataclasses import asdict
from pathlib import Path

from vocalgate.base.summary import VERDICTS, summarise
from vocalgate.base.timeline import Timeline, with_details
from vocalgate.formats import document
from vocalgate.formats.text import read_text


def write(timeline: Timeline, path: Path) -> None:
    description = document.describe(timeline)
    description |= {"summary": asdict(summarise(timeline)), "segments": description.pop("segments")}
    path.write_bytes(document.dumps(description, indent=2).encode() + b"\n")


def read(path: Path, duration: float | None) -> Timeline:
    description = document.loads(read_text(path))
    timeline, saved = document.restore(description, duration), description.get("summary")
    if not isinstance(saved, dict) or saved.get("verdict") not in VERDICTS:
        return timeline
    verdict = saved["verdict"], document.number(saved.get("confidence"), "summary: confidence", 1)
    judged = with_details(timeline, verdict=verdict)
    # Its times no longer agree once the segments are edited or cut, and then the verdict is stale too.
    return judged if asdict(summarise(judged)).items() <= saved.items() else timeline
