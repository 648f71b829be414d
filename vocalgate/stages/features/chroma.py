"""The power in each pitch class."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from vocalgate import _core
from vocalgate.base.stage import Floats
from vocalgate.stages.features import Feature
from vocalgate.stages.framing import Framing


class Chroma(Feature):
    """The power in twelve pitch classes from C, with the strongest scaled to 1.

    It equals librosa's ``chroma_stft`` at ``tuning=0``.

    Parameters
    ----------
    deltas : {0, 1, 2}, default 0
        How many derivatives in time to append.
    delta_width : int, default 9
        The frames that a derivative is fitted to: an odd number from 3 to 99.

    Attributes
    ----------
    kind : str
        The feature's name in a model file.

    Examples
    --------
    >>> from vocalgate.features import Chroma, FrontEnd
    >>> FrontEnd(features=[Chroma()]).width
    12
    """

    def _width(self, framing: Framing) -> int:
        return 12

    def _build(self, framing: Framing) -> _core.Feature:
        return _core.Feature.chroma(_chroma_bank(framing.sample_rate, framing.n_fft))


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
