"""Reads and synthesises the audio for the long runs, and lists it in WORK/material.json. Needs no GPU."""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from training.material import VERSION
from vocalgate.train import derived
from vocalgate.train.clips import Cache, Pool
from vocalgate.train.corpus import Sources, find_free_sources, find_sources, load
from vocalgate.train.lineage import lineage

_AS_RECORDED = "songs", "valid", "unlabelled", "valid_unlabelled", "sung", "unscreened"


def listing(sources: Sources, cache: Cache, *, synthesise: bool) -> dict[str, Any]:
    """For each role, the pools in ``cache`` that hold its clips, and their places there."""

    def whole(pools: Iterable[Pool]) -> list[tuple[str, list[int]]]:
        return [(pool.key, list(range(len(pool.clips)))) for pool in pools]

    vocals, backings = (load(cache, sources, role) for role in ("vocals", "backings"))
    singers, bands = [singer for singer, _ in sources.karaoke()], [band for _, band in sources.karaoke()]
    more = derived.more_singers(cache, sources, vocals, synthesise) if sources.free else ()
    roles = {role: whole([load(cache, sources, role)]) for role in _AS_RECORDED} | {
        "singers": [(vocals.key, singers)],
        "bands": [(backings.key, bands)],
        "backings": [(backings.key, [i for i in range(len(backings.clips)) if i not in bands])],
        "vocals": whole([*derived.voices(cache, vocals), *more]),
        "rare_voices": whole(derived.rare_voices(cache, sources, vocals, synthesise)),
        "speech": whole(derived.talkers(cache, sources, synthesise)),
        "leads": whole(derived.solos(cache, sources, vocals) if synthesise else ()),
    }
    origin = lineage(sources, None, None, synthesise=synthesise, pretrained=["whisper"], self_taught=True)
    return {"version": VERSION, "free": sources.free, "lineage": origin, "roles": roles}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("folders", nargs="*", type=Path, help="more music, with or without labels")
    parser.add_argument("--corpus", type=Path)
    parser.add_argument("--gathered", type=Path)
    parser.add_argument("--instrumentals", type=Path, nargs="*", default=[])
    parser.add_argument("--synthesise", action="store_true")
    parser.add_argument("--free", action="store_true")
    given = parser.parse_args(arguments)
    if not given.free:
        sources = find_sources(given.folders, given.corpus, given.instrumentals, [], gathered=given.gathered)
    elif given.folders or given.instrumentals or not given.gathered:
        parser.error("--free takes --gathered, and no other music but --corpus")
    else:
        sources = find_free_sources(given.corpus, given.gathered)
    given.work.mkdir(parents=True, exist_ok=True)
    made = listing(sources, Cache(given.work), synthesise=given.synthesise)
    (given.work / "material.json").write_text(json.dumps(made), encoding="utf-8")


if __name__ == "__main__":
    main()
