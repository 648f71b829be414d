"""Checks that two tracks are an original and its instrumental, and finds the voice in their difference."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vocalgate.base.stage import Floats
from vocalgate.mining.alignment import UNMATCHED, Indices, align
from vocalgate.mining.catalogue import MOST_SECONDS_APART
from vocalgate.mining.density import contour, equaliser, gain_of, scale_of
from vocalgate.mining.fingerprint import match
from vocalgate.mining.spectra import FRAME_RATE

# The rest were chosen on pairs and decoys made from mir1k/valid.
_SHORTEST_SECONDS = 5
_LEAST_SIMILARITY = 0.01
_LEAST_MATCHED = 0.7
LEAST_VOICE = 0.7
"""The contour's height in the highest twentieth of the frames. Duplicates reach half of this."""
_SUNG_DENSITY = 0.5


class Mismatch(Exception):
    """Why the second track is not the first one's instrumental."""


@dataclass(frozen=True)
class Comparison:
    """Each array has a value for each frame of the original."""

    density: Floats
    sung: NDArray[np.bool_]
    alignment: Indices
    similarity: float


def compare(original: Floats, instrumental: Floats) -> Comparison:
    """From the magnitudes of two whole tracks. Raises Mismatch."""
    if (gap := abs(len(original) - len(instrumental)) / FRAME_RATE) > MOST_SECONDS_APART:
        raise Mismatch(f"their lengths differ by {gap:.1f} s")
    if min(len(original), len(instrumental)) < _SHORTEST_SECONDS * FRAME_RATE:
        raise Mismatch(f"a track under {_SHORTEST_SECONDS} s is too short to compare")
    original, instrumental = original * gain_of(original), instrumental * gain_of(instrumental)
    logs, reach = (np.log1p(original), np.log1p(instrumental)), round(MOST_SECONDS_APART * FRAME_RATE)
    # One may have more before the music, and the other more after it.
    similarity, lag = match(*logs, 2 * reach)
    if similarity < _LEAST_SIMILARITY:
        raise Mismatch("they are different recordings")
    alignment = align(*logs, lag, reach)
    matched = alignment != UNMATCHED
    if matched.mean() < _LEAST_MATCHED:
        raise Mismatch("too little of them can be aligned")
    backing = instrumental[alignment] * equaliser(original[matched], instrumental[alignment[matched]])
    backing[~matched] = original[~matched]
    # What only the instrumental has cannot be the voice, so it measures all the other differences.
    height, noise = contour(original, backing), float(np.percentile(contour(backing, original), 95))
    if noise > LEAST_VOICE:
        raise Mismatch("that one has a voice or an instrument that this one lacks")
    if np.percentile(height, 95) < max(LEAST_VOICE, 2 * noise):
        raise Mismatch("they sound the same, so both have the voice or neither has")
    scale = scale_of(height)
    return Comparison(height * scale, height > max(_SUNG_DENSITY / scale, noise), alignment, similarity)
