"""Wordless tunes and chords, strung together from single notes.

Voices and instruments go through the same steps, so that only the sound itself tells them apart.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vocalgate.base.stage import Floats
from vocalgate.base.timeline import runs
from vocalgate.train.clips import GRID, RATE, Clip, Random
from vocalgate.train.material.pitch import melody_of

_CELLS = 2000
_STEADY_CELLS = 24
_STEADY_SEMITONES = 1.0
# Notes this near in a list are mostly of one singer or one instrument.
_NEIGHBOURS = 6


def vowels(clip: Clip, most: int, random: Random) -> Iterator[Clip]:
    """Up to ``most`` stretches in which a bare voice stays on one pitch at one level."""
    if len(clip.samples) < RATE:
        return
    melody = melody_of(clip)
    cells = clip.samples[2 * GRID :][: len(melody) * GRID].astype(np.float32).reshape(-1, GRID)
    level = 10 * np.log10(np.convolve(cells.var(axis=1), np.full(3, 1 / 3), "same") / clip.level**2 + 1e-9)
    pitches, levels = (sliding_window_view(x[: len(level)], _STEADY_CELLS) for x in (melody, level))
    steady = (
        (np.ptp(pitches, axis=1) < _STEADY_SEMITONES) & (np.ptp(levels, axis=1) < 4) & (levels[:, 0] > -9)
    )
    for first, last in random.permutation(runs(steady))[:most].tolist():
        yield Clip.of(clip.audio[(first + 2) * GRID : (last + _STEADY_CELLS) * GRID])


def perform(notes: Sequence[Clip], random: Random, *, sung: bool) -> Clip:
    """Twenty seconds of phrases, by one part or by several in harmony."""
    centre = int(random.integers(len(notes)))
    near = notes[max(0, centre - _NEIGHBOURS) : centre + _NEIGHBOURS]
    parts, beat = int(random.choice([1, 1, 1, 2, 3, 5])), random.uniform(20, 70)
    audio, sounding = np.zeros(_CELLS * GRID, np.float32), np.zeros(_CELLS, np.float32)
    depth = random.choice([0, 0.3, 0.6, 1.2]) * random.uniform(0.5, 1)
    cell = int(random.integers(150))
    while cell < _CELLS - 20:
        cells = min(int(beat * random.choice([1, 1, 2, 3, 4, 8])), _CELLS - cell)
        for _ in range(parts):
            tone = _sustain(near[int(random.integers(len(near)))], (cells + 4) * GRID, depth, random)
            span = audio[cell * GRID :][: len(tone)]
            span += tone[: len(span)] * np.float32(random.uniform(0.6, 1))
        sounding[cell : cell + cells + 2] = 1
        cell += cells + (int(random.integers(50, 300)) if random.random() < 0.25 else 0)
    return Clip.of(audio, sounding if sung else None)


def _sustain(note: Clip, length: int, vibrato: float, random: Random) -> Floats:
    """The note a little transposed, with a scoop and vibrato, played to and fro if it is too short."""
    loud = np.flatnonzero(np.abs(note.samples) > 8000)
    sound = note.audio[max(0, loud[0] - GRID) : loud[-1] + GRID] if len(loud) else note.audio
    seconds = np.arange(length) / RATE
    semitones = random.uniform(-3, 3) - random.choice([0, 0, 1.5]) * np.exp(-seconds / 0.08)
    semitones += vibrato * np.minimum(1, seconds / 0.4) * np.sin(2 * np.pi * random.uniform(4.5, 7) * seconds)
    travelled = np.cumsum(2 ** (semitones / 12))
    end, loop = 0.9 * len(sound), 0.7 * len(sound)
    place = np.where(travelled < end, travelled, end - loop + np.abs((travelled - end) % (2 * loop) - loop))
    tone = np.interp(place, np.arange(len(sound)), sound)
    fades = np.minimum(seconds / random.uniform(0.01, 0.08), seconds[::-1] / 0.05).clip(0, 1)
    return np.asarray(tone * fades / (tone.std() + 1e-6), np.float32)
