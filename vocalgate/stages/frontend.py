"""From audio at any rate and channel count to a network's input: downmix, resample, frame, features."""

from __future__ import annotations

import math
import os
import warnings
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vocalgate import _core
from vocalgate.audio import as_frames
from vocalgate.base.checks import check_choice, check_range, unwrap_scalars
from vocalgate.base.limits import check_layout
from vocalgate.base.stage import Chain, finish
from vocalgate.errors import VocalgateWarning
from vocalgate.stages.banks import WINDOWS, delta_taps, mel_bank, taper
from vocalgate.stages.features import Feature, as_feature
from vocalgate.stages.features.mel import Mel
from vocalgate.stages.resampling import open_resampler

MAX_FEATURES = 16
MAX_WIDTH = 1024

_DOWNMIX_CELL_SECONDS = 0.004
_DOWNMIX_MEMORY_SECONDS = 1.0


@dataclass(frozen=True, kw_only=True)
class FrontEnd:
    """How audio is framed, and the ``features`` of each frame, side by side in one row each ``hop`` samples.

    Frame ``i`` is centred on sample ``i * hop``, with zeros beyond the ends. ``n_mels``, ``fmin`` and
    ``fmax`` set the bank of ``Mel`` and ``MFCC``. ``floor`` is added to a band before its logarithm.
    """

    sample_rate: int = 16_000
    n_fft: int = 1024
    win_length: int = 1024
    hop: int = 320
    n_mels: int = 96
    fmin: float = 60.0
    fmax: float = 7600.0
    floor: float = 1e-10
    window: str = "hann"
    features: tuple[Feature, ...] = (Mel(),)

    def __post_init__(self) -> None:
        unwrap_scalars(self)
        check_range("sample_rate", self.sample_rate, 4000, 96_000, integer=True)
        check_range("n_fft", self.n_fft, 32, 32_768, integer=True)
        if self.n_fft & (self.n_fft - 1):
            raise ValueError(f"n_fft must be a power of two, not {self.n_fft}")
        check_range("win_length", self.win_length, 16, self.n_fft, integer=True)
        check_range("hop", self.hop, 16, self.n_fft, integer=True)
        check_range("n_mels", self.n_mels, 1, 512, integer=True)
        check_range("fmax", self.fmax, 1, 48_000)
        check_range("fmin", self.fmin, 0, self.fmax - 1)
        check_range("floor", self.floor, 1e-30, 1)
        check_choice("window", self.window, tuple(WINDOWS))
        if not isinstance(self.features, list | tuple) or not 1 <= len(self.features) <= MAX_FEATURES:
            raise ValueError(f"features must be a list of 1 to {MAX_FEATURES} features")
        object.__setattr__(self, "features", tuple(map(as_feature, self.features)))
        for feature in self.features:
            feature._check(self)
        check_range("the number of values in a row", self.width, 1, MAX_WIDTH)

    @property
    def columns(self) -> tuple[slice, ...]:
        """Where each feature lies in a row, with its deltas."""
        widths = (feature._width(self) * (1 + feature.deltas) for feature in self.features)
        return tuple(slice(*span) for span in pairwise(accumulate(widths, initial=0)))

    @property
    def width(self) -> int:
        """The number of values in a row."""
        return int(self.columns[-1].stop)

    def extract(self, audio: ArrayLike, sample_rate: float) -> NDArray[np.float32]:
        """The ``(frames, width)`` features of a whole array: mono or ``(channels, samples)``, at any rate."""
        samples = as_frames(audio)
        check_layout(sample_rate, samples.shape[1])
        return finish(self.open(int(sample_rate), samples.shape[1]), samples)

    def silence(self) -> NDArray[np.float32]:
        """The row that digital silence gives, which a network is fed beyond a recording's ends."""
        return _silence(self).copy()

    def open(self, sample_rate: int, channels: int) -> Chain:
        """The streaming state, which takes float32 ``(samples, channels)`` and gives ``(frames, width)``."""
        check_layout(sample_rate, channels)
        mono, features = open_mono(int(sample_rate), int(channels), self.sample_rate), open_features(self)
        return Chain(mono, features, lookahead=mono.lookahead + features.lookahead)


def open_features(spec: FrontEnd) -> Chain:
    """From finite mono samples at the front end's own rate to its rows."""
    window, seconds = taper(spec.window, spec.win_length, spec.n_fft), spec.n_fft / 2 / spec.sample_rate
    if spec.features == (Mel(),):  # The same values from a fused kernel.
        return Chain(_core.LogMel(window, spec.hop, mel_bank(spec), spec.floor), lookahead=seconds)
    frames = _core.FeatureSet(window, spec.hop, [feature._build(spec) for feature in spec.features])
    reach = max(feature.delta_width // 2 if feature.deltas else 0 for feature in spec.features)
    if not reach:
        return Chain(frames, lookahead=seconds)
    edges = list(accumulate((feature._width(spec) for feature in spec.features), initial=0))
    blocks = [
        (first, last, delta_taps(order, feature.delta_width) if order else [1.0])
        for feature, (first, last) in zip(spec.features, pairwise(edges), strict=True)
        for order in range(1 + feature.deltas)
    ]
    return Chain(
        frames, _core.Deltas(edges[-1], blocks), lookahead=seconds + reach * spec.hop / spec.sample_rate
    )


@lru_cache(maxsize=16)
def _silence(spec: FrontEnd) -> NDArray[np.float32]:
    return np.asarray(finish(open_features(spec), np.zeros(1, np.float32))[0])


def open_mono(sample_rate: int, channels: int, target_rate: int) -> Chain:
    """A downmix that does not cancel, and a resampler if the rates differ."""
    cell = 16 * math.ceil(sample_rate * _DOWNMIX_CELL_SECONDS / 16)
    downmix = _core.Downmix(channels, cell, math.exp(-cell / sample_rate / _DOWNMIX_MEMORY_SECONDS))
    if sample_rate == target_rate:
        return Chain(downmix, lookahead=cell / sample_rate)
    resampler = open_resampler(sample_rate, target_rate)
    return Chain(downmix, resampler, lookahead=cell / sample_rate + resampler.lookahead)


def _honour_isa_variable() -> None:
    name, available = os.environ.get("VOCALGATE_ISA"), _core.available_isas()
    if name in available:
        _core.use_isa(name)
    elif name:
        message = f"VOCALGATE_ISA={name} is ignored: this CPU has {', '.join(available)}"
        warnings.warn(message, VocalgateWarning, stacklevel=2)


_honour_isa_variable()
