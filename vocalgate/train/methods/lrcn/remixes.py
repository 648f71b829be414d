"""Voices and accompaniments, kept apart, for a separator to learn from."""

from __future__ import annotations

import numpy as np
import soxr

from vocalgate.base.stage import Floats
from vocalgate.errors import VocalgateError
from vocalgate.train.clips import RATE, Clip, Random
from vocalgate.train.pools import Pools


class Remixer:
    """Pairs voices with music at random. ``songs`` are singers with their own accompaniments."""

    def __init__(self, songs: list[tuple[Clip, Clip]], produced: Pools) -> None:
        self._vocals, self._backings, self._breaks = produced.vocals, produced.backings, produced.breaks
        if not self._vocals or not (self._backings or self._breaks):
            raise VocalgateError(
                "the U-Net learns from voices and accompaniments apart: give --corpus, or keep a trained one "
                "with --init lrcn"
            )
        self._songs = songs

    def draw(self, length: int, random: Random) -> tuple[Floats, Floats]:
        """Draw a voice, which may be silent, and the music to add to it."""
        if self._songs and random.random() < 0.15:
            place, speed = random.random(), 2 ** random.uniform(-0.2, 0.2)
            stems = self._songs[random.integers(len(self._songs))]
            voice, music = (_excerpt(stem, length, place, speed) for stem in stems)
        else:
            voice = _excerpt(
                _pick(self._vocals, random), length, random.random(), 2 ** random.uniform(-0.1, 0.1)
            )
            music = self._music(length, random)
            if random.random() < 0.3:
                music += self._music(length, random) * _gain(-12, 0, random)
        if random.random() < 0.03:
            music *= _gain(-50, -10, random)
        return voice * (_gain(-8, 5, random) if random.random() < 0.88 else np.float32(0)), music

    def _music(self, length: int, random: Random) -> Floats:
        # Accompaniments are scarce, so they are bent further than a voice could be.
        use_breaks = self._breaks and (not self._backings or random.random() < 0.6)
        clip = _pick(self._breaks if use_breaks else self._backings, random)
        return _excerpt(clip, length, random.random(), 2 ** random.uniform(-0.4, 0.4))


def _pick(clips: list[Clip], random: Random) -> Clip:
    # The longer of two, so that whole songs are not lost among the short pieces.
    two: list[int] = random.integers(len(clips), size=2).tolist()
    return max((clips[i] for i in two), key=lambda clip: len(clip.samples))


def _excerpt(clip: Clip, length: int, place: float, speed: float) -> Floats:
    """``length`` samples at an RMS of about 1, from a share ``place`` of the way through the clip."""
    needed = round(length * speed)
    first = int(place * max(0, len(clip.samples) - needed))
    part = clip.samples[first : first + needed] / np.float32(clip.level)
    audio = soxr.resample(part, RATE * speed, RATE, "LQ")[:length]
    return np.asarray(np.pad(audio, (0, length - len(audio))), np.float32)


def _gain(low_db: float, high_db: float, random: Random) -> np.float32:
    return np.float32(10 ** (random.uniform(low_db, high_db) / 20))
