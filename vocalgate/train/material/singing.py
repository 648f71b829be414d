"""Makes a speaker sing: each syllable's vowel is drawn out on a note of its own, by Praat's PSOLA."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import parselmouth
import soxr
from parselmouth.praat import call
from scipy.signal import find_peaks, lfilter

from vocalgate.base.stage import Floats
from vocalgate.train.clips import GRID, RATE, Clip, Random
from vocalgate.train.corpus import voice_by_level
from vocalgate.train.material.pitch import MAJOR, Curve

_CELLS = 2000
_CELL = GRID / RATE
# The part of a syllable that is drawn out reaches this many cells to each side of its loudest one.
_VOWEL_REACH = 3
# Praat cannot make a sound more than three times as long at once, so silence is added to make room.
_ROOM = 3


def sing(speech: Sequence[Clip], random: Random) -> Clip:
    """About twenty seconds of phrases by one made-up singer, labelled by their level."""
    centre = random.uniform(50, 66) if random.random() < 0.6 else random.uniform(60, 73)
    # Resampling moves the formants, so that low voices are mostly larger ones.
    size = 2 ** (random.normal(0, 0.07) + (centre - 62) / 90)
    beat, vibrato = random.uniform(0.16, 0.42), random.choice([0, 0.2, 0.5, 0.9]) * random.uniform(0.5, 1)
    weights = np.array([len(clip.target) for clip in speech], float)
    first = int(random.choice(len(speech), p=weights / weights.sum()))
    parts: list[Floats] = []
    for attempt in range(40):
        clip = speech[(first + attempt) % len(speech)]  # Neighbours are mostly of one speaker.
        start = int(random.integers(max(1, len(clip.target) - 150)))
        words = clip.cut(start, start + int(random.integers(120, 280))).audio
        if len(words) > RATE // 2:
            phrase = _phrase(soxr.resample(words, RATE * size, RATE), centre, beat, vibrato, random)
            pause = random.uniform(0.6, 3) if random.random() < 0.45 else random.uniform(0.05, 0.3)
            parts += [phrase, np.zeros(int(pause * RATE), np.float32)]
        if sum(map(len, parts)) >= _CELLS * GRID:
            break
    audio = np.concatenate([*parts, np.zeros(RATE, np.float32)])[: _CELLS * GRID]
    # A singer pushes harder than a speaker, which brightens the voice.
    audio = lfilter([1, -random.uniform(0, 0.9)], [1], audio).astype(np.float32)
    return Clip.of(audio, voice_by_level(audio))


def _phrase(words: Floats, centre: float, beat: float, vibrato: float, random: Random) -> Floats:
    """The words on a tune around the MIDI note ``centre``; nothing if they hold no vowel."""
    vowels = _vowels(words)
    if not len(vowels):
        return np.zeros(0, np.float32)
    # How much longer each cell lasts: 1 in consonants, and in vowels enough to fill the note.
    stretch = np.ones(len(words) // GRID)
    lengths = beat * random.choice([1, 1, 1, 2, 2, 3], len(vowels))
    lengths[-1] = beat * random.choice([1, 2, 4, 6])
    for cell, seconds in zip(vowels, lengths, strict=True):
        span = stretch[max(0, cell - _VOWEL_REACH) : cell + _VOWEL_REACH + 1]
        span += max(0, seconds - 0.15) / (len(span) * _CELL)
    sung_at = np.concatenate([[0], np.cumsum(stretch)]) * _CELL
    spoken_at = np.arange(len(sung_at)) * _CELL
    times = np.arange(0, sung_at[-1], 0.02)
    notes = _tune(times, sung_at[np.maximum(vowels - 2 * _VOWEL_REACH, 0)], centre, vibrato, random)

    padded = np.pad(words, (0, max(0, int((sung_at[-1] / _ROOM + 0.1) * RATE) - len(words))))
    analysis = call(parselmouth.Sound(padded.astype(float), RATE), "To Manipulation", 0.01, 60, 500)
    durations, pitches = (call(f"Create {t}Tier", t, 0, len(padded) / RATE) for t in ("Duration", "Pitch"))
    for cell, factor in enumerate([*stretch, 1]):
        call(durations, "Add point", (cell + 0.5) * _CELL, factor)
    for time, note in zip(np.interp(times, sung_at, spoken_at), notes, strict=True):
        call(pitches, "Add point", time, 440 * 2 ** ((note - 69) / 12))
    call([durations, analysis], "Replace duration tier")
    call([pitches, analysis], "Replace pitch tier")
    sung = call(analysis, "Get resynthesis (overlap-add)").values[0][: int(sung_at[-1] * RATE)]
    fades = np.minimum(np.arange(len(sung)), np.arange(len(sung))[::-1]).clip(0, 400) / 400
    return np.asarray(sung * fades / (sung.std() + 1e-6) * random.uniform(0.7, 1), np.float32)


def _vowels(words: Floats) -> np.ndarray:
    """The loudest cell of each voiced syllable."""
    power = words[: len(words) // GRID * GRID].reshape(-1, GRID).var(axis=1)
    level = 10 * np.log10(np.convolve(power, np.hanning(7), "same") + 1e-12)
    peaks = find_peaks(level, height=max(level.max() - 15, -45), distance=11, prominence=1.5)[0]
    pitch = parselmouth.Sound(words.astype(float), RATE).to_pitch(_CELL, 60, 500)
    return np.array([cell for cell in peaks if pitch.get_value_at_time((cell + 0.5) * _CELL) > 0], int)


def _tune(times: Curve, starts: Curve, centre: float, vibrato: float, random: Random) -> Curve:
    """A note from each of ``starts``, and a few more on held syllables, with scoops, vibrato and drift."""
    starts = np.sort([0, *starts[1:], *random.uniform(0, times[-1], len(starts) // 4)])
    scale = np.concatenate([MAJOR - 12, MAJOR, MAJOR + 12]) + centre
    steps = random.choice([-3, -2, -1, -1, 0, 0, 0, 1, 1, 2, 3], len(starts))
    which = np.searchsorted(starts, times, side="right") - 1
    notes, age = scale[np.clip(7 + np.cumsum(steps), 3, 12)][which], times - starts[which]
    notes = notes - random.choice([0, 0.5, 1, 2.5], len(starts))[which] * np.exp(-age / 0.08)
    glide = np.hanning(int(random.choice([3, 5, 7, 9])))
    notes = np.convolve(np.pad(notes, len(glide) // 2, "edge"), glide / glide.sum(), "valid")
    wobble = vibrato * np.clip(age / 0.3 - 0.4, 0, 1) * np.sin(2 * np.pi * random.uniform(4.5, 6.8) * times)
    knots = np.arange(0, times[-1] + 0.12, 0.12)
    drift = np.interp(times, knots, random.normal(0, random.uniform(0.08, 0.35), len(knots)))
    return np.asarray(notes + wobble + drift + random.normal(0, 0.05, len(times)))
