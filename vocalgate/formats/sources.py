"""What the exports that belong to an audio file need to know of it."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vocalgate.base.timeline import Timeline


def fit_to_audio(timeline: Timeline, audio: Path) -> Timeline:
    """The timeline at the audio's exact length, which only decoding tells.

    Labels may end early, and a saved result may be another recording's.
    """
    from vocalgate.audio import open_audio

    if timeline._audio == audio.absolute():
        return timeline
    with open_audio(audio) as reader:
        return with_duration(timeline, sum(map(len, reader.blocks())) / reader.sample_rate)


def with_duration(timeline: Timeline, duration: float) -> Timeline:
    """Cut to this length, or continued with no vocal. The probabilities stay."""
    if duration == timeline.duration:
        return timeline
    frames = int(duration / timeline.frame_period + 1e-6) + 1

    def fit(values: NDArray[np.float32]) -> NDArray[np.float32]:
        return np.pad(values[:frames], (0, max(0, frames - len(values))))

    inside = (replace(s, end=min(s.end, duration)) for s in timeline.segments() if s.start < duration)
    return replace(
        timeline,
        duration=duration,
        probability=fit(timeline.probability),
        _segments=tuple(inside),
        _onsets=None if timeline._onsets is None else fit(timeline._onsets),
        _verdict=None,
    )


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
