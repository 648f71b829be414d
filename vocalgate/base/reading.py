"""Which of a file's sound is read, and where its time starts."""

from __future__ import annotations

from dataclasses import dataclass, field
from numbers import Integral

MAX_AUDIO_TRACK = 1000


@dataclass(frozen=True)
class Reading:
    """The user's choices for the decoder. A timeline carries them, so a render reads what was analysed."""

    audio_track: int | None = None
    """Counted from 1. None takes the file's default, with a warning if there are others."""
    video_clock: bool = False
    """Count time from the start of the video, and not from the first sample of its sound."""
    flag: str = field(default="--audio-track", compare=False)
    """The option that chooses this file's track, for that warning to name."""

    def __post_init__(self) -> None:
        track = self.audio_track
        if track is not None and (isinstance(track, bool) or not isinstance(track, Integral) or track < 1):
            raise ValueError(f"audio_track must be a whole number, counted from 1, not {track!r}")

    def cache_key(self) -> str:
        """The choices that affect a result, as text. It is empty for the defaults."""
        track = "" if self.audio_track is None else f" audio-track={self.audio_track}"
        return track + " video-clock" * bool(self.video_clock)


DEFAULT_READING = Reading()
