"""What the exports that belong to an audio file need to know of it."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from vocalgate.timeline import Timeline


def fit_to_audio(timeline: Timeline, audio: Path) -> Timeline:
    """The timeline at the audio's exact length. Labels may end early, and only decoding tells the length."""
    from vocalgate.audio import open_audio

    with open_audio(audio) as reader:
        duration = sum(map(len, reader.blocks())) / reader.sample_rate
    if duration == timeline.duration:
        return timeline
    fitted = Timeline.from_segments(timeline.segments(), duration)
    return replace(fitted, model=timeline.model, _smoothing=timeline._smoothing)


def reference(target: Path, origin: Path) -> str:
    """The path, with "/", by which the file ``origin`` refers to ``target``.

    It is relative, so that the two can move together, unless they share only the root. Folders are taken
    through their links, since ``..`` leaves a link's target.
    """
    real, start = Path(os.path.realpath(target.parent), target.name), Path(os.path.realpath(origin.parent))
    try:
        common = Path(os.path.commonpath([real, start]))
    except ValueError:  # Two Windows drives.
        return real.as_posix()
    return (real if common == common.parent != start else Path(os.path.relpath(real, start))).as_posix()
