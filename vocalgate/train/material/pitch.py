"""Other singers from one: new pitch and formants, hard tuning, harmonies and choirs, by Praat's PSOLA."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import parselmouth
import soxr
from numpy.typing import NDArray
from parselmouth.praat import call

from vocalgate.base.stage import Floats
from vocalgate.train.clips import GRID, RATE, Clip, Random

Curve = NDArray[np.float64]

MAJOR = np.array([0, 2, 4, 5, 7, 9, 11])
_SCALE = np.concatenate([MAJOR + 12 * octave for octave in range(12)])


def repitch(clip: Clip, random: Random, styles: dict[str, float]) -> Clip:
    """The clip in one of the ``styles``, which map ``_STYLES``' names to their chances."""
    if len(clip.samples) < RATE:
        return clip
    parselmouth.praat.run(f"random_initializeWithSeedUnsafelyButPredictably({random.integers(1 << 30)})")
    voice = _Voice(clip.audio)
    if len(voice.times) < 10:
        return clip
    style = str(random.choice(list(styles), p=list(styles.values())))
    return Clip.of(_STYLES[style](voice, random), clip.target)


def melody_of(clip: Clip) -> Curve:
    """The pitch of each 10 ms as a MIDI note number, and NaN where there is none."""
    pitch = parselmouth.Sound(clip.audio.astype(float), RATE).to_pitch(GRID / RATE, 75, 900)
    hertz = np.asarray(pitch.selected_array["frequency"])
    return np.asarray(69 + 12 * np.log2(np.where(hertz > 0, hertz, np.nan) / 440))


class _Voice:
    """A sound analysed once, to be sung again on any pitch curve."""

    def __init__(self, audio: Floats) -> None:
        self.audio = audio
        self._analysis = call(parselmouth.Sound(audio.astype(float), RATE), "To Manipulation", 0.02, 75, 900)
        self._tier = call(self._analysis, "Extract pitch tier")
        points = np.empty((0, 2))
        if call(self._tier, "Get number of points"):
            points = call(call(self._tier, "Down to TableOfReal", "Hertz"), "To Matrix").values
        self.times: Curve = points[:, 0].copy()
        self.notes: Curve = 69 + 12 * np.log2(points[:, 1] / 440)

    def sing(self, notes: Curve) -> Floats:
        hertz = np.clip(440 * 2 ** ((notes - 69) / 12), 60, 1100)
        # Praat's formulas see the matrix by its name, which is far quicker than adding point by point.
        matrix = call("Create simple Matrix", "notes", 1, len(hertz), "0")
        matrix.values[0] = hertz
        parselmouth.praat.run(
            [self._tier, matrix],
            'm = selected("Matrix")\nselectObject: selected("PitchTier")\nFormula: "object[m, 1, col]"',
        )
        call([self._tier, self._analysis], "Replace pitch tier")
        sung = call(self._analysis, "Get resynthesis (overlap-add)").values[0]
        return np.resize(sung, len(self.audio)).astype(np.float32)

    def drift(self, random: Random, semitones: float) -> Curve:
        knots = np.arange(0, self.times[-1] + 0.3, 0.3)
        return np.interp(self.times, knots, random.normal(0, semitones, len(knots)))


def _snap(notes: Curve, random: Random, degrees: int = 0) -> Curve:
    """The nearest notes of a major scale, moved by ``degrees`` along it."""
    scale = _SCALE + random.integers(12)
    return np.asarray(scale[np.abs(notes[:, None] - scale).argmin(axis=1) + degrees], dtype=float)


def _transposed(voice: _Voice, random: Random) -> Floats:
    depth = random.uniform(0.3, 1.0) if random.random() < 0.3 else 0
    vibrato = depth * np.sin(2 * np.pi * random.uniform(4.5, 7) * voice.times)
    return voice.sing(voice.notes + random.uniform(-6, 9) + vibrato)


def _tuned(voice: _Voice, random: Random) -> Floats:
    return voice.sing(_snap(voice.notes + random.uniform(-2, 4), random))


def _chanted(voice: _Voice, random: Random) -> Floats:
    centre = np.median(voice.notes)
    return voice.sing(centre + (voice.notes - centre) * random.uniform(0.3, 1) + random.uniform(-7, 3))


def _melodic(voice: _Voice, random: Random) -> Floats:
    starts = np.cumsum(random.choice([1, 1, 2, 4], 400)) * random.uniform(0.15, 0.3)
    tune = _snap(np.median(voice.notes) + random.uniform(-3, 9) + random.normal(0, 3, 401), random)
    notes = tune[np.searchsorted(starts, voice.times)]
    glided = np.convolve(np.pad(notes, 2, "edge"), np.full(5, 0.2), "valid")
    vibrato = random.uniform(0, 0.5) * np.sin(2 * np.pi * random.uniform(4.5, 7) * voice.times)
    return voice.sing(glided + vibrato + voice.drift(random, 0.2))


def _stack(voice: _Voice, random: Random, parts: int, copies: int) -> Floats:
    """``parts`` lines in harmony, each sung ``copies`` times a little out of tune and out of time."""
    total = voice.audio * np.float32(random.uniform(0.5, 1.5))
    residue = voice.notes - np.rint(voice.notes)
    for degrees in random.choice([-7, -5, -3, -2, 0, 0, 2, 2, 4, 7], parts):
        line = voice.sing(_snap(voice.notes, random, degrees) + residue + voice.drift(random, 0.15))
        for _ in range(copies):
            wander = np.convolve(random.normal(0.02, 0.012, len(line) // 4000 + 3), [0.5, 0.5], "valid")
            lag = soxr.resample(wander, 1, 4000, "QQ")[: len(line)] * RATE
            index = np.arange(len(line))
            total += np.interp(index - lag, index, line).astype(np.float32) * random.uniform(0.4, 1)
    return total


_STYLES: dict[str, Callable[[_Voice, Random], Floats]] = {
    "transposed": _transposed,
    "tuned": _tuned,
    "chanted": _chanted,
    "melodic": _melodic,
    "harmony": lambda voice, random: _stack(voice, random, int(random.integers(1, 4)), 1),
    "choir": lambda voice, random: _stack(voice, random, 3, 3),
}
