"""The level, the periodicity and the hiss of a sound, every 10 ms."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vocalgate.base.stage import Floats
from vocalgate.stages.banks import hann

STEP_SECONDS = 0.01
_WINDOW_SECONDS = 0.032
_LOWEST_HZ, _HIGHEST_PITCH_HZ = 75, 1000
_HISS_HZ = 4000
_BATCH = 100
_SILENT_POWER = 1e-12


class Steps(NamedTuple):
    """``Sound``'s three measures of each step, and the model's probability there."""

    level: Floats
    periodicity: Floats
    hiss: Floats
    probability: Floats


class Sound:
    """A stage from mono samples to rows of three measures. Row ``i`` is centred on sample ``i * step``.

    The level is in dBFS, without rumble or any offset. The periodicity runs from 0 for noise to 1 for a note:
    it is the autocorrelation's highest peak at a voice's pitches, with the window's own divided out (Boersma,
    1993). The hiss is the share of the power that lies where an "s" does.
    """

    def __init__(self, sample_rate: int) -> None:
        self.step = round(sample_rate * STEP_SECONDS)
        self._size = 2 * round(sample_rate * _WINDOW_SECONDS / 2)
        self._window = hann(self._size, self._size).astype(np.float64)
        self._padded = 3 * self._size // 2
        self._lags = slice(math.ceil(sample_rate / _HIGHEST_PITCH_HZ), sample_rate // _LOWEST_HZ + 1)
        self._rumble = math.ceil(_LOWEST_HZ * self._padded / sample_rate)
        self._hiss = math.ceil(_HISS_HZ * self._padded / sample_rate)
        self._own = np.fft.irfft(np.abs(np.fft.rfft(self._window, self._padded)) ** 2, self._padded)
        self.lookahead = (_BATCH * self.step + self._size) / sample_rate
        self.reset()

    def reset(self) -> None:
        self._held = np.zeros(self._size // 2, np.float32)

    def push(self, samples: Floats, /) -> Floats:
        # Batches of one size keep the result the same to the last bit, however the samples arrive.
        held, span = np.concatenate([self._held, samples]), (_BATCH - 1) * self.step + self._size
        rows = [np.empty((0, 3), np.float32)]
        while len(held) >= span:
            rows.append(self._measure(sliding_window_view(held[:span], self._size)[:: self.step]))
            held = held[_BATCH * self.step :]
        self._held = held
        return np.concatenate(rows)

    def flush(self) -> Floats:
        count = (len(self._held) - self._size // 2) // self.step + 1
        rest = self.push(np.zeros(_BATCH * self.step + self._size, np.float32))[:count]
        self.reset()
        return rest

    def _measure(self, frames: Floats) -> Floats:
        spectrum = np.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * self._window, self._padded)
        spectrum[:, : self._rumble] = 0
        powers = spectrum.real**2 + spectrum.imag**2
        hiss = powers[:, self._hiss :].sum(axis=1) / (powers.sum(axis=1) + 1e-20)
        correlation = np.fft.irfft(powers, self._padded)
        power = np.maximum(correlation[:, 0] / self._own[0], _SILENT_POWER)
        peak = (correlation[:, self._lags] / self._own[self._lags]).max(axis=1)
        return np.column_stack([10 * np.log10(power), np.clip(peak / power, 0, 1), hiss]).astype(np.float32)


def averaged(values: Floats, reach: int) -> Floats:
    """Return a moving mean over ``reach`` values on either side."""
    width = 2 * reach + 1
    return np.convolve(np.pad(values, reach, "edge"), np.full(width, 1 / width), "valid").astype(np.float32)
