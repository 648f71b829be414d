"""The voices and instruments that are made from the recordings, or synthesised."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np
import soxr
from scipy.ndimage import maximum_filter1d

from vocalgate.train.clips import GRID, RATE, Cache, Clip, Pool, Random
from vocalgate.train.corpus import Sources, load
from vocalgate.train.material import leads, notes, singing, speech, vocoder
from vocalgate.train.material.effects import piece_count, pieces, produce
from vocalgate.train.material.pitch import repitch

_SUNG = {"transposed": 0.4, "tuned": 0.2, "harmony": 0.28, "choir": 0.12}
_SPOKEN = {"transposed": 0.3, "chanted": 0.6, "harmony": 0.1}
_DRAWN_OUT = {"melodic": 0.85, "choir": 0.15}
_BACKED = {"harmony": 0.8, "choir": 0.2}
_NOTHING = Pool([], "")
_LONGEST_PAUSE_CELLS = 300


def derive(
    cache: Cache, name: str, source: Pool, make: Callable[[list[Clip], Random], Iterable[Clip]]
) -> Pool:
    """The pool that ``make`` gives, seeded by its name alone, so that all runs share one cache."""
    random = np.random.default_rng(zlib.crc32(name.encode()))
    return cache.pool(name, source.key, lambda: make(source.clips, random))


def without_long_pauses(cache: Cache, stems: Pool) -> Pool:
    """A stem may be silent nearly throughout, and then most remixes of it would hold no voice."""

    def shortened(clip: Clip) -> Clip:
        kept = maximum_filter1d(clip.target > 0.5, _LONGEST_PAUSE_CELLS)
        return Clip(clip.samples[np.repeat(kept, GRID)], clip.target[kept], clip.level)

    return derive(cache, "shortened", stems, lambda clips, _: map(shortened, clips))


def voices(cache: Cache, vocals: Pool) -> Iterator[Pool]:
    """Bare singing, as it is and as a producer might treat it."""
    yield vocals
    yield derive(cache, "produced", vocals, lambda c, r: _variants(c, r, 1.6, 0.6, _SUNG))


def more_singers(cache: Cache, sources: Sources, vocals: Pool, synthesise: bool) -> Iterator[Pool]:
    """For sources that hold only minutes of bare singing: more takes of that, and speakers made to sing."""
    yield derive(cache, "retakes", vocals, lambda c, r: _variants(c, r, 4, 10, _SUNG))
    yield derive(cache, "sung-speech", load(cache, sources, "speech"), lambda c, r: _made_to_sing(c, r, 3))
    if synthesise:
        yield derive(cache, "sung-talk", _talk(cache), lambda c, r: _made_to_sing(c, r, 7))


def more_bands(cache: Cache, backings: Pool) -> Pool:
    """For sources with few bands: their music much slower or faster, and some of it backwards."""

    def replayed(clips: list[Clip], random: Random) -> Iterator[Clip]:
        for piece in pieces(clips, piece_count(clips, 0.7), random):
            audio = soxr.resample(piece.audio, RATE * 2 ** random.uniform(-0.6, 1), RATE)
            yield Clip.of(audio[::-1] if random.random() < 0.35 else audio)

    return derive(cache, "replayed", backings, replayed)


def talkers(cache: Cache, sources: Sources, synthesise: bool) -> Iterator[Pool]:
    """Speech and rap."""
    yield derive(cache, "spoken", load(cache, sources, "speech"), lambda c, r: _variants(c, r, 1, 1, _SPOKEN))
    if synthesise:
        drawl = derive(cache, "drawl", _NOTHING, lambda _, r: speech.speak(30, r, pace=(1.5, 2.8)))
        yield derive(cache, "rap", _talk(cache), lambda c, r: _variants(c, r, 1.5, 2, _SPOKEN))
        yield derive(cache, "sung-words", drawl, lambda c, r: _variants(c, r, 0, 3, _DRAWN_OUT))


def rare_voices(cache: Cache, sources: Sources, vocals: Pool, synthesise: bool) -> Iterator[Pool]:
    """The kinds that songs hold too seldom to learn from: choirs, held notes, screams, whispers, robots."""
    choirs = without_long_pauses(cache, load(cache, sources, "rare_voices"))
    yield derive(cache, "choirs", choirs, lambda c, r: _variants(c, r, 0.8, 0, {}))
    if not synthesise:
        return
    vowels = derive(cache, "vowels", vocals, _vowels)
    yield derive(cache, "held", vowels, lambda c, r: _performed(c, r, 200, sung=True))
    samples = load(cache, sources, "sung_notes")
    yield derive(cache, "sampled-voices", samples, lambda c, r: _performed(c, r, 90, sung=True))
    yield derive(cache, "vocoded", vocals, _vocoded)


def solos(cache: Cache, sources: Sources, vocals: Pool) -> Iterator[Pool]:
    """Lead instruments that resemble a voice."""
    played = derive(cache, "played", vocals, lambda c, r: leads.play(320, c, r))
    yield derive(cache, "leads", played, lambda c, r: _variants(c, r, 1.2, 0.15, _SUNG))
    samples = load(cache, sources, "played_notes")
    yield derive(cache, "sampled-leads", samples, lambda c, r: _performed(c, r, 170, sung=False))


def _talk(cache: Cache) -> Pool:
    return derive(cache, "talk", _NOTHING, lambda _, r: speech.speak(40, r, pace=(0.65, 1.1)))


def _made_to_sing(clips: list[Clip], random: Random, times: float) -> Iterator[Clip]:
    for _ in range(piece_count(clips, times)):
        sung = singing.sing(clips, random)
        yield produce(repitch(sung, random, _BACKED) if random.random() < 0.15 else sung, random)


def _vowels(clips: list[Clip], random: Random) -> Iterator[Clip]:
    return (vowel for piece in pieces(clips, 200, random) for vowel in notes.vowels(piece, 6, random))


def _performed(single: list[Clip], random: Random, count: int, *, sung: bool) -> Iterator[Clip]:
    return (produce(notes.perform(single, random, sung=sung), random) for _ in range(count if single else 0))


def _vocoded(clips: list[Clip], random: Random) -> Iterator[Clip]:
    for piece in pieces(clips, 100, random):
        yield produce((vocoder.whisper if random.random() < 0.45 else vocoder.robot)(piece, random), random)


def _variants(
    clips: list[Clip], random: Random, own: float, repitched: float, styles: dict[str, float]
) -> Iterator[Clip]:
    """Produced pieces: ``own`` times the clips' length at their own pitch, and ``repitched`` times not."""
    changed = (
        repitch(piece, random, styles) for piece in pieces(clips, piece_count(clips, repitched), random)
    )
    for piece in chain(pieces(clips, piece_count(clips, own), random), changed):
        yield produce(piece, random)


def remaster(clips: list[Clip], random: Random, times: float) -> Iterator[Clip]:
    return (
        produce(piece, random, strength=0.5) for piece in pieces(clips, piece_count(clips, times), random)
    )
