"""What the sound of a vocal track says of each step: it is the voice, it is not, or only the model can tell.

Levels count from the singing's and the bleed's, so the track's own gain does not matter. Lengths are in steps
of 10 ms. ``benchmarks/stems.py`` shows what a change to any number here does.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from vocalgate.stages.edges.breaths import VOICED, find_breaths
from vocalgate.stages.edges.levels import HEARD, INAUDIBLE_DB, Levels
from vocalgate.stages.edges.masks import Mask, bridged, lasting, touching, widen
from vocalgate.stages.edges.sound import Steps, averaged

REACH = 500
"""The steps on either side that a ruling needs."""

_LOUD_DB = 12  # What is this near to the singing's level is never ruled out.
_FAINTEST_DB = 45  # A tail ends this far under the singing, or else
_ABOVE_BLEED_DB = 4  # this far above the bleed's peaks.
_QUIETEST_PART_DB = -70  # In dBFS: a track of nothing but hiss has no loud part.
_CONSONANT, _CLOSURE = 20, 5  # Before a note, and the silence inside a "t".
_TAIL, _TAIL_IN_BLEED = 300, 30
_SYLLABLE_REACH = 50  # This near to a note, a loud sound may be a short word, however like a drum it is.
_BREATH_BEFORE, _BREATH_AFTER = 80, 30
_BREATH_RISE = 10  # A breath begins too faintly to be told from the bleed.
_FADE = 5
_ALONE_DB = 9  # Above the bleed's peaks, a part needs no help from the model.
_CLEAN_DB, _LONGER_THAN_A_DRUM = 35, 25
_STUTTER_GAP, _STUTTER = 12, 35  # Chops that follow each other faster than a beat count as one sound.
_FULL_DB, _SUSPECTED = 3, 0.08  # This near to the singing's level, a lasting suspicion of a voice is enough.
# Where loud bleed hides a phrase's edges, it goes on while a voice is plausible, and then gets a margin.
_CERTAIN, _PLAUSIBLE, _GROWTH, _MARGINS = 0.9, 0.15, 100, (8, 16)


def rule_on(steps: Steps, levels: Levels, *, keep_breaths: bool) -> NDArray[np.int8]:
    """Give each step 1 if it belongs to the voice, -1 if it does not, and 0 to leave it to the model."""
    level, heard = steps.level, steps.probability > HEARD
    headroom = levels.singing - levels.peaks
    audible = level > max(levels.peaks + _ABOVE_BLEED_DB, levels.singing - _FAINTEST_DB, INAUDIBLE_DB)
    breaths, noises = find_breaths(steps, levels)
    notes = (_heard_notes(steps, levels, audible) | _missed_notes(steps, levels)) & ~breaths

    joined = touching(bridged(audible | notes, _CLOSURE) & ~breaths, notes)
    voice = joined & widen(notes, _CONSONANT, _TAIL if headroom > 20 else _TAIL_IN_BLEED)
    voice |= audible & (level > levels.singing - _LOUD_DB) & widen(notes, _SYLLABLE_REACH, _SYLLABLE_REACH)
    if headroom > _LOUD_DB + 1:
        soft_words = bridged(lasting(audible & heard & ~breaths, 12), _CLOSURE)
        other = ~soft_words & (level < levels.singing - _LOUD_DB)
    else:
        sure = notes & heard | lasting(steps.probability > _CERTAIN, 20)
        plausible = (steps.probability > _PLAUSIBLE) & widen(sure, _GROWTH, _GROWTH)
        voice |= widen(notes | touching(plausible, sure), *_MARGINS)
        # The model loses a note that fades into the band before the level does.
        voice |= widen(voice, 0, _GROWTH) & touching(averaged(level, 10) > levels.bleed + 2, sure)
        other = breaths

    if keep_breaths:
        # Unless it stands well clear of the bleed, a noise that has not a breath's shape is likely a drum.
        maybe = breaths | lasting(noises, 12) & ~lasting(noises, 150) & (headroom > 25)
        beside = touching(bridged(maybe, 8), widen(notes, _BREATH_BEFORE, _BREATH_AFTER))
        voice |= widen(beside, _BREATH_RISE, 0)
    else:
        # The phrase's fade must be over before the breath begins.
        breaths |= widen(breaths, _FADE, 0) & (level < levels.singing - 20)
        voice, other = voice & ~breaths, other | breaths
    return voice.astype(np.int8) - (other & ~voice)


def _heard_notes(steps: Steps, levels: Levels, audible: Mask) -> Mask:
    """Mark the pitched sounds above the bleed in which the model hears a voice at some point."""
    pitched = audible & (averaged(steps.periodicity, 2) > VOICED) & (steps.level > levels.singing - 22)
    return touching(pitched, steps.probability > HEARD)


def _missed_notes(steps: Steps, levels: Levels) -> Mask:
    """Mark the sounds that are too loud to be bleed. Quieter ones need more other evidence."""
    level, (singing, bleed, peaks, sung) = steps.level, levels
    alone = level > max(peaks + _ALONE_DB, singing - 16, _QUIETEST_PART_DB)
    if singing - peaks < _CLEAN_DB:  # A band can get louder between the phrases, but its drums are short.
        stutter = lasting(bridged(alone & (level > singing - _LOUD_DB), _STUTTER_GAP), _STUTTER) & sung
        alone = touching(alone, lasting(alone, _LONGER_THAN_A_DRUM) | stutter | (steps.probability > HEARD))
    steady, tonal = averaged(level, 2), averaged(steps.periodicity, 2) > 0.85
    held = lasting(steady > max(peaks + 3, singing - 15), 10)
    held |= lasting(tonal & (steady > max(peaks, bleed + 4, singing - _LOUD_DB)), 20)
    return alone | touching(held, steps.probability > HEARD) | _suspected_notes(steps, singing)


def _suspected_notes(steps: Steps, singing: float) -> Mask:
    """Mark the sounds as loud as the singing in which the model half hears a voice for seconds.

    The bleed's level plays no part, since a long sound of this kind may have been measured as the bleed.
    """
    full = averaged(10 ** ((steps.level - singing) / 10), 25) > 10 ** (-_FULL_DB / 10)
    # Capped, so that a sure phrase makes no suspect of the band for seconds around it.
    suspected = averaged(np.minimum(steps.probability, 0.3), 150) > _SUSPECTED
    return full & suspected & (averaged(steps.level, 2) > singing - _LOUD_DB)
