"""The prepared audio, and what the teachers that learnt from it say of it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from vocalgate.train.clips import Cache, Clip
from vocalgate.train.pools import FREE_EMPHASIS, Pools, accompanied, breaks
from vocalgate.train.teaching import blended, holds_voice, known_as_sung

VERSION = 1
TO_LABEL = "songs", "unlabelled", "valid_unlabelled", "sung", "unscreened", "bands"
"""The roles that a teacher gives its opinion of."""


class Material:
    """A work folder. A run starts only from what is in it, so a free one stays free."""

    def __init__(self, work: Path) -> None:
        listed = json.loads((work / "material.json").read_text(encoding="utf-8"))
        if listed["version"] != VERSION:
            raise SystemExit(f"{work}: another version prepared this; run training.prepare again")
        read = cache(Cache(work).read)
        self.work = work
        self.free: bool = listed["free"]
        self.lineage: dict[str, Any] = listed["lineage"]
        self.roles: dict[str, list[Clip]] = {
            role: [read(key).clips[i] for key, places in parts for i in places]
            for role, parts in listed["roles"].items()
        }

    def opinions(self, role: str, teachers: Sequence[str]) -> list[Clip]:
        """The role's clips, with the mean of the teachers' probabilities as their targets."""
        clips, total = self.roles[role], np.float32(0)
        for teacher in teachers:
            with np.load(self.work / f"{teacher}.npz") as said:
                total = total + said[role].astype(np.float32)
        targets = np.split(np.asarray(total / len(teachers)), np.cumsum([len(clip.target) for clip in clips]))
        return [Clip(c.samples, target, c.level) for c, target in zip(clips, targets[:-1], strict=True)]

    def pools(self, teachers: Sequence[str]) -> Pools:
        """Without teachers, only the audio whose truth is known."""
        roles = self.roles
        songs, valid, unscreened = roles["songs"], roles["valid"], roles["unscreened"]
        taught, sung, karaoke = [], [], []
        if teachers:
            said = {role: self.opinions(role, teachers) for role in TO_LABEL}
            songs, valid = list(map(blended, songs, said["songs"])), valid + said["valid_unlabelled"]
            taught = said["unlabelled"] + list(filter(holds_voice, said["unscreened"]))
            unscreened = [
                c for c, o in zip(unscreened, said["unscreened"], strict=True) if not holds_voice(o)
            ]
            sung = list(map(known_as_sung, roles["sung"], said["sung"]))
            pairs = list(zip(roles["singers"], said["bands"], strict=True))
            karaoke = list(accompanied(pairs, np.random.default_rng(0)))
        return Pools(
            songs=songs,
            taught=taught,
            sung=sung,
            karaoke=karaoke,
            vocals=roles["vocals"],
            rare_voices=roles["rare_voices"],
            speech=roles["speech"],
            backings=roles["backings"] + unscreened,
            breaks=[part for clip in songs + taught for part in breaks(clip)],
            leads=roles["leads"],
            valid=valid,
            emphasis=FREE_EMPHASIS if self.free else {},
            key="",
        )
