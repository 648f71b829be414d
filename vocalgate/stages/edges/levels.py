"""How loud the singing and the bleed are around one moment of a vocal track.

The bleed is whatever else the microphone heard: a band, a click, a room. It is measured where the model hears
no voice, but low in the range of what is found there, since a note that the model missed is there too.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vocalgate.base.stage import Floats
from vocalgate.base.timeline import runs
from vocalgate.stages.edges.masks import Mask, lasting, widen
from vocalgate.stages.edges.sound import Steps

HEARD = 0.5
"""The probability above which the model counts as hearing a voice here, whatever the user's threshold."""
INAUDIBLE_DB = -90
_SURE, _TRACE = 0.8, 0.1  # A processed voice seldom counts as heard, but often leaves a trace.
_STRIDE = 4  # Levels need only every fourth step,
_SECOND = 25  # and so a second has this many.
_NEAR = 30 * _SECOND
_CELL = _SECOND // 2
_SILENT_DB = 40  # This far under the singing, there is no bleed to speak of.
_RISE_DB = 6  # How far the bleed's peaks nearby can be above their usual level.
_CREST_DB = 20  # And how far above the bleed between them. More is a chopped part.
_CLIP = 60 * _SECOND  # Fewer steps than this are a whole recording, since the rule looks further ahead.
_STEADY_DB = 10  # Hiss and hum vary by less.
_NOTE = 0.93  # A periodicity that a lone voice reaches, and a band seldom does.


class Levels(NamedTuple):
    """In dBFS."""

    singing: float
    """The RMS level of the singing."""
    bleed: float
    """Where the bleed lies between its peaks."""
    peaks: float
    """What the bleed reaches in a quiet half second."""
    sung: bool
    """Whether the model has heard enough singing to measure. If not, the loudest sounds stand in for it."""


def measure_levels(steps: Steps, middle: int) -> Levels:
    """Measure the levels around step ``middle``. Distant steps count only if nobody sings nearby."""
    level, periodicity, _, probability = (column[::_STRIDE] for column in steps)
    near = slice(max(0, middle // _STRIDE - _NEAR), middle // _STRIDE + _NEAR)
    sure, unheard = (probability > _SURE) & (level > INAUDIBLE_DB), probability < HEARD
    span = near if sure[near].sum() >= 5 * _SECOND else slice(None)
    sung = bool(sure[span].sum() >= 2 * _SECOND)
    loud = level[span][sure[span]] if sung else level[level > np.percentile(level, 99) - 25]
    singing = float(10 * np.log10(np.mean(10 ** (loud / 10))))

    silent = lasting(level < singing - _SILENT_DB, _SECOND)
    if _is_bare(silent, sure):
        return Levels(singing, float(np.median(level[silent])), float(np.percentile(level[silent], 75)), sung)
    if len(level) < _CLIP and not sung and np.percentile(level, 5) < singing - _STEADY_DB:
        # With no singing to compare it with, a loop that the model misses would be measured as the bleed.
        return Levels(singing, singing - _SILENT_DB, singing - _SILENT_DB, sung)
    pauses = level[span][(widen(sure, 2 * _SECOND, 2 * _SECOND) & unheard)[span]]
    floor = float(np.percentile(pauses if sung and len(pauses) >= _SECOND // 3 else level, 25))
    peaks = floor + 3
    if floor > singing - _SILENT_DB - 10:
        nearby = _peaks(level[near], periodicity[near], probability[near], singing, floor)
        # A long part that the model misses can fill the minute around, but seldom all that is known.
        usual = _peaks(level, periodicity, probability, singing, floor)
        peaks = max(peaks, min(nearby, usual + _RISE_DB, floor + _CREST_DB))
    return Levels(singing, floor + 2, peaks, sung)


def _is_bare(silent: Mask, sure: Mask) -> bool:
    """Whether the track falls silent around sounds that the model mostly misses: a processed part.

    Takes with bleed in them may have silence between them too, but there the model hears the singing.
    """
    most_heard = 0.6 if len(runs(silent)) > 2 else 0.2
    return bool(silent.mean() > 0.1 and sure[~silent].sum() <= most_heard * (~silent).sum())


def _peaks(level: Floats, periodicity: Floats, probability: Floats, singing: float, floor: float) -> float:
    """Return the lower quartile of the peak levels of the half seconds that seem to be only bleed."""
    unheard = ~widen(probability > _TRACE, _CELL, _CELL)
    if unheard.sum() < 12 * _SECOND:  # Some bands leave a trace all the time.
        unheard = probability < HEARD
    whole = len(level) // _CELL * _CELL
    tops = level[:whole].reshape(-1, _CELL).max(axis=1)
    tonal = np.median(periodicity[:whole].reshape(-1, _CELL), axis=1) > _NOTE
    missed_note = tonal & (tops > max(floor + 12, singing - 10))
    tops = tops[unheard[:whole].reshape(-1, _CELL).all(axis=1) & ~missed_note & (tops > floor - 6)]
    if len(tops) < 4:
        return floor + 6
    peaks = float(np.percentile(tops, 25))
    return peaks if len(tops) >= 20 else min(peaks, floor + 10)  # A few could all be missed singing.
