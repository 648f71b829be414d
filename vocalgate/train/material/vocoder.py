"""Whispers and robots: a voice's formants, put on noise or on a synthesiser's chord."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import istft, sawtooth, stft

from vocalgate.train.clips import GRID, RATE, Clip, Random
from vocalgate.train.material.pitch import melody_of

_WINDOW = 512


def whisper(clip: Clip, random: Random) -> Clip:
    # A whisper has next to nothing below its first formant.
    return _excite(clip, np.diff(random.standard_normal(len(clip.samples) + 1)))


def robot(clip: Clip, random: Random) -> Clip:
    """On the singer's notes or on one drone, alone or as a chord."""
    melody = melody_of(clip) if len(clip.samples) > RATE else np.full(1, np.nan)
    voiced = np.flatnonzero(~np.isnan(melody))
    if not len(voiced):
        return clip
    notes = np.interp(np.arange(len(clip.samples)) / GRID - 2, voiced, melody[voiced])
    notes = [notes, np.rint(notes), np.full_like(notes, np.median(notes))][
        random.choice(3, p=[0.5, 0.35, 0.15])
    ]
    chord = [[0], [0], [0, -12], [0, 4, 7], [-12, -5, 0, 3]][random.integers(5)]
    carrier = sum(sawtooth(2 * np.pi * np.cumsum(440 * 2 ** ((notes + n - 69) / 12)) / RATE) for n in chord)
    return _excite(clip, np.diff(carrier, prepend=0) + random.normal(0, 0.02, len(notes)))


def _excite(clip: Clip, carrier: np.ndarray) -> Clip:
    if len(carrier) < _WINDOW:
        return clip
    voice, source = (stft(x.astype(np.float32), nperseg=_WINDOW)[2] for x in (clip.audio, carrier))
    formants = np.sqrt(gaussian_filter1d(np.abs(voice) ** 2, 4, axis=0))
    return Clip.of(istft(source * formants, nperseg=_WINDOW)[1][: len(carrier)], clip.target)
