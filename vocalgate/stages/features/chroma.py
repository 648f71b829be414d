"""The power in each pitch class."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from vocalgate import _core
from vocalgate.base.stage import Floats
from vocalgate.stages.features import Feature

if TYPE_CHECKING:
    from vocalgate.stages.frontend import FrontEnd


class Chroma(Feature):
    """Twelve pitch classes from C, the strongest scaled to 1: librosa's ``chroma_stft`` at ``tuning=0``."""

    def _width(self, spec: FrontEnd) -> int:
        return 12

    def _build(self, spec: FrontEnd) -> _core.Feature:
        return _core.Feature.chroma(_chroma_bank(spec.sample_rate, spec.n_fft))


@lru_cache(maxsize=4)
def _chroma_bank(sample_rate: int, n_fft: int) -> Floats:
    """Ellis's Gaussian pitch classes from C, at A = 440 Hz, weighted towards the octaves around 880 Hz."""
    pitch = 12 * np.log2(np.arange(1, n_fft // 2 + 2) * sample_rate / n_fft / 880)
    pitch = np.concatenate([[pitch[0] - 18], pitch])  # 0 Hz has no pitch: put it well below the first bin.
    width, pitch = np.maximum(np.diff(pitch), 1), pitch[:-1]
    away = (pitch + 9 - np.arange(12)[:, None] + 6) % 12 - 6
    weights = np.exp(-2 * (away / width) ** 2)
    weights *= np.exp(-0.5 * (pitch / 24) ** 2) / np.linalg.norm(weights, axis=0)
    return np.asarray(np.where(weights < 1e-12, 0, weights), np.float32)
