"""Streaming sample-rate conversion with no delay."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from vocalgate import _core
from vocalgate.base.stage import Chain

# soxr works in blocks, and holds back at most this many samples at the lower of the two rates.
_SOXR_BUFFER = 2400
_sinc_filter = lru_cache(maxsize=16)(_core.sinc_filter)


def open_resampler(source_rate: int, target_rate: int, downmix: _core.Downmix | None = None) -> Chain:
    """Start our own resampler, which looks under 6 ms ahead, or soxr if its table would be huge.

    A ``downmix`` is put in front of it, and counts towards the lookahead.
    """
    wait = downmix.cell() / source_rate if downmix else 0
    design = _sinc_filter(source_rate, target_rate)
    if design is None:
        soxr = _Soxr(source_rate, target_rate)
        wait += _SOXR_BUFFER / min(source_rate, target_rate)
        return Chain(downmix, soxr, lookahead=wait) if downmix else Chain(soxr, lookahead=wait)
    resampler = _core.Resampler(*design)
    stage = _core.Mono(downmix, resampler) if downmix else resampler
    return Chain(stage, lookahead=wait + resampler.lookahead() / source_rate)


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
