"""What one cell of a label file means: a time, or a word for vocal or not."""

from __future__ import annotations

import re

_VOCAL = ("sing", "singing", "singer", "sung", "vocal", "vocals", "voice", "voiced", "vox", "voc")
_NOT_VOCAL = ("instrumental", "instr", "inst", "music", "silence", "silent", "sil", "unvoiced", "none")
_LABELS = {
    **dict.fromkeys([*_VOCAL, "v", "1", "true", "yes", "y", "on"], True),
    **dict.fromkeys([*_NOT_VOCAL, "nv", "0", "false", "no", "n", "off"], False),
    **{no + word: False for no in ("no", "non", "not") for word in _VOCAL},
}
_TIME = re.compile(
    r"(?:(?:(\d+):)?(\d+):(?=[0-5]?\d\b))?((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?) ?(?:s|sec)?", re.I
)
_GROUPED = re.compile(r"(\d{1,3})([ ,.'])(\d{3}(?!\2)[.,]\d+)")  # 1,070.5 and 1.070,5 leave no doubt.
_MAYBE_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")


def simplify(word: str) -> str:
    """Without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", word.casefold())


def is_label_word(cell: str) -> bool:
    return simplify(cell) in _LABELS and not simplify(cell).isdigit()


def is_time(cell: str) -> bool:
    return _TIME.fullmatch(cell.replace(",", ".").lstrip("+-")) is not None


def parse_label(cell: str) -> bool | None:
    """Whether the label means vocal; None for an empty cell."""
    if not cell:
        return None
    if flag := re.fullmatch(r"([01])(?:[.,]0+)?", cell):
        return flag[1] == "1"
    word = re.sub(r"(?<=[a-z]{3})\d+$", "", simplify(cell))  # "Vocal 2"
    if not is_label_word(word):
        raise ValueError(f"unknown label {cell[:40]!r}: write sing or nosing")
    return _LABELS[word]


class TimeParser:
    """Reads the times of one file, whose other cells show whether ``1,070`` could be a thousand."""

    def __init__(self) -> None:
        self._marks: set[str] = set()
        self._doubtful: dict[str, str] = {}

    def __call__(self, cell: str) -> float:
        if grouped := _GROUPED.fullmatch(cell):
            cell = grouped[1] + grouped[3]
        match = _TIME.fullmatch(cell.replace(",", ".").removeprefix("+"))
        if match is None:
            raise ValueError(f"{cell[:40]!r} is not a time: write seconds from the start, as 83.5 or 1:23.5")
        self._marks.update(mark for mark in ".," if mark in cell)
        if doubt := _MAYBE_GROUPED.fullmatch(cell):
            self._doubtful[doubt[1]] = cell
        if len(self._marks) == 2 and self._doubtful:
            example = self._doubtful.get(",") or self._doubtful["."]
            raise ValueError(f"the file uses both . and , in times, so {example} is in doubt: use only one")
        return float(match[1] or 0) * 3600 + float(match[2] or 0) * 60 + float(match[3])
