"""Everything that a run draws its examples from, prepared once and cached."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from vocalgate.base.grid import probability_on_grid
from vocalgate.base.stage import Floats
from vocalgate.detection.model import Model
from vocalgate.detection.whole import detect
from vocalgate.train.clips import RATE, Cache, Clip, Pool, Random, fingerprint
from vocalgate.train.corpus import Sources, load
from vocalgate.train.material import leads, speech
from vocalgate.train.material.effects import piece_count, pieces, produce
from vocalgate.train.material.pitch import repitch

_SUNG = {"transposed": 0.4, "tuned": 0.2, "harmony": 0.28, "choir": 0.12}
_SPOKEN = {"transposed": 0.3, "chanted": 0.6, "harmony": 0.1}
_DRAWN_OUT = {"melodic": 0.85, "choir": 0.15}
# The teacher's share in a labelled song's target. It softens the labels' own slips and loose boundaries.
_TEACHER_SHARE = 0.4
# An accompaniment is meant to hold no voice, so the teacher's odds of one are cut to this share.
_ACCOMPANIMENT_ODDS = 0.15
_SHORTEST_BREAK_CELLS = 900


@dataclass(frozen=True)
class Pools:
    """Clips by kind. Any may be empty but ``songs``."""

    songs: list[Clip]
    taught: list[Clip]
    """Mixes labelled by the teacher."""
    karaoke: list[Clip]
    """Singers over their own accompaniments. In tune and in time, they hide better than in a remix."""
    vocals: list[Clip]
    speech: list[Clip]
    backings: list[Clip]
    breaks: list[Clip]
    """The instrumental stretches of songs: backings in the very styles that have singers."""
    leads: list[Clip]
    valid: list[Clip]
    key: str

    def hours(self) -> dict[str, float]:
        kinds = {kind: clips for kind, clips in vars(self).items() if isinstance(clips, list) and clips}
        return {
            kind: round(sum(len(c.samples) for c in clips) / RATE / 3600, 3) for kind, clips in kinds.items()
        }


def prepare(sources: Sources, cache: Cache, teacher: Model | None, *, synthesise: bool) -> Pools:
    """The material is seeded by its own name and not by the run, so that all runs share one cache."""
    if synthesise:
        leads.find_soundfont()
    keys = []

    def keep(pool: Pool) -> list[Clip]:
        keys.append(pool.key)
        return pool.clips

    def derive(name: str, source: Pool, make: Callable[[list[Clip], Random], Iterable[Clip]]) -> Pool:
        random = np.random.default_rng(zlib.crc32(name.encode()))
        return cache.pool(name, source.key, lambda: make(source.clips, random))

    songs, vocals, backings = (load(cache, sources, role) for role in ("songs", "vocals", "backings"))
    labelled, taught = keep(songs), []
    if teacher:
        opinions = keep(_teach(cache, songs, teacher))
        labelled = [_blend(clip, opinion) for clip, opinion in zip(labelled, opinions, strict=True)]
        taught = keep(_teach(cache, load(cache, sources, "unlabelled"), teacher))
        backings = _teach_some(cache, backings, [band for _, band in sources.karaoke()], teacher)
    pairs = [(vocals.clips[singer], backings.clips[band]) for singer, band in sources.karaoke()]
    both = Pool([], fingerprint(vocals.key, backings.key))
    spoken, solos = [], []
    if synthesise:
        nothing = Pool([], "")
        talk = derive("talk", nothing, lambda _, r: speech.speak(70, r, pace=(0.65, 1.1)))
        drawl = derive("drawl", nothing, lambda _, r: speech.speak(50, r, pace=(1.5, 2.8)))
        spoken = keep(derive("rap", talk, lambda c, r: _variants(c, r, 1.5, 2.5, _SPOKEN)))
        spoken = spoken + keep(derive("sung-words", drawl, lambda c, r: _variants(c, r, 0, 4, _DRAWN_OUT)))
        played = derive("played", vocals, lambda c, r: leads.play(400, c, r))
        solos = keep(derive("leads", played, lambda c, r: _variants(c, r, 1.3, 0.3, _SUNG)))
    return Pools(
        songs=labelled + keep(derive("remastered", songs, lambda c, r: _remaster(c, r, 0.7))),
        taught=taught,
        karaoke=keep(derive("karaoke", both, lambda _, r: _accompanied(pairs, r))),
        vocals=keep(vocals) + keep(derive("produced", vocals, lambda c, r: _variants(c, r, 2.5, 1.5, _SUNG))),
        speech=spoken,
        backings=keep(backings) + keep(derive("reworked", backings, lambda c, r: _remaster(c, r, 0.25))),
        breaks=[part for clip in labelled + taught for part in _breaks(clip)],
        leads=solos,
        valid=keep(load(cache, sources, "valid")),
        key=fingerprint(keys),
    )


def _variants(
    clips: list[Clip], random: Random, own: float, repitched: float, styles: dict[str, float]
) -> Iterator[Clip]:
    """Produced pieces: ``own`` times the clips' length at their own pitch, and ``repitched`` times not."""
    changed = (
        repitch(piece, random, styles) for piece in pieces(clips, piece_count(clips, repitched), random)
    )
    for piece in chain(pieces(clips, piece_count(clips, own), random), changed):
        yield produce(piece, random)


def _remaster(clips: list[Clip], random: Random, times: float) -> Iterator[Clip]:
    return (
        produce(piece, random, strength=0.5) for piece in pieces(clips, piece_count(clips, times), random)
    )


def _accompanied(pairs: list[tuple[Clip, Clip]], random: Random) -> Iterator[Clip]:
    """Each pair mixed at a few balances, most of them with the voice under the band."""
    for voice, band in pairs:
        cells = min(len(voice.target), len(band.target))
        voice, band = voice.cut(0, cells), band.cut(0, cells)
        for decibels in random.uniform([-9, -4, 0], [-4, 0, 5]):
            audio = voice.audio * (10 ** (decibels / 20) / voice.level) + band.audio / band.level
            yield produce(Clip.of(audio, np.maximum(voice.target, band.target)), random, strength=0.4)


def _teach_some(cache: Cache, pool: Pool, places: list[int], teacher: Model) -> Pool:
    """For karaoke accompaniments, of which many hold backing singers and so are no true negatives."""
    some = _teach(cache, Pool([pool.clips[i] for i in places], fingerprint(pool.key, places)), teacher)
    taught = dict(zip(places, map(_doubted, some.clips), strict=True))
    key = fingerprint(some.key, _ACCOMPANIMENT_ODDS)
    return Pool([taught.get(i, clip) for i, clip in enumerate(pool.clips)], key)


def _doubted(clip: Clip) -> Clip:
    voice = _ACCOMPANIMENT_ODDS * clip.target
    return Clip(clip.samples, voice / (voice + 1 - clip.target), clip.level)


def _teach(cache: Cache, pool: Pool, teacher: Model) -> Pool:
    def label(clip: Clip) -> Floats:
        return probability_on_grid(detect(clip.samples, RATE, model=teacher))

    return cache.relabelled(pool, teacher.digest, label)


def _blend(clip: Clip, opinion: Clip) -> Clip:
    return Clip(clip.samples, clip.target + _TEACHER_SHARE * (opinion.target - clip.target), clip.level)


def _breaks(clip: Clip) -> Iterator[Clip]:
    edges = np.flatnonzero(np.diff(clip.target < 0.15, prepend=False, append=False)).reshape(-1, 2)
    for first, last in edges.tolist():
        if last - first >= _SHORTEST_BREAK_CELLS:
            # The first half second may still hold the last word's echo.
            part = clip.cut(first + 50, last - 20)
            yield Clip(part.samples, np.zeros_like(part.target), max(1.0, float(part.samples[::16].std())))
