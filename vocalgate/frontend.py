"""From audio at any rate and channel count to a network's input: downmix, resample, frame, log-mel."""

from __future__ import annotations

import math
import os
import warnings
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from vocalgate import _core
from vocalgate.checks import check_range
from vocalgate.errors import VocalgateWarning
from vocalgate.resampling import open_resampler
from vocalgate.stage import Chain

_DOWNMIX_CELL_SECONDS = 0.004
_DOWNMIX_MEMORY_SECONDS = 1.0


@dataclass(frozen=True, kw_only=True)
class FrontEnd:
    """Log-mel features: ``log(bank @ |FFT(frame * hann)|**2 + floor)``, one row each ``hop`` samples.

    Frame ``i`` is centred on sample ``i * hop``, with zeros beyond the ends. The bank is Slaney's, of unit
    area, so the values equal the natural logarithm of librosa's ``melspectrogram`` plus ``floor``.
    """

    sample_rate: int = 16_000
    n_fft: int = 1024
    win_length: int = 1024
    hop: int = 320
    n_mels: int = 96
    fmin: float = 60.0
    fmax: float = 7600.0
    floor: float = 1e-10

    def __post_init__(self) -> None:
        check_range("sample_rate", self.sample_rate, 4000, 96_000, integer=True)
        check_range("n_fft", self.n_fft, 32, 32_768, integer=True)
        if self.n_fft & (self.n_fft - 1):
            raise ValueError(f"n_fft must be a power of two, not {self.n_fft}")
        check_range("win_length", self.win_length, 16, self.n_fft, integer=True)
        check_range("hop", self.hop, 16, self.n_fft, integer=True)
        check_range("n_mels", self.n_mels, 1, 512, integer=True)
        check_range("fmax", self.fmax, 1, self.sample_rate / 2)
        check_range("fmin", self.fmin, 0, self.fmax - 1)
        check_range("floor", self.floor, 1e-30, 1)

    def open(self, sample_rate: int, channels: int) -> Chain:
        """The streaming state, which takes float32 ``(samples, channels)`` and gives ``(frames, n_mels)``."""
        mono = open_mono(sample_rate, channels, self.sample_rate)
        mel = _core.LogMel(hann(self.win_length, self.n_fft), self.hop, mel_bank(self), self.floor)
        return Chain(mono, mel, lookahead=mono.lookahead + self.n_fft / 2 / self.sample_rate)


def open_mono(sample_rate: int, channels: int, target_rate: int) -> Chain:
    """A downmix that does not cancel, and a resampler if the rates differ."""
    cell = 16 * math.ceil(sample_rate * _DOWNMIX_CELL_SECONDS / 16)
    downmix = _core.Downmix(channels, cell, math.exp(-cell / sample_rate / _DOWNMIX_MEMORY_SECONDS))
    if sample_rate == target_rate:
        return Chain(downmix, lookahead=cell / sample_rate)
    resampler = open_resampler(sample_rate, target_rate)
    return Chain(downmix, resampler, lookahead=cell / sample_rate + resampler.lookahead)


@lru_cache(maxsize=16)
def hann(length: int, n_fft: int) -> NDArray[np.float32]:
    """A periodic Hann window, centred in ``n_fft`` samples."""
    window = np.zeros(n_fft, np.float32)
    start = (n_fft - length) // 2
    window[start : start + length] = np.hanning(length + 1)[:-1]
    return window


@lru_cache(maxsize=128)
def mel_bank(spec: FrontEnd, warp: float = 1.0) -> NDArray[np.float32]:
    """Slaney's triangles (Auditory Toolbox, 1998). ``warp`` makes every frequency seem that much higher."""
    # The scale is linear up to 1 kHz, which is 15 mel, and logarithmic above.
    per_mel = math.log(6.4) / 27
    low, high = (f * 0.015 if f < 1000 else 15 + math.log(f / 1000) / per_mel for f in (spec.fmin, spec.fmax))
    mels = np.linspace(low, high, spec.n_mels + 2)
    edges = np.where(mels < 15, mels / 0.015, 1000 * np.exp(per_mel * (mels - 15)))[:, None]
    left, centre, right = edges[:-2], edges[1:-1], edges[2:]
    bins = np.fft.rfftfreq(spec.n_fft, 1 / spec.sample_rate) * warp
    triangles = np.minimum((bins - left) / (centre - left), (right - bins) / (right - centre))
    return np.asarray(np.maximum(triangles, 0) * 2 / (right - left), dtype=np.float32)


def _honour_isa_variable() -> None:
    name, available = os.environ.get("VOCALGATE_ISA"), _core.available_isas()
    if name in available:
        _core.use_isa(name)
    elif name:
        message = f"VOCALGATE_ISA={name} is ignored: this CPU has {', '.join(available)}"
        warnings.warn(message, VocalgateWarning, stacklevel=2)


_honour_isa_variable()
