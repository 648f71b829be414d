"""Makes each training example afresh: a random mix, seen through a randomly bent front end."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from vocalgate import _core
from vocalgate.base.stage import Floats
from vocalgate.features import Mel
from vocalgate.stages.banks import hann, mel_bank
from vocalgate.stages.frontend import FrontEnd
from vocalgate.stages.network import Network
from vocalgate.train.clips import GRID, RATE, Clip, Random
from vocalgate.train.mixes import KINDS, groups, kind_chances
from vocalgate.train.pools import Pools

_WARPS_PER_SEMITONE = 8


@dataclass(frozen=True, kw_only=True)
class Bending:
    """How far an example may stray from its recordings, each way."""

    semitones: int = 3
    tempo_octaves: float = 0.28
    ripple_db: float = 0
    """The spread of narrow peaks and dips in the spectrum, which change a singer's timbre."""
    notches: int = 0
    """The most runs of bands that are lowered by 10 to 40 dB."""


MILD = Bending()


class Mixer:
    """Draws mixes of the ``KINDS`` in ``shares``."""

    def __init__(self, pools: Pools, shares: Mapping[str, float]) -> None:
        self._kinds, self._groups = kind_chances(pools, shares), groups(pools)

    def draw(self, cells: int, random: Random) -> tuple[Floats, Floats]:
        """Audio with an RMS of about 1, and its target."""
        audio, target = np.zeros(cells * GRID, np.float32), np.zeros(cells, np.float32)
        for layer in KINDS[random.choice(list(self._kinds), p=list(self._kinds.values()))]:
            clips, totals = self._groups[layer.group]
            if clips and random.random() < layer.chance:
                clip = clips[int(np.searchsorted(totals, random.random()))]
                _add_excerpt(
                    audio, target, clip, 10 ** (random.uniform(layer.low_db, layer.high_db) / 20), random
                )
        return audio, target


def example(
    mixer: Mixer, front_end: FrontEnd, network: Network, frames: int, random: Random
) -> tuple[Floats, Floats]:
    """Features ``(frames, n_mels)``, and the target of each of the network's outputs."""
    return views(mixer, front_end, network, frames, random, [0])[0]


def views(
    mixer: Mixer,
    front_end: FrontEnd,
    network: Network,
    frames: int,
    random: Random,
    starts: Sequence[float],
    bending: Bending = MILD,
) -> list[tuple[Floats, Floats]]:
    """An example from each of ``starts`` in one mix. They count frames, and need not be whole.

    Scaling the hop changes the tempo, and warping the filter bank the pitch, at no cost.
    """
    if (front_end.features, front_end.window, front_end.sample_rate) != ((Mel(),), "hann", RATE):
        raise ValueError(
            "only a plain log-mel can be bent: a recipe with other features needs its own example()"
        )
    hop = round(front_end.hop * 2 ** random.uniform(-bending.tempo_octaves, bending.tempo_octaves))
    margin = -(-front_end.n_fft // 2 // hop)
    offsets = [round(start * hop) for start in starts]
    audio, target = mixer.draw(((frames + margin) * hop + front_end.n_fft + max(offsets)) // GRID + 1, random)
    audio *= np.float32(10 ** (random.uniform(-45, -8) / 20))
    if random.random() < 0.1:
        ceiling = np.float32(audio.std() * random.uniform(1.5, 3) + 1e-9)
        audio = np.tanh(audio / ceiling) * ceiling
    warps = _WARPS_PER_SEMITONE * bending.semitones
    warp = 2 ** (int(random.integers(-warps, warps + 1)) / _WARPS_PER_SEMITONE / 12)
    bank = mel_bank(front_end, warp) * _equaliser(front_end.n_mels, bending, random)[:, None]
    window = hann(front_end.win_length, front_end.n_fft)
    first = network.stride - 1 - network.lookahead if network.mode == "stateful" else 0
    centres = (margin + first + np.arange(0, frames, network.stride)) * hop
    return [
        (
            _core.LogMel(window, hop, bank, front_end.floor).push(audio[offset:])[margin : margin + frames],
            np.interp((centres + offset) / GRID - 0.5, np.arange(len(target)), target).astype(np.float32),
        )
        for offset in offsets
    ]


def _add_excerpt(audio: Floats, target: Floats, clip: Clip, gain: float, random: Random) -> None:
    # An excerpt may hang over the clip's ends, so that starts out of silence are seen too.
    spare, overhang = len(clip.target) - len(target), len(target) // 8
    first = int(random.integers(min(spare, 0) - overhang, max(spare, 0) + overhang + 1))
    part, at = clip.cut(max(first, 0), max(first + len(target), 0)), max(-first, 0)
    audio[at * GRID : at * GRID + len(part.samples)] += part.samples * np.float32(gain / clip.level)
    span = target[at : at + len(part.target)]
    np.maximum(span, part.target, out=span)


def _equaliser(bands: int, bending: Bending, random: Random) -> Floats:
    """A gain for each band's power; now and then with the top or the bottom cut off."""
    position = np.linspace(0, 1, bands)
    decibels = np.interp(position, np.linspace(0, 1, 7), random.normal(0, 4, 7))
    if random.random() < 0.12:
        decibels -= np.clip(position - random.uniform(0.72, 1), 0, 0.06) * random.uniform(200, 1000)
    if random.random() < 0.1:
        decibels -= np.clip(random.uniform(0, 0.15) - position, 0, 1) * 200
    if random.random() < 0.05:  # An old record, or a telephone.
        outside = np.maximum(random.uniform(0.05, 0.2) - position, position - random.uniform(0.55, 0.8))
        decibels -= np.clip(outside, 0, 0.2) * random.uniform(100, 300)
    if bending.ripple_db:
        decibels += np.interp(position, np.linspace(0, 1, 25), random.normal(0, bending.ripple_db, 25))
    for _ in range(random.integers(bending.notches + 1)):
        first = random.integers(bands)
        decibels[first : first + random.integers(3, 16)] -= random.uniform(10, 40)
    return np.asarray(10 ** (decibels / 10), dtype=np.float32)
