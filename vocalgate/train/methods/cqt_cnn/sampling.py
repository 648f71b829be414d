"""The paper's sampling rules: positives by vocal density from originals, and negatives from instrumentals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vocalgate.base.stage import Floats
from vocalgate.mining.alignment import UNMATCHED, Indices
from vocalgate.mining.spectra import BINS
from vocalgate.train.clips import Random

MARGIN = 12
"""Bins kept beyond each end of the network's range, so that transposing is slicing."""

Spectra = NDArray[np.float16]


@dataclass(frozen=True)
class Pair:
    original: Spectra
    instrumental: Spectra
    density: Floats
    alignment: Indices
    voiceless: Indices
    """The instrumental's frames that may serve as negatives."""


class Spot(NamedTuple):
    spectra: Spectra
    frame: int


class PairSampler:
    """A positive's odds are ``density ** compression`` where the density reaches ``threshold``, and else 0.

    With both at 0 every frame of an original counts as sung, which is weak labelling.
    """

    def __init__(self, pairs: Sequence[Pair], threshold: float, compression: float, entangled: bool) -> None:
        odds = [np.cumsum((p.density >= threshold) * p.density**compression, dtype=float) for p in pairs]
        self._positives = [(p, o) for p, o in zip(pairs, odds, strict=True) if len(o) and o[-1] > 0]
        self._negatives = [pair for pair in pairs if len(pair.voiceless)]
        self._positive_odds = np.cumsum([len(pair.density) for pair, _ in self._positives])
        self._negative_odds = np.cumsum([len(pair.voiceless) for pair in self._negatives])
        self._entangled = entangled

    def __bool__(self) -> bool:
        return bool(self._positives and self._negatives)

    def draw(self, random: Random) -> tuple[Spot, Spot, bool]:
        """A positive, a negative, and whether they are the same moment of one song."""
        pair, odds = self._positives[_pick(self._positive_odds, random)]
        positive = Spot(pair.original, _pick(odds, random))
        if self._entangled and (twin := int(pair.alignment[positive.frame])) != UNMATCHED:
            return positive, Spot(pair.instrumental, twin), True
        other = self._negatives[_pick(self._negative_odds, random)]
        return positive, Spot(other.instrumental, int(random.choice(other.voiceless))), False

    def windows(self, frames: int, random: Random) -> tuple[Floats, Floats]:
        """A positive and a negative window. Entangled ones are bent alike, and differ only in the voice."""
        positive, negative, twins = self.draw(random)
        bend = _Bend(frames, random)
        return bend.window(positive), (bend if twins else _Bend(frames, random)).window(negative)


class _Bend:
    """Another key, tempo, level and equaliser."""

    def __init__(self, frames: int, random: Random) -> None:
        self._lowest = int(random.integers(2 * MARGIN + 1))
        self._offsets = np.rint((np.arange(frames) - frames // 2) * 2 ** random.uniform(-0.3, 0.3)).astype(
            int
        )
        decibels = np.interp(np.arange(BINS), np.linspace(0, BINS, 6), random.normal(0, 3, 6))
        self._gains = (10 ** ((decibels + random.uniform(-32, -6)) / 20)).astype(np.float32)

    def window(self, spot: Spot) -> Floats:
        rows = spot.frame + self._offsets
        inside = (rows >= 0) & (rows < len(spot.spectra))
        window = spot.spectra.take(rows, axis=0, mode="clip")[:, self._lowest : self._lowest + BINS]
        return np.asarray(window * self._gains * inside[:, None], np.float32)


def _pick(cumulative: NDArray[np.generic], random: Random) -> int:
    return int(np.searchsorted(cumulative, random.random() * float(cumulative[-1]), side="right"))
