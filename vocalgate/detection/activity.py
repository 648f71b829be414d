"""A whole recording's result."""

from __future__ import annotations

import os
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from vocalgate.base.atomic import atomic_path
from vocalgate.base.checks import check_range
from vocalgate.base.envelope import Gating
from vocalgate.base.paths import real_path, same_file
from vocalgate.base.summary import Summary, summarise
from vocalgate.base.timeline import Timeline, segments_of, with_details, with_segments
from vocalgate.errors import OutputError
from vocalgate.formats import DEFAULT_BPM, MAX_BPM, MIN_BPM, format_for, read_timeline
from vocalgate.formats.sources import fit_to_audio, for_audio
from vocalgate.stages.smoothing import Smoothing, SmoothingOptions, resmooth


class Activity(Timeline):
    """Where the voice is in a recording. Get one from ``detect``, ``load`` or ``from_segments``."""

    @staticmethod
    def load(path: str | os.PathLike[str], *, duration: float | None = None) -> Activity:
        """Read labels or a saved result. Give the audio's ``duration`` for labels that may end early."""
        return _as_activity(read_timeline(Path(path), duration))

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        audio: str | os.PathLike[str] | None = None,
        audio_track: int | None = None,
        video_clock: bool | None = None,
        bpm: float = DEFAULT_BPM,
        overwrite: bool = False,
        **gating: Any,
    ) -> None:
        """Write the format that the suffix names. An existing file stays, unless ``overwrite``.

        ``.rpp`` and ``.envelope.wav`` belong to an ``audio`` file, by default the one that was analysed, and
        take ``render``'s ``audio_track``, ``video_clock``, ``depth_db``, ``when``, ``grow`` and ramps.
        ``bpm`` is the tempo of ``.mid`` and ``.rpp``.
        """
        file_format, settings = format_for(Path(path)), Gating(**gating)
        check_range("bpm", bpm, MIN_BPM, MAX_BPM)
        source = self._details.audio if audio is None else Path(audio)
        if source is None and "audio" in file_format.takes:
            raise ValueError(f"{path}: this format belongs to an audio file: name it with audio=")
        if source is not None and (
            same_file(source, Path(path)) or real_path(source) == real_path(Path(path))
        ):
            raise OutputError(f"{path}: is the audio, which vocalgate never replaces")
        timeline = self if source is None else for_audio(self, source, audio_track, video_clock)
        if source is not None and (audio is not None or timeline is not self):
            timeline = fit_to_audio(timeline, source)
        with atomic_path(Path(path), overwrite=overwrite) as temporary:
            file_format.write(timeline, temporary, audio=source, bpm=bpm, gating=settings)

    def smooth(self, **changes: Unpack[SmoothingOptions]) -> Activity:
        """Decide again from the same probabilities, with these settings changed. No network runs."""
        details = self._details
        # A result that a later release saved may name settings that this one lacks.
        known = {f.name: details.smoothing[f.name] for f in fields(Smoothing) if f.name in details.smoothing}
        current = Smoothing(**known) if known else Smoothing(median_ms=0)
        smoothing = replace(current, **changes)
        mask = resmooth(
            current, smoothing, self.probability, self.frame_period, details.onsets, details.rulings
        )
        return build_activity(self, mask, smoothing)

    def summary(self) -> Summary:
        """The track's verdict, and the times that DJs need."""
        return summarise(self)


def build_activity(frames: Timeline, mask: NDArray[np.bool_], smoothing: Smoothing) -> Activity:
    """Build an Activity from per-frame probabilities and decisions."""
    decided = with_segments(_as_activity(frames), segments_of(mask, frames))
    return with_details(decided, smoothing=asdict(smoothing), verdict=None)


def _as_activity(timeline: Timeline) -> Activity:
    return Activity(**{field.name: getattr(timeline, field.name) for field in fields(timeline)})
