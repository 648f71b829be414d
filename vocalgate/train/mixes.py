"""What each kind of training example is mixed from, and how often each clip is drawn."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from vocalgate.train.clips import RATE, Clip, Random
from vocalgate.train.pools import Pools


class Layer(NamedTuple):
    """With this ``chance``, an excerpt from the ``group`` is added at a level in this range."""

    group: str
    low_db: float = 0
    high_db: float = 0
    chance: float = 1


class Group(NamedTuple):
    """Clips, and the running total of their chances."""

    clips: list[Clip]
    totals: NDArray[np.float64]


_OVER_SONGS = Layer("backing", -16, 0, 0.4), Layer("leads", -14, -3, 0.08)
KINDS = {
    "songs": (Layer("songs"), *_OVER_SONGS),
    "taught": (Layer("taught"), *_OVER_SONGS),
    # A few songs would be learnt by heart, unless other bands play over them.
    "buried": (Layer("taught"), Layer("backing", -10, 3), Layer("leads", -12, 0, 0.2)),
    # Alone, the sound of these recordings would become the cue.
    "sung": (Layer("sung"), Layer("backing", -12, 4, 0.75)),
    "karaoke": (Layer("karaoke"), Layer("backing", -18, -6, 0.3)),
    "remix": (
        Layer("backing"),
        Layer("voice", -10, 7),
        Layer("voice", -10, 0, 0.06),
        Layer("leads", -10, 2, 0.15),
    ),
    "instrumental": (Layer("backing"), Layer("leads", -7, 8, 0.45), Layer("backing", -10, 0, 0.2)),
    # A stem with bleed and room noise; or a solo instrument, the noise alone, or silence.
    "bare": (Layer("solo", chance=0.85), Layer("backing", -45, -15, 0.4), Layer("noise", -60, -18, 0.7)),
}


def kind_chances(pools: Pools, shares: Mapping[str, float]) -> dict[str, float]:
    """The kinds in ``shares`` that these pools can give, each with its chance."""
    voices, music = pools.vocals or pools.speech, pools.backings or pools.breaks
    possible = {**vars(pools), "remix": voices and music, "instrumental": music, "bare": voices}
    possible["buried"] = pools.taught
    weights = {kind: share * pools.emphasis.get(kind, 1) for kind, share in shares.items() if possible[kind]}
    return {kind: weight / sum(weights.values()) for kind, weight in weights.items()}


def groups(pools: Pools) -> dict[str, Group]:
    """Every group that a layer names. One may have no clips."""
    plain = {
        name: _by_length(getattr(pools, name)) for name in ("songs", "taught", "sung", "karaoke", "leads")
    }
    words = _either(
        _by_length(pools.speech), 0.15 * pools.emphasis.get("speech", 1), _by_length(pools.vocals)
    )
    voice = _either(_by_length(pools.rare_voices), 0.38 * pools.emphasis.get("rare_voices", 1), words)
    return plain | {
        "voice": voice,
        "backing": _either(_by_length(pools.breaks), 0.45, _by_length(pools.backings, longest=5_000)),
        "solo": _either(plain["leads"], 0.3, voice),
        "noise": _noises(),
    }


def _by_length(clips: list[Clip], longest: int = 24_000) -> Group:
    """Longer clips come up more often, but a few very long ones must not crowd out the rest."""
    totals = np.cumsum([min(len(clip.target), longest) for clip in clips], dtype=float)
    return Group(clips, totals / totals.max(initial=1))


def _either(rare: Group, chance: float, usual: Group) -> Group:
    if not (rare.clips and usual.clips):
        return rare if rare.clips else usual
    totals = np.concatenate([chance * rare.totals, 1 - (1 - chance) * (1 - usual.totals)])
    return Group(rare.clips + usual.clips, totals)


@cache
def _noises() -> Group:
    random = np.random.default_rng(0)
    return _by_length([Clip.of(_noise(20 * RATE, random)) for _ in range(24)])


def _noise(length: int, random: Random) -> NDArray[np.float64]:
    """White to brown noise, perhaps with mains hum."""
    noise = lfilter([1], [1, -random.choice([0, 0.8, 0.98])], random.standard_normal(length))
    noise /= noise.std()
    if random.random() < 0.3:
        noise += np.tanh(2 * np.sin(np.arange(length) * random.uniform(0.018, 0.05))) * random.uniform(0, 3)
    return np.asarray(noise)
