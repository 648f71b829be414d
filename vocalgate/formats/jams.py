"""``.jams``: one ``segment_open`` annotation that covers the whole track."""

from pathlib import Path

from vocalgate._version import VERSION
from vocalgate.base.timeline import Timeline, sections
from vocalgate.formats import document

_JAMS_VERSION = "0.3.4"


def write(timeline: Timeline, path: Path) -> None:
    duration = round(float(timeline.duration), 6)
    annotation = {
        "namespace": "segment_open",
        "time": 0,
        "duration": duration,
        "annotation_metadata": {
            "annotation_tools": f"vocalgate {VERSION}",
            "data_source": "program" if timeline.model else "labels",
            "annotator": {"model": timeline.model} if timeline.model else {},
        },
        "data": [
            {
                "time": start,
                "duration": round(end - start, 6),
                "value": "sing" if vocal else "nosing",
                "confidence": vocal.confidence if vocal else None,
            }
            for start, end, vocal in sections(timeline)
        ],
    }
    metadata = {"duration": duration, "jams_version": _JAMS_VERSION}
    text = document.dumps({"file_metadata": metadata, "annotations": [annotation]}, indent=2)
    path.write_bytes(text.encode() + b"\n")
