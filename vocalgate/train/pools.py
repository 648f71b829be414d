"""Everything that a run draws its examples from, prepared once and cached."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from vocalgate.base.timeline import runs
from vocalgate.train import derived
from vocalgate.train.clips import RATE, Cache, Clip, Pool, Random, fingerprint
from vocalgate.train.corpus import Sources, load
from vocalgate.train.derived import derive, remaster
from vocalgate.train.material import leads
from vocalgate.train.material.effects import produce
from vocalgate.train.teaching import Teacher, blended, is_backing, is_song, known_as_sung

_SHORTEST_BREAK_CELLS = 900
# The free songs and singers last minutes, and the backings hours.
_FREE_EMPHASIS = {
    "songs": 0.25,
    "karaoke": 0.5,
    "taught": 0.7,
    "remix": 2,
    "instrumental": 1.5,
    "speech": 2.2,
    "rare_voices": 0.3,
}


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
    sung: list[Clip] = field(default_factory=list)
    """Excerpts that are known to be sung, timed by the teacher."""
    rare_voices: list[Clip] = field(default_factory=list)
    emphasis: Mapping[str, float] = field(default_factory=dict)
    """Factors for the share of each kind of example, and of speech and rare voices among the voices."""

    def hours(self) -> dict[str, float]:
        kinds = {kind: clips for kind, clips in vars(self).items() if isinstance(clips, list) and clips}
        return {
            kind: round(sum(len(c.samples) for c in clips) / RATE / 3600, 3) for kind, clips in kinds.items()
        }


def prepare(sources: Sources, cache: Cache, teacher: Teacher | None, *, synthesise: bool) -> Pools:
    """Read the sources, have the teacher label them, and make what is derived from them."""
    if synthesise:
        leads.find_soundfont()
    keys: list[str] = []

    def keep(*pools: Pool) -> list[Clip]:
        keys.extend(pool.key for pool in pools)
        return [clip for pool in pools for clip in pool.clips]

    songs, vocals, backings = (load(cache, sources, role) for role in ("songs", "vocals", "backings"))
    singers, bands = [singer for singer, _ in sources.karaoke()], [band for _, band in sources.karaoke()]
    accompaniments = _some(backings, bands)
    labelled, taught, sung = keep(songs), [], []
    valid = keep(load(cache, sources, "valid"))
    unscreened = load(cache, sources, "unscreened")
    if teacher:
        labelled = list(map(blended, labelled, keep(teacher.label(songs))))
        taught = keep(teacher.label(load(cache, sources, "unlabelled")))
        excerpts = load(cache, sources, "sung")
        sung = list(map(known_as_sung, excerpts.clips, keep(teacher.label(excerpts))))
        # Many karaoke accompaniments hold backing singers, so they serve only under their own singer.
        accompaniments = teacher.label(accompaniments)
        backings = _some(backings, [i for i in range(len(backings.clips)) if i not in bands])
        valid += keep(teacher.label(load(cache, sources, "valid_unlabelled")))
        opinions = keep(teacher.label(unscreened))
        taught += filter(is_song, opinions)
        unscreened = _some(unscreened, [i for i, opinion in enumerate(opinions) if is_backing(opinion)])
    if unscreened.clips:
        backings = Pool(backings.clips + unscreened.clips, fingerprint(backings.key, unscreened.key))
    pairs = list(zip(_some(vocals, singers).clips, accompaniments.clips, strict=True))
    both = Pool([], fingerprint(vocals.key, accompaniments.key))
    vocals = derived.without_long_pauses(cache, vocals)
    more = derived.more_singers(cache, sources, vocals, synthesise) if sources.free else ()
    more_bands = [derived.more_bands(cache, backings)] if sources.free else []
    return Pools(
        songs=labelled + keep(derive(cache, "remastered", songs, lambda c, r: remaster(c, r, 0.7))),
        taught=taught,
        sung=sung,
        karaoke=keep(
            derive(
                cache,
                "karaoke",
                both,
                lambda _, r: (produce(c, r, strength=0.4) for c in accompanied(pairs, r)),
            )
        ),
        vocals=keep(*derived.voices(cache, vocals), *more),
        rare_voices=keep(*derived.rare_voices(cache, sources, vocals, synthesise)),
        speech=keep(*derived.talkers(cache, sources, synthesise)),
        backings=keep(
            backings, derive(cache, "reworked", backings, lambda c, r: remaster(c, r, 0.25)), *more_bands
        ),
        breaks=[part for clip in labelled + taught for part in breaks(clip)],
        leads=keep(*derived.solos(cache, sources, vocals)) if synthesise else [],
        valid=valid,
        emphasis=_FREE_EMPHASIS if sources.free else {},
        key=fingerprint(keys),
    )


def _some(pool: Pool, places: list[int]) -> Pool:
    return Pool([pool.clips[i] for i in places], fingerprint(pool.key, places))


def accompanied(pairs: list[tuple[Clip, Clip]], random: Random) -> Iterator[Clip]:
    """Each pair mixed at a few balances, most of them with the voice under the band."""
    for voice, band in pairs:
        cells = min(len(voice.target), len(band.target))
        voice, band = voice.cut(0, cells), band.cut(0, cells)
        for decibels in random.uniform([-9, -4, 0], [-4, 0, 5]):
            audio = voice.audio * (10 ** (decibels / 20) / voice.level) + band.audio / band.level
            yield Clip.of(audio, np.maximum(voice.target, band.target))


def breaks(clip: Clip) -> Iterator[Clip]:
    """The long stretches without a voice."""
    edges = runs(clip.target < 0.15)
    for first, last in edges.tolist():
        if last - first >= _SHORTEST_BREAK_CELLS:
            # The first half second may still hold the last word's echo.
            part = clip.cut(first + 50, last - 20)
            yield Clip(part.samples, np.zeros_like(part.target), max(1.0, float(part.samples[::16].std())))
