"""Labels from a model, for music that has none or only rough ones."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from vocalgate.base.grid import probability_on_grid
from vocalgate.base.stage import Floats
from vocalgate.detection.detect import detect
from vocalgate.detection.model import Model
from vocalgate.stages.smoothing import to_logits
from vocalgate.train.clips import RATE, Cache, Clip, Pool

# The teacher's share in a labelled song's target. It softens the labels' own slips and loose boundaries.
_TEACHER_SHARE = 0.4
# Of the time in which a sung excerpt may hold a voice, at least this share does.
_SUNG_SHARE = 0.7
# An unscreened track stays a backing if the teacher hears a voice in no more of it than this.
_MOST_VOICE_IN_A_BACKING = 0.03
# It counts as a song from this share on. In between, the voice is as likely the teacher's mistake.
_LEAST_VOICE_IN_A_SONG = 0.2


class Teacher:
    """Any model. What it says of each pool is kept in the cache."""

    def __init__(self, name: str, cache: Cache) -> None:
        self.model, self._cache = Model.load(name), cache

    def label(self, pool: Pool) -> Pool:
        """The same audio, with the teacher's probabilities as its targets."""
        return self._cache.relabelled(pool, self.model.digest, self._probability)

    def _probability(self, clip: Clip) -> Floats:
        return probability_on_grid(detect(clip.samples, RATE, model=self.model))


def blended(song: Clip, opinion: Clip) -> Clip:
    return Clip(song.samples, song.target + _TEACHER_SHARE * (opinion.target - song.target), song.level)


def is_backing(opinion: Clip) -> bool:
    return bool(np.mean(opinion.target > 0.5) <= _MOST_VOICE_IN_A_BACKING)


def is_song(opinion: Clip) -> bool:
    return bool(np.mean(opinion.target > 0.5) >= _LEAST_VOICE_IN_A_SONG)


def known_as_sung(excerpt: Clip, opinion: Clip) -> Clip:
    """The teacher's timing, with its odds raised until most of what the rough labels allow counts as sung.

    That keeps the pauses, and does not pass on the teacher's deafness to a kind of voice.
    """
    allowed, logits = excerpt.target > 0.5, to_logits(opinion.target)
    if not allowed.any():
        return opinion
    lift = max(1.0, 1.5 - float(np.quantile(logits[allowed], 1 - _SUNG_SHARE)))
    return Clip(excerpt.samples, expit(logits + lift * allowed).astype(np.float32), excerpt.level)
