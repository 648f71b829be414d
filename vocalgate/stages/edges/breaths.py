"""Finds breaths: swells of quiet noise, with a dip between them and the notes on either side."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from vocalgate.base.stage import Floats
from vocalgate.base.timeline import runs
from vocalgate.stages.edges.levels import Levels
from vocalgate.stages.edges.masks import Mask, bridged
from vocalgate.stages.edges.sound import Steps, averaged

VOICED = 0.62
"""The periodicity that divides notes from noise."""
_LOUDEST_DB, _FAINTEST_DB = 12, 50  # Under the singing.
_DIP_DB = 5
# In steps. A swell that is short, or that leads into the next sound with no deep dip, may be a consonant.
_SHORTEST, _SHORTEST_JOINED, _LONGEST = 15, 25, 120
_DEEP_DIP_DB = 10
_SIBILANT = 0.6
_WHISPER = 0.9  # Noise that the model is this sure of is a word.


def find_breaths(steps: Steps, levels: Levels) -> tuple[Mask, Mask]:
    """Mark the steps that are surely breaths, and then those of all quiet noises, such as consonants."""
    level = averaged(steps.level, 2)
    noise = (level > max(levels.bleed + 3, levels.singing - _FAINTEST_DB)) & (
        averaged(steps.periodicity, 2) < VOICED
    )
    noise = bridged(noise, 3) & (level < levels.singing - _LOUDEST_DB)
    breaths = np.zeros_like(noise)
    for first, last in runs(noise).tolist():
        if last - first < _SHORTEST:
            continue
        after_note = first > 0 and level[first - 1] > level[first]
        before_note = last < len(level) and level[last] > level[last - 1]
        for start, end in _swells(level[first:last], after_note, before_note):
            swell = slice(first + start, first + end)
            apart = level[swell].max() - level[swell][-1] > _DEEP_DIP_DB
            if (
                (_SHORTEST if apart else _SHORTEST_JOINED) <= end - start <= _LONGEST
                and np.median(steps.hiss[swell]) < _SIBILANT
                and np.median(steps.probability[swell]) < _WHISPER
            ):
                breaths[swell] = True
    return breaths, noise


def _swells(level: Floats, after_note: bool, before_note: bool) -> Iterator[tuple[int, int]]:
    """Find each rise and fall, from dip to dip. The slope of a note at either end does not count."""
    values = level.tolist() + ([] if before_note else [-math.inf])
    start = None if after_note else 0
    rising, extreme = not after_note, 0
    for i, value in enumerate(values):
        if value > values[extreme] if rising else value < values[extreme]:
            extreme = i
        elif abs(value - values[extreme]) > _DIP_DB:
            if not rising:
                if start is not None:
                    yield start, extreme + 1
                start = extreme
            rising, extreme = not rising, i
    if start is not None and not rising:
        yield start, min(extreme + 1, len(level))
