"""From audio at any rate and channel count to a network's input: downmix, resample, frame, features."""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vocalgate import _core
from vocalgate.audio import as_frames
from vocalgate.base.checks import check_range
from vocalgate.base.limits import check_layout
from vocalgate.base.stage import Chain, finish
from vocalgate.errors import VocalgateWarning
from vocalgate.stages.banks import delta_taps, mel_bank, taper
from vocalgate.stages.features import Feature, as_feature
from vocalgate.stages.features.mel import Mel
from vocalgate.stages.framing import Framing
from vocalgate.stages.resampling import open_resampler

MAX_FEATURES = 16
MAX_WIDTH = 1024


@dataclass(frozen=True, kw_only=True)
class FrontEnd(Framing):
    """Turns audio into features: one row for each frame, with the listed features side by side.

    The audio is downmixed and resampled first. Frame ``i`` is centred on sample ``i * hop``, with zeros
    beyond the ends. One FFT of each frame serves all the features.

    Parameters
    ----------
    sample_rate : int, default 16000
        The rate that audio is resampled to, in Hz, from 4,000 to 96,000.
    n_fft : int, default 1024
        The FFT's size: a power of two from 32 to 32,768.
    win_length : int, default 1024
        The window's length in samples, from 16 to ``n_fft``.
    hop : int, default 320
        Samples between two frames, from 16 to ``n_fft``.
    n_mels : int, default 96
        The number of mel bands in ``Mel`` and ``MFCC``, up to 512.
    fmin, fmax : float, default 60 and 7600
        The range of those bands, in Hz.
    floor : float, default 1e-10
        Added to a band's power before its logarithm is taken.
    window : {"hann", "hamming", "boxcar"}, default "hann"
        The window's shape, which is periodic.
    features : sequence of features, default (Mel(),)
        Up to 16 from ``vocalgate.features``, with at most 1,024 values a row.

    Raises
    ------
    ValueError
        If a value here or in a feature is out of range.

    Examples
    --------
    >>> import numpy as np
    >>> from vocalgate.features import MFCC, Chroma, FrontEnd
    >>> front_end = FrontEnd(features=[MFCC(count=13), Chroma()])
    >>> rows = front_end.extract(np.zeros(44_100), 44_100)
    >>> [rows[:, columns].shape for columns in front_end.columns]
    [(51, 13), (51, 12)]
    """

    features: tuple[Feature, ...] = (Mel(),)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.features, list | tuple) or not 1 <= len(self.features) <= MAX_FEATURES:
            raise ValueError(f"features must be a list of 1 to {MAX_FEATURES} features")
        object.__setattr__(self, "features", tuple(map(as_feature, self.features)))
        for feature in self.features:
            feature._check(self)
        check_range("the number of values in a row", self.width, 1, MAX_WIDTH)

    @property
    def columns(self) -> tuple[slice, ...]:
        """A slice for each feature: where it lies in a row, with its deltas."""
        widths = (feature._width(self) * (1 + feature.deltas) for feature in self.features)
        return tuple(slice(*span) for span in pairwise(accumulate(widths, initial=0)))

    @property
    def width(self) -> int:
        """The number of values in a row."""
        return int(self.columns[-1].stop)

    def extract(self, audio: ArrayLike, sample_rate: float) -> NDArray[np.float32]:
        """Compute the features of a whole recording.

        Parameters
        ----------
        audio : array_like of float, int16 or int32
            ``(channels, samples)``, ``(samples, channels)`` or, for mono, ``(samples,)``.
        sample_rate : float
            The audio's own rate in Hz.

        Returns
        -------
        ndarray of float32, shape (frames, width)
            A row for each frame. librosa's layout is the transpose.

        Raises
        ------
        ValueError
            If the audio's type, shape or rate is wrong.
        """
        samples = as_frames(audio)
        check_layout(sample_rate, samples.shape[1])
        return finish(self.open(int(sample_rate), samples.shape[1]), samples)

    def silence(self) -> NDArray[np.float32]:
        """Compute the features of digital silence, which a network is fed beyond a recording's ends.

        Returns
        -------
        ndarray of float32, shape (width,)
            One row.
        """
        return _silence(self).copy()

    def open(self, sample_rate: int, channels: int) -> Chain:
        """Start computing the features of a stream. They equal those of ``extract``.

        Parameters
        ----------
        sample_rate : int
            The audio's own rate in Hz.
        channels : int
            The number of channels.

        Returns
        -------
        stage
            Its ``push`` takes float32 ``(samples, channels)``. ``push`` and ``flush`` return the rows that
            are ready, ``(frames, width)``, at most ``lookahead`` seconds late. ``reset`` forgets the stream.
        """
        check_layout(sample_rate, channels)
        mono, features = open_mono(int(sample_rate), int(channels), self.sample_rate), open_features(self)
        return Chain(mono, features, lookahead=mono.lookahead + features.lookahead)


def open_features(spec: FrontEnd) -> Chain:
    """Start the stages from finite mono samples, at the front end's own rate, to its rows."""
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
    """Start a downmix that does not cancel the voice, and a resampler if the rates differ."""
    downmix = _core.Downmix.at_rate(sample_rate, channels)
    if sample_rate == target_rate:
        return Chain(downmix, lookahead=downmix.cell() / sample_rate)
    return open_resampler(sample_rate, target_rate, downmix)


def _honour_isa_variable() -> None:
    name, available = os.environ.get("VOCALGATE_ISA"), _core.available_isas()
    if name in available:
        _core.use_isa(name)
    elif name:
        message = f"VOCALGATE_ISA={name} is ignored: this CPU has {', '.join(available)}"
        warnings.warn(message, VocalgateWarning, stacklevel=2)


_honour_isa_variable()
