"""Tells a label file's title from a mistyped first row, which would mute a phrase if it were dropped."""

from __future__ import annotations

import re
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import pairwise

from vocalgate.formats.label_cells import is_label_word, is_time

_DATE = re.compile(r"\b(?:\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:19|20)\d\d)\b")
_JOINT = re.compile(r"(?<=[^\W\d]{3})[^\w\s]*(?=\d)|(?<=\d)[^\w\s]*(?=[^\W\d]{3})")  # Of a word and a number.
# What programs and people write for a time that they do not have.
_NO_TIME = re.compile(r"nan|n/?a|null|none|inf|\W*", re.I)
_RANGE = re.compile(r"\W*\d+ ?(?:s|sec)? ?(?:to|-|\u2013) ?(?:\d+ ?(?:s|sec)?|end)(?: \w+)?|\d+ end", re.I)
_LIKE_DIGITS = str.maketrans("OoIl", "0011")
_COMMON_LABELS = ("sing", "singing", "nosing", "vocal", "voice", "instrumental")
_TITLE_WORDS = ("song", "string", "swing", "local", "single")  # Near to those, but no slips.


def looks_like_row(cells: Sequence[str]) -> bool:
    """Whether these cells have a row's shape, even with a slip in each of them."""
    text = " ".join(cells)
    if re.search(r"\d", text) and not re.search(r"[^\W\d]{2}", text):  # Numbers, and not one word.
        return True
    if _RANGE.fullmatch(text):
        return True
    if (
        len(cells) == 3
        and all(map(_NO_TIME.fullmatch, cells[:2]))
        and _is_like_label(cells[2].partition(" ")[0])
    ):
        return True
    words = re.findall(r"[^\s\-\u2013\u2014>()\[\]]+", _JOINT.sub(" ", _DATE.sub("date", text)))
    if not words:
        return False
    if len(words) > 1 and words[-1].isdigit() and _is_like_label(words[-2]):  # "Vocal 2"
        words.pop()
    if _has_fraction(words[0]) or (len(words) > 1 and all(map(_is_like_time, words[:2]))):
        return True
    if any(_has_fraction(a) and _has_fraction(b) for a, b in pairwise(words)):
        return True
    times = [word for word in words if _is_like_time(word)]
    if _is_like_label(words[-1]) and (times or re.match(r"\W*\d", words[0])):
        return True
    return _is_like_label(words[0]) and (len(times) > 1 or any(map(_has_fraction, times)))


def _is_like_time(word: str) -> bool:
    """A time, or one with a stray letter or with letters typed for digits."""
    digits = word.translate(_LIKE_DIGITS)
    if not re.search(r"\d", word):
        return re.fullmatch(r"[01]|[01]+[.,:][01]+", digits) is not None and word != "I"
    return is_time(digits) or len(re.findall(r"[^\W\d]", digits)) <= 1


def _has_fraction(word: str) -> bool:
    """Unlike a track's number or a year, and also where it has run into the next cell."""
    if not re.search(r"\d", word) or re.match(r"[vV]\d", word):  # Nor a version.
        return False
    return re.match(r"\W?(?:\w?\d+\w?|\w)?[.,:]+\w?\d", word.translate(_LIKE_DIGITS)) is not None


def _is_like_label(word: str) -> bool:
    bare = word.lower().rstrip("0123456789")
    return is_label_word(bare) or (
        bare not in _TITLE_WORDS and bool(get_close_matches(bare, _COMMON_LABELS, 1, 0.75))
    )
