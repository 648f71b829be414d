"""Which tracks of a library may be instrumental versions of which, going by their tags and names."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mutagen

MOST_SECONDS_APART = 10.0
# Untagged rips are all called "Track 01".
_MOST_CANDIDATES = 8

_MARK = re.compile(
    r"(?<![^\W_])(instrumenta(l|le|ls|les)|strumentale|instr?|karaoke|backing.?tracks?|off.?vocals?"
    r"|(no|without).?(vocals?|vox)|инструментал|минус(овка)?)(?![^\W_])( (version|ver|mix|edit)\b)?"
    r"|伴奏版?|カラオケ|インスト(ゥルメンタル)?|オフボーカル"
)
_BRACKETED = re.compile(r"[(\[{【〈<][^)\]}】〉>]*[)\]}】〉>]")
_EXTRAS = re.compile(r"\s(feat|ft|featuring)\b.*?(?= - |$)|( -)? (\d{4} )?remaster(ed)?\b[^-]*")
_TRACK_NUMBER = re.compile(r"^(\d{1,2}-)?[a-d]?\d{1,3}[ .)-]+(?=.*\w)")
_DASH = re.compile(r"\s-\s")
_LETTERS = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "æ": "ae", "œ": "oe", "_": " ", "&": " and ", "\u2013": "-", "\u2014": "-"}
)
# ID3, Vorbis and APE, MP4, and ASF.
_FIELDS = {
    "title": ("TIT2", "title", "©nam", "Title"),
    "artist": ("TPE1", "artist", "©ART", "Author"),
    "album": ("TALB", "album", "©alb", "WM/AlbumTitle"),
}


@dataclass(frozen=True)
class Recording:
    path: Path
    titles: frozenset[str]
    """What its tag and its name reduce to."""
    artist: str
    """Empty if unknown."""
    marks: int
    """2 if its title or name says instrumental, 1 if only its album or folder does, and else 0."""
    seconds: float
    """As its header states it, or NaN."""


def propose(files: Sequence[Path]) -> dict[Path, tuple[Path, ...]]:
    """For each original that has any, its likely instrumentals, the closest in length first."""
    tracks = [describe(file) for file in files]
    marked = defaultdict[str, list[Recording]](list)
    for track in tracks:
        for title in track.titles if track.marks else ():
            marked[title].append(track)
    proposals = {}
    for track in tracks:
        namesakes = {other for title in track.titles for other in marked.get(title, ())}
        gaps = sorted(
            (_gap(track, other), other.path)
            for other in namesakes
            if other.marks > track.marks and _same_artist(track.artist, other.artist)
        )
        if paths := [path for gap, path in gaps if gap <= MOST_SECONDS_APART]:
            proposals[track.path] = tuple(paths[:_MOST_CANDIDATES])
    return proposals


def describe(path: Path) -> Recording:
    tags, seconds = _read_header(path)
    name = _latin(path.stem)
    # A title may hold a dash or start with a number, so the name counts in each of its readings.
    bare = _plain(name)
    parts = [part for part in _DASH.split(_TRACK_NUMBER.sub("", bare)) if _key(part)] or [""]
    readings = bare, " ".join(parts), parts[-1], _TRACK_NUMBER.sub("", parts[-1])
    titles = {_key(text) for text in (_plain(tags["title"]), *readings)}
    artist = _plain(tags["artist"]) or (parts[0] if len(parts) > 1 else "")
    own = _MARK.search(name) or _MARK.search(tags["title"])
    shared = _MARK.search(tags["album"]) or _MARK.search(_latin(path.absolute().parent.name))
    return Recording(path, frozenset(titles - {""}), _key(artist), 2 if own else int(bool(shared)), seconds)


def _read_header(path: Path) -> tuple[dict[str, str], float]:
    try:
        file: Any = mutagen.File(path) if path.is_file() else None
        # Without a Xing header an MP3's length is a guess, and raw AAC's always is.
        guessed = getattr(file.info, "bitrate_mode", None) == 0 or path.suffix.lower() in (".aac", ".adts")
        seconds = math.nan if guessed else file.info.length or math.nan
        tags = {key.lower(): value for key, value in (file.tags or {}).items()}
    except Exception:  # Whatever is wrong with the tags, the name may do. Decoding reports a bad file.
        tags, seconds = {}, math.nan

    def text(keys: tuple[str, ...]) -> str:
        value = next((tags[key.lower()] for key in keys if tags.get(key.lower())), "")
        return _latin(str(value[0] if isinstance(value, list) else value))

    return {field: text(keys) for field, keys in _FIELDS.items()}, seconds


def _latin(text: str) -> str:
    """In lower case, and without the accents of Latin letters. Other scripts stay as they are."""
    split = unicodedata.normalize("NFKD", text[:500].casefold())
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", split)).translate(_LETTERS)


def _plain(text: str) -> str:
    return _EXTRAS.sub("", _MARK.sub("", _BRACKETED.sub("", text)))


def _key(text: str) -> str:
    return re.sub(r"\W", "", text)


def _same_artist(first: str, second: str) -> bool:
    """One may add a guest or a "The", or be unknown."""
    return first in second or second in first


def _gap(first: Recording, second: Recording) -> float:
    gap = abs(first.seconds - second.seconds)
    return MOST_SECONDS_APART if math.isnan(gap) else gap
