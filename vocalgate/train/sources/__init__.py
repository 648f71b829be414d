"""The public music that training can gather. ``sources.toml`` lists it, with its terms and credit."""

from __future__ import annotations

import tomllib
from dataclasses import dataclass
from pathlib import Path

INSTRUMENTALS = "instrumentals"
"""The folder of the excerpts that ``instrumentals.csv`` names, whichever source they are from."""


@dataclass(frozen=True, kw_only=True)
class PublicSource:
    """One table of ``sources.toml``, which explains the fields."""

    name: str
    what: str
    credit: str
    terms: str
    free: bool = False
    repository: str
    commit: str
    files: str
    labels: str = ""
    """The suffix of the file beside each recording whose rows start with a sung stretch's two times."""
    lyrics: str = ""
    """The folder that has a text file for each recording with words."""
    role: str
    every: int = 1
    hold_out: str


def public_sources() -> list[PublicSource]:
    tables = tomllib.loads(Path(__file__).with_name("sources.toml").read_text("utf-8"))
    return [PublicSource(name=name, **table) for name, table in tables.items() if name != "version"]
