"""A whole recording's result."""

from __future__ import annotations

import os
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from vocalgate.atomic import atomic_path
from vocalgate.formats import format_for, read_timeline
from vocalgate.smoothing import Smoothing, SmoothingOptions, to_logits
from vocalgate.stage import finish
from vocalgate.summary import Summary, summarise
from vocalgate.timeline import Segment, Timeline, frame_edge


class Activity(Timeline):
    """Where the voice is in a recording. Get one from ``detect``, ``load`` or ``from_segments``."""

    @staticmethod
    def load(path: str | os.PathLike[str], *, duration: float | None = None) -> Activity:
        """Read labels or a saved result. Give the audio's ``duration`` for labels that may end early."""
        timeline = read_timeline(Path(path), duration)
        return Activity(**{field.name: getattr(timeline, field.name) for field in fields(timeline)})

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the format that the suffix names. An existing file stays, unless ``overwrite``."""
        file_format = format_for(Path(path))
        with atomic_path(Path(path), overwrite=overwrite) as temporary:
            file_format.write(self, temporary)

    def smooth(self, **changes: Unpack[SmoothingOptions]) -> Activity:
        """Decide again from the same probabilities, with these settings changed. No network runs."""
        current = Smoothing(**self._smoothing) if self._smoothing else Smoothing(median_ms=0)
        smoothing = replace(current, **changes)
        mask = finish(smoothing.open(self.frame_period), to_logits(self.probability))
        return decide(self, mask, smoothing)

    def summary(self) -> Summary:
        """The track's verdict, and the times that DJs need."""
        return summarise(self)


def decide(frames: Timeline, mask: NDArray[np.bool_], smoothing: Smoothing) -> Activity:
    """Those frames, with the segments that ``mask`` marks."""
    period, probability = frames.frame_period, frames.probability
    segments = []
    for first, last in np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist():
        end = frame_edge(last, period) if last < len(mask) else frames.duration
        segments.append(Segment(frame_edge(first, period), end, float(probability[first:last].mean())))
    return Activity(
        duration=frames.duration,
        frame_period=period,
        probability=probability,
        model=frames.model,
        _segments=tuple(segments),
        _smoothing=asdict(smoothing),
    )
