"""The windows and filters that several features share, designed here once and applied in C++."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from vocalgate.base.stage import Floats
from vocalgate.stages.framing import WINDOWS, Framing

DECIBELS = 10 / math.log(10)
"""Turns the natural logarithm of a power into dB."""


@lru_cache(maxsize=16)
def taper(name: str, length: int, n_fft: int) -> Floats:
    """Make a periodic window, centred in ``n_fft`` samples."""
    window = np.zeros(n_fft, np.float32)
    start, depth = (n_fft - length) // 2, WINDOWS[name]
    window[start : start + length] = 1 - depth - depth * np.cos(2 * np.pi * np.arange(length) / length)
    return window


def hann(length: int, n_fft: int) -> Floats:
    return taper("hann", length, n_fft)


@lru_cache(maxsize=128)
def mel_bank(framing: Framing, warp: float = 1.0) -> Floats:
    """Make Slaney's mel filters (Auditory Toolbox, 1998). ``warp`` scales every frequency first."""
    # The scale is linear up to 1 kHz, which is 15 mel, and logarithmic above.
    per_mel = math.log(6.4) / 27
    low, high = (
        f * 0.015 if f < 1000 else 15 + math.log(f / 1000) / per_mel for f in (framing.fmin, framing.fmax)
    )
    mels = np.linspace(low, high, framing.n_mels + 2)
    edges = np.where(mels < 15, mels / 0.015, 1000 * np.exp(per_mel * (mels - 15)))[:, None]
    left, centre, right = edges[:-2], edges[1:-1], edges[2:]
    bins = bin_frequencies(framing.sample_rate, framing.n_fft) * warp
    triangles = np.minimum((bins - left) / (centre - left), (right - bins) / (right - centre))
    return np.asarray(np.maximum(triangles, 0) * 2 / (right - left), dtype=np.float32)


def bin_frequencies(sample_rate: int, n_fft: int) -> NDArray[np.float64]:
    """Return each FFT bin's frequency in Hz, without the cost of importing ``numpy.fft``."""
    return np.arange(n_fft // 2 + 1, dtype=np.float64) * (sample_rate / n_fft)


def delta_taps(order: int, width: int) -> list[float]:
    """Design the filter for the ``order``-th derivative of a polynomial fitted to ``width`` frames."""
    powers = np.vander(np.arange(width) - width // 2, order + 1)
    return [float(tap) for tap in np.linalg.pinv(powers)[0] * math.factorial(order)]
