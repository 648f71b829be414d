"""What the outputs that belong to an audio file need to know of it: its length, and the path to it."""

from __future__ import annotations

import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vocalgate.base.paths import real_path, through_real_folders
from vocalgate.base.reading import Reading
from vocalgate.base.timeline import Timeline, details_of, with_details, with_segments
from vocalgate.errors import VocalgateWarning

_OVERRUN_S = 0.25
"""Labels may outlast the audio by this much unremarked: decoders differ on a lossy file's padding."""


def for_audio(timeline: Timeline, audio: Path, audio_track: int | None, video_clock: bool | None) -> Timeline:
    """The timeline, set to read this file so. A choice that is None follows the detection.

    The track does so only in the file that was analysed, since another file's tracks are its own.
    """
    known, analysed = details_of(timeline).reading, details_of(timeline).audio
    if audio_track is None and known.audio_track and analysed and _is_same(analysed, audio):
        audio_track = known.audio_track
    reading = Reading(audio_track, known.video_clock if video_clock is None else video_clock)
    return timeline if reading == known else with_details(timeline, reading=reading, audio=None)


def _is_same(a: Path, b: Path) -> bool:
    return real_path(a) == real_path(b)


def fit_to_audio(timeline: Timeline, audio: Path) -> Timeline:
    """The timeline at the audio's exact length, which only decoding tells.

    Labels may end early, and a saved result may be another recording's.
    """
    from vocalgate.audio import open_audio

    if details_of(timeline).audio == audio.absolute():
        return timeline
    with open_audio(audio, details_of(timeline).reading) as reader:
        return with_duration(timeline, sum(map(len, reader.blocks())) / reader.sample_rate)


def with_duration(timeline: Timeline, duration: float) -> Timeline:
    """Cut to this length, or continued with no vocal. The probabilities stay."""
    if duration == timeline.duration:
        return timeline
    frames = int(duration / timeline.frame_period + 1e-6) + 1

    def fit(values: NDArray[Any]) -> NDArray[Any]:
        return np.pad(values[:frames], (0, max(0, frames - len(values))))

    inside = (replace(s, end=min(s.end, duration)) for s in timeline.segments() if s.start < duration)
    resized = replace(timeline, duration=duration, probability=fit(timeline.probability))
    onsets, rulings = details_of(timeline).onsets, details_of(timeline).rulings
    return with_details(
        with_segments(resized, inside),
        onsets=None if onsets is None else fit(onsets),
        rulings=None if rulings is None else fit(rulings),
        verdict=None,
    )


def warn_of_overrun(name: object, timeline: Timeline, duration: float) -> None:
    # Only this direction is suspect: labels that list just the vocals end with the last one.
    if timeline.duration > duration + _OVERRUN_S:
        warnings.warn(
            f"{name}: the labels run to {timeline.duration:.2f} s, but the audio ends at {duration:.2f} s",
            VocalgateWarning,
            stacklevel=3,
        )


def reference(target: Path, origin: Path) -> str:
    """The path, with "/", by which the file ``origin`` refers to ``target``.

    It is relative, so that the two can move together, unless they share only the root. Folders are taken
    through their links, since ``..`` leaves a link's target.
    """
    real, start = through_real_folders(target), Path(real_path(origin.parent))
    try:
        common = Path(os.path.commonpath([real, start]))
    except ValueError:  # Two Windows drives.
        return real.as_posix()
    return (real if common == common.parent != start else Path(os.path.relpath(real, start))).as_posix()
