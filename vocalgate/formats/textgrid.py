"""``.TextGrid``: Praat's long text format, with one interval tier that has no gaps."""

from pathlib import Path

from vocalgate.base.timeline import Timeline, sections

_HEAD = """File type = "ooTextFile"
Object class = "TextGrid"

xmin = 0
xmax = {duration:.6f}
tiers? <exists>
size = 1
item []:
    item [1]:
        class = "IntervalTier"
        name = "vocal"
        xmin = 0
        xmax = {duration:.6f}
        intervals: size = {count}
"""
_INTERVAL = """        intervals [{}]:
            xmin = {:.6f}
            xmax = {:.6f}
            text = "{}"
"""


def write(timeline: Timeline, path: Path) -> None:
    intervals = [
        _INTERVAL.format(number, start, end, "sing" if vocal else "nosing")
        for number, (start, end, vocal) in enumerate(sections(timeline), 1)
    ]
    head = _HEAD.format(duration=timeline.duration, count=len(intervals))
    path.write_bytes("".join([head, *intervals]).encode())
