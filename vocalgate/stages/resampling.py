"""Streaming sample-rate conversion with no delay."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from vocalgate import _core
from vocalgate.base.stage import Chain

# The filter is flat to 95% of the lower Nyquist frequency and 70 dB down from 105%, so aliases land only in
# the top 5%, which the filter banks leave out or barely weigh.
_TRANSITION = 0.1
_ATTENUATION_DB = 70.0
_MAX_TABLE = 1 << 18
# soxr works in blocks, and holds back at most this many samples at the lower of the two rates.
_SOXR_BUFFER = 2400


def open_resampler(source_rate: int, target_rate: int) -> Chain:
    """Start our polyphase resampler, which looks under 6 ms ahead, or soxr if its table would be huge."""
    common = math.gcd(source_rate, target_rate)
    up, down = target_rate // common, source_rate // common
    width = math.pi * _TRANSITION * min(1.0, up / down)
    taps = 16 * math.ceil((_ATTENUATION_DB - 7.95) / (2.285 * width) / 16)  # Kaiser's estimate
    if up * taps > _MAX_TABLE:
        return Chain(_Soxr(source_rate, target_rate), lookahead=_SOXR_BUFFER / min(source_rate, target_rate))
    return Chain(_core.Resampler(_phases(up, down, taps), down), lookahead=taps / 2 / source_rate)


@lru_cache(maxsize=16)
def _phases(up: int, down: int, taps: int) -> NDArray[np.float32]:
    """Design a Kaiser-windowed sinc, with a row for each fraction of an input sample."""
    offset = np.arange(1 - taps // 2, taps // 2 + 1) - np.arange(up)[:, None] / up
    beta = 0.1102 * (_ATTENUATION_DB - 8.7)
    # Bessel's I0 by its series, to double precision. np.i0 would cost a short run a few milliseconds more.
    square = (beta / 2) ** 2 * (1 - (offset / (taps / 2)) ** 2)
    window = np.zeros_like(square)
    for k in reversed(range(22)):
        window *= square
        window += 1 / math.factorial(k) ** 2
    table = np.sinc(offset * min(1.0, up / down)) * window
    return np.asarray(table / table.sum(axis=1, keepdims=True), dtype=np.float32)


class _Soxr:
    def __init__(self, source_rate: int, target_rate: int) -> None:
        import soxr

        self._stream = soxr.ResampleStream(source_rate, target_rate, 1)

    def push(self, samples: NDArray[np.float32], /) -> NDArray[np.float32]:
        return np.asarray(self._stream.resample_chunk(samples))

    def flush(self) -> NDArray[np.float32]:
        rest = np.asarray(self._stream.resample_chunk(np.empty(0, np.float32), last=True))
        self.reset()
        return rest

    def reset(self) -> None:
        self._stream.clear()
