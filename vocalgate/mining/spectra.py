"""The paper's constant-Q transform: five octaves from E2, 36 bins to each, 32 frames a second."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from vocalgate.audio import open_audio
from vocalgate.base.reading import DEFAULT_READING, Reading
from vocalgate.base.stage import Floats
from vocalgate.errors import AudioError
from vocalgate.features import CQT, FrontEnd

BINS = 180
BINS_PER_OCTAVE = 36
FRAME_RATE = 32
LONGEST_MINUTES = 30
"""A pair is held in memory whole."""

_LOWEST_HZ = 82.41
_RATE = 8000


def front_end(*, margin: int = 0) -> FrontEnd:
    """Plain magnitudes, with ``margin`` more bins at each end."""
    fmin = _LOWEST_HZ * 2 ** (-margin / BINS_PER_OCTAVE)
    return FrontEnd(
        sample_rate=_RATE,
        n_fft=8192,
        win_length=8192,
        hop=_RATE // FRAME_RATE,
        window="boxcar",
        fmax=_RATE / 2,
        features=(CQT(fmin=fmin, bins=BINS + 2 * margin, bins_per_octave=BINS_PER_OCTAVE, log=False),),
    )


def read_spectra(path: Path, reading: Reading = DEFAULT_READING, *, margin: int = 0) -> tuple[Floats, float]:
    """A file's magnitudes, and its length in seconds."""
    with open_audio(path, reading) as audio:
        transform = front_end(margin=margin).open(audio.sample_rate, audio.channels)
        parts, samples = [], 0
        for block in audio.blocks():
            samples += len(block)
            if samples > LONGEST_MINUTES * 60 * audio.sample_rate:
                raise AudioError(f"{path}: longer than the {LONGEST_MINUTES} minutes that can be mined")
            parts.append(transform.push(block))
        return np.concatenate([*parts, transform.flush()]), samples / audio.sample_rate
