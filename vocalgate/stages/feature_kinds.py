"""The features that a front end can name. Each states its settings, checks them, and builds its kernel."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from vocalgate import _core
from vocalgate.base.checks import check_flag, check_range
from vocalgate.stages import banks
from vocalgate.stages.feature_base import Feature, Mel

if TYPE_CHECKING:
    from vocalgate.stages.frontend import FrontEnd

_DECIBELS = 10 / math.log(10)


@dataclass(frozen=True, kw_only=True)
class MFCC(Feature):
    """``count`` mel cepstral coefficients, from number ``first`` on, in librosa's scale."""

    count: int = 20
    first: int = 0

    def _check(self, spec: FrontEnd) -> None:
        super()._check(spec)
        check_range("fmax", spec.fmax, 1, spec.sample_rate / 2)
        check_range("MFCC's first", self.first, 0, spec.n_mels - 1, integer=True)
        check_range("MFCC's count", self.count, 1, spec.n_mels - self.first, integer=True)

    def _width(self, spec: FrontEnd) -> int:
        return self.count

    def _build(self, spec: FrontEnd) -> _core.Feature:
        transform = banks.dct(self.first + self.count, spec.n_mels)[self.first :] * np.float32(_DECIBELS)
        return _core.Feature.cepstrum(banks.mel_bank(spec), spec.floor, transform)


@dataclass(frozen=True, kw_only=True)
class _Predictor(Feature):
    order: int = 12

    def _check(self, spec: FrontEnd) -> None:
        super()._check(spec)
        check_range(f"{type(self).__name__}'s order", self.order, 1, self._highest(spec), integer=True)

    def _highest(self, spec: FrontEnd) -> int:
        return min(64, spec.win_length - 1)

    def _width(self, spec: FrontEnd) -> int:
        return self.order


class LPC(_Predictor):
    """``a[1:]`` of the error filter ``1 + a[1] / z + ...``, by the autocorrelation method."""

    def _build(self, spec: FrontEnd) -> _core.Feature:
        return _core.Feature.lpc(self.order, False)


class LPCC(_Predictor):
    """The cepstrum of ``LPC``'s all-pole filter, without coefficient 0."""

    def _build(self, spec: FrontEnd) -> _core.Feature:
        return _core.Feature.lpc(self.order, True)


@dataclass(frozen=True, kw_only=True)
class PLP(_Predictor):
    """``order + 1`` cepstra of perceptual linear prediction (Hermansky, 1990), or of RASTA-PLP."""

    rasta: bool = False

    def _check(self, spec: FrontEnd) -> None:
        super()._check(spec)
        check_flag("rasta", self.rasta)

    def _highest(self, spec: FrontEnd) -> int:
        return len(banks.bark_centres(spec.sample_rate)) + 1

    def _width(self, spec: FrontEnd) -> int:
        return self.order + 1

    def _build(self, spec: FrontEnd) -> _core.Feature:
        bank, lags = (
            banks.bark_bank(spec.sample_rate, spec.n_fft),
            banks.plp_lags(spec.sample_rate, self.order),
        )
        return _core.Feature.plp(bank, spec.floor, lags, self.rasta)


@dataclass(frozen=True, kw_only=True)
class LFPC(Feature):
    """The mean power, in dB, of ``count`` bands spaced evenly in octaves (after Nwe and Wang, 2004)."""

    count: int = 12
    fmin: float = 130.0
    fmax: float = 8000.0

    def _check(self, spec: FrontEnd) -> None:
        super()._check(spec)
        check_range("LFPC's count", self.count, 1, 512, integer=True)
        check_range("LFPC's fmax", self.fmax, 2, spec.sample_rate / 2)
        check_range("LFPC's fmin", self.fmin, 1, self.fmax - 1)

    def _width(self, spec: FrontEnd) -> int:
        return self.count

    def _build(self, spec: FrontEnd) -> _core.Feature:
        bank = banks.log_bank(spec.sample_rate, spec.n_fft, self.count, self.fmin, self.fmax)
        return _core.Feature.cepstrum(bank, spec.floor, np.diag(np.full(self.count, _DECIBELS, np.float32)))


class Chroma(Feature):
    """Twelve pitch classes from C, the strongest scaled to 1: librosa's ``chroma_stft`` at ``tuning=0``."""

    def _width(self, spec: FrontEnd) -> int:
        return 12

    def _build(self, spec: FrontEnd) -> _core.Feature:
        return _core.Feature.chroma(banks.chroma_bank(spec.sample_rate, spec.n_fft))


class Spectral(Feature):
    """Bandwidth, 7 contrasts, flatness, centroid, slope, intercept, RMS, roll-off and zero-crossing rate."""

    def _check(self, spec: FrontEnd) -> None:
        super()._check(spec)
        if not 12_800 < spec.sample_rate <= 200 * spec.n_fft:
            raise ValueError("Spectral needs a sample_rate above 12800, and FFT bins at most 200 Hz apart")

    def _width(self, spec: FrontEnd) -> int:
        return 15

    def _build(self, spec: FrontEnd) -> _core.Feature:
        bands = banks.contrast_bands(spec.sample_rate, spec.n_fft)
        return _core.Feature.spectral(spec.sample_rate / spec.n_fft, bands)


@dataclass(frozen=True, kw_only=True)
class CQT(Feature):
    """Constant-Q magnitudes in librosa's scale, or with ``log`` their ``log1p``.

    Each bin brings its own window, so the front end needs a ``boxcar`` as long as the lowest bin's.
    """

    fmin: float = 82.41
    bins: int = 180
    bins_per_octave: int = 36
    log: bool = True

    def _check(self, spec: FrontEnd) -> None:
        super()._check(spec)
        check_flag("log", self.log)
        check_range("CQT's bins", self.bins, 1, 512, integer=True)
        check_range("CQT's bins_per_octave", self.bins_per_octave, 3, 96, integer=True)
        highest = spec.sample_rate / 2 / 2 ** ((self.bins + 1) / self.bins_per_octave)
        if highest < 1:
            raise ValueError(f"CQT's {self.bins} bins reach beyond half of the sample rate")
        check_range("CQT's fmin", self.fmin, 1, highest)
        longest = math.ceil(banks.cqt_length(spec.sample_rate, self.fmin, self.bins_per_octave))
        if spec.window != "boxcar" or spec.win_length < longest:
            raise ValueError(f'this CQT needs window="boxcar" and a win_length of at least {longest}')

    def _width(self, spec: FrontEnd) -> int:
        return self.bins

    def _build(self, spec: FrontEnd) -> _core.Feature:
        kernel = banks.cqt_kernel(spec.sample_rate, spec.n_fft, self.fmin, self.bins, self.bins_per_octave)
        return _core.Feature.cqt(kernel, self.log)


class OnsetStrength(Feature):
    """The complex-domain onset function (Duxbury et al., 2003)."""

    def _width(self, spec: FrontEnd) -> int:
        return 1

    def _build(self, spec: FrontEnd) -> _core.Feature:
        return _core.Feature.onset_strength()


KINDS = {
    kind.__name__.lower(): kind
    for kind in (Mel, MFCC, LPC, LPCC, PLP, LFPC, Chroma, Spectral, CQT, OnsetStrength)
}
