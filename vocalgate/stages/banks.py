"""Windows, filter banks and transforms, designed here once and applied in C++."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from vocalgate.stages.frontend import FrontEnd

Floats = NDArray[np.float32]

WINDOWS = {"hann": 0.5, "hamming": 0.46, "boxcar": 0.0}
"""The depth of each window's cosine."""


@lru_cache(maxsize=16)
def taper(name: str, length: int, n_fft: int) -> Floats:
    """A periodic window, centred in ``n_fft`` samples."""
    window = np.zeros(n_fft, np.float32)
    start, depth = (n_fft - length) // 2, WINDOWS[name]
    window[start : start + length] = 1 - depth - depth * np.cos(2 * np.pi * np.arange(length) / length)
    return window


def hann(length: int, n_fft: int) -> Floats:
    return taper("hann", length, n_fft)


@lru_cache(maxsize=128)
def mel_bank(spec: FrontEnd, warp: float = 1.0) -> Floats:
    """Slaney's triangles (Auditory Toolbox, 1998). ``warp`` makes every frequency seem that much higher."""
    # The scale is linear up to 1 kHz, which is 15 mel, and logarithmic above.
    per_mel = math.log(6.4) / 27
    low, high = (f * 0.015 if f < 1000 else 15 + math.log(f / 1000) / per_mel for f in (spec.fmin, spec.fmax))
    mels = np.linspace(low, high, spec.n_mels + 2)
    edges = np.where(mels < 15, mels / 0.015, 1000 * np.exp(per_mel * (mels - 15)))[:, None]
    left, centre, right = edges[:-2], edges[1:-1], edges[2:]
    bins = _hertz(spec.sample_rate, spec.n_fft) * warp
    triangles = np.minimum((bins - left) / (centre - left), (right - bins) / (right - centre))
    return np.asarray(np.maximum(triangles, 0) * 2 / (right - left), dtype=np.float32)


def _hertz(sample_rate: int, n_fft: int) -> NDArray[np.float64]:
    """The bins' frequencies, without the cost of importing ``numpy.fft``."""
    return np.arange(n_fft // 2 + 1, dtype=np.float64) * (sample_rate / n_fft)


def dct(count: int, bands: int) -> Floats:
    """The first rows of the orthonormal DCT-II."""
    rows = np.cos(np.pi / bands * np.arange(count)[:, None] * (np.arange(bands) + 0.5)) * math.sqrt(2 / bands)
    rows[0] /= math.sqrt(2)
    return np.asarray(rows, np.float32)


def log_bank(sample_rate: int, n_fft: int, count: int, fmin: float, fmax: float) -> Floats:
    """The mean power in bands of equal width in octaves. A band narrower than a bin takes the one above."""
    edges = np.ceil(np.geomspace(fmin, fmax, count + 1) * n_fft / sample_rate - 1e-6)[:, None]
    bins = np.arange(n_fft // 2 + 1)
    inside = (bins >= edges[:-1]) & (bins < np.maximum(edges[1:], edges[:-1] + 1))
    return np.asarray(inside / inside.sum(axis=1, keepdims=True), np.float32)


def bark_centres(sample_rate: int) -> NDArray[np.float64]:
    """About one a Bark, without those at 0 Hz and at the top, whose bands are half outside the spectrum."""
    top = 6 * math.asinh(sample_rate / 2 / 600)
    return np.linspace(0, top, math.ceil(top) + 1, dtype=np.float64)[1:-1]


def bark_bank(sample_rate: int, n_fft: int) -> Floats:
    """Hermansky's critical-band curves (1990)."""
    barks = 6 * np.arcsinh(_hertz(sample_rate, n_fft) / 600)
    away = bark_centres(sample_rate)[:, None] - barks
    curve = 10 ** np.minimum(0, np.minimum(2.5 * (away + 0.5), 0.5 - away))
    return np.asarray(curve * ((away >= -1.3) & (away <= 2.5)), np.float32)


def plp_lags(sample_rate: int, order: int) -> Floats:
    """From compressed critical bands to an autocorrelation: equal loudness, then the inverse DFT."""
    squared = (2 * np.pi * 600 * np.sinh(bark_centres(sample_rate) / 6)) ** 2
    loudness = (squared + 56.8e6) * squared**2 / ((squared + 6.3e6) ** 2 * (squared + 0.38e9))
    # The two missing bands copy their neighbours.
    spectrum = np.pad(np.diag(loudness**0.33), ((1, 1), (0, 0)), "edge")
    return np.asarray(np.fft.irfft(spectrum, axis=0)[: order + 1], np.float32)


@lru_cache(maxsize=4)
def chroma_bank(sample_rate: int, n_fft: int) -> Floats:
    """Ellis's Gaussian pitch classes from C, at A = 440 Hz, weighted towards the octaves around 880 Hz."""
    pitch = 12 * np.log2(np.arange(1, n_fft // 2 + 2) * sample_rate / n_fft / 880)
    pitch = np.concatenate([[pitch[0] - 18], pitch])  # 0 Hz has no pitch: put it well below the first bin.
    width, pitch = np.maximum(np.diff(pitch), 1), pitch[:-1]
    away = (pitch + 9 - np.arange(12)[:, None] + 6) % 12 - 6
    weights = np.exp(-2 * (away / width) ** 2)
    weights *= np.exp(-0.5 * (pitch / 24) ** 2) / np.linalg.norm(weights, axis=0)
    return np.asarray(np.where(weights < 1e-12, 0, weights), np.float32)


def contrast_bands(sample_rate: int, n_fft: int) -> list[tuple[int, int, int]]:
    """librosa's seven: the first bin, the end, and the 2% of bins that a peak or a valley averages."""
    edges = 200 * 2.0 ** np.arange(6) * n_fft / sample_rate
    firsts = [0, *(math.ceil(edge) - 1 for edge in edges)]
    lasts = [math.floor(edge) for edge in edges]
    bands = [(a, b, max(1, round(0.02 * (b + 1 - a)))) for a, b in zip(firsts, lasts, strict=False)]
    bins = n_fft // 2 + 1
    return [*bands, (firsts[-1], bins, max(1, round(0.02 * (bins - firsts[-1]))))]


def cqt_length(sample_rate: int, frequency: float, bins_per_octave: int) -> float:
    """The samples in a constant-Q atom."""
    ratio = 4 ** (1 / bins_per_octave)
    return (ratio + 1) / (ratio - 1) * sample_rate / frequency


@lru_cache(maxsize=4)
def cqt_kernel(sample_rate: int, n_fft: int, fmin: float, bins: int, bins_per_octave: int) -> Floats:
    """The spectra of Hann-windowed atoms, each cut to the six bandwidths on either side of its peak."""
    kernel = np.zeros((bins, n_fft // 2 + 1), np.float32)
    for index, row in enumerate(kernel):
        frequency = fmin * 2 ** (index / bins_per_octave)
        length = cqt_length(sample_rate, frequency, bins_per_octave)
        away = (np.arange(len(row)) / n_fft - frequency / sample_rate) * length
        near = np.flatnonzero(np.abs(away) < 6)
        response = np.sinc(away[near]) + (np.sinc(away[near] - 1) + np.sinc(away[near] + 1)) / 2
        # Alternating signs move the atom to the frame's centre.
        row[near] = response * (-1.0) ** near * math.sqrt(length) / n_fft
    return kernel


def delta_taps(order: int, width: int) -> list[float]:
    """The ``order``-th derivative of the polynomial of that order that best fits ``width`` frames."""
    powers = np.vander(np.arange(width) - width // 2, order + 1)
    return [float(tap) for tap in np.linalg.pinv(powers)[0] * math.factorial(order)]
