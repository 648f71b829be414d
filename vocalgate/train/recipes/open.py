"""``live``'s network for the free sources, whose few singers must be bent further to stand for all others."""

from __future__ import annotations

from dataclasses import replace

from vocalgate.train.augment import Bending
from vocalgate.train.recipes import live

RECIPE = replace(
    live.RECIPE,
    description="Live's network, trained only on sources that allow commercial use.",
    bending=Bending(semitones=6, tempo_octaves=0.4, ripple_db=3.5, notches=2),
    shares={**live.RECIPE.shares, "songs": 0.08, "buried": 0.2},
    steadiness=0.5,
    free_only=True,
)
