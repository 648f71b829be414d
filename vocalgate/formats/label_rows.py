"""Rows of ``start end label`` as people and their programs save them. What is in doubt is refused, by line."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from vocalgate.limits import MAX_LABEL_SECONDS

_VOCAL = "sing singing singer sung vocal vocals voice voiced vox voc v 1 true yes y on"
_NOT_VOCAL = "instrumental instr inst music silence silent sil unvoiced none nv 0 false no n off"
_LABELS = dict.fromkeys(_VOCAL.split(), True) | dict.fromkeys(_NOT_VOCAL.split(), False)
_LABELS |= {no + word: False for no in ("no", "non", "not") for word in _VOCAL.split()[:10]}

_COLUMN_NAMES = {
    "start": "start starttime begin begintime beginning onset from in tmin",
    "end": "end endtime stop stoptime offset to out finish tmax",
    "length": "duration length dur",
    "label": "label labels class type tag text name annotation value vocal",
}
_ROLES = {name: role for role, names in _COLUMN_NAMES.items() for name in names.split()}
_UNITS = {"": 1, "s": 1, "sec": 1, "secs": 1, "seconds": 1, "ms": 1000, "msec": 1000, "milliseconds": 1000}
_HEADING = re.compile(rf"({'|'.join(_ROLES)})(?:in)?({'|'.join(_UNITS)})")
_TIME = re.compile(
    r"(?:(?:(\d+):)?(\d+):(?=[0-5]?\d\b))?((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?) ?(?:s|sec)?", re.I
)
_STARTS_WITH_NUMBER = re.compile(r"""[\s"',;|]*[-+]?[.,]?\d""")
_ORDERS = (("start", "end", "label"), ("label", "start", "end"))
_MAX_LINE = 1000
_MAX_ROWS = 200_000


class Row(NamedTuple):
    start: float
    end: float
    vocal: bool
    line: int


class _Column(NamedTuple):
    role: str | None
    per_second: int = 1


def parse_rows(text: str) -> list[Row]:
    rows: list[Row] = []
    columns: list[_Column] | None = None
    title = None  # The first line that was passed over as a title: an error after all if no table follows.
    for number, raw in enumerate(re.finditer(r"^.*$", text, re.MULTILINE), 1):
        line = unicodedata.normalize("NFKC", raw[0][: _MAX_LINE + 1]).replace("\u200b", "")
        # Audacity puts a label's frequency range on a line that starts with a backslash.
        if not line.strip(" \t,;|\"'-=") or line.lstrip().startswith(("\\", "//")):
            continue
        try:
            if heading := _parse_heading(line):
                columns = heading
            elif line.lstrip(' \t"').startswith("#"):
                continue
            elif len(line) > _MAX_LINE or len(rows) == _MAX_ROWS:
                raise ValueError(f"past the limit of {_MAX_ROWS} rows of {_MAX_LINE} characters")
            elif rows or columns or _may_be_row(line):
                rows.append(Row(*_parse_row(line, columns), number))
            elif _split(line.lower())[:2] == ["time", "probability"]:
                raise ValueError("a table of frames cannot be read back; use the .lab, .json or .npz")
            else:
                title = title or f"line {number}: expected 'start end label', not {line.strip()[:40]!r}"
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
    if title and not rows and not columns:
        raise ValueError(title)
    return rows


def _may_be_row(line: str) -> bool:
    """Tell a row, even a mistyped one, from a title: dropping a row unnoticed would mute a phrase."""
    cells = [cell for cell in _split(line) if cell]
    times = sum(_TIME.fullmatch(cell.replace(",", ".").lstrip("+-")) is not None for cell in cells)
    if not cells or (_key(cells[-1]) in _LABELS and not cells[-1].isdigit()):
        return times > 0 or _STARTS_WITH_NUMBER.match(line) is not None
    if _STARTS_WITH_NUMBER.match(line):
        return times >= 2 or not re.search(r"[^\W\d]{2}", line)
    return times >= 2 and _key(cells[0]) in _LABELS


def _split(line: str) -> list[str]:
    """The cells, by the strongest separator present. A comma is one only where it is no decimal comma."""
    line = re.sub(r"\s#.*", "", line)
    line = re.sub(r'"\s*(\d+),(\d+)\s*"', r"\1.\2", line)
    line = re.sub(r"(?<=\d) *(?:-+>|\u2013| - ) *(?=\d)", " ", line)
    if re.search(r"[\t;|]", line.strip(" \t;|")):
        cells = re.split(r"[\t;|]", line)
    elif "," in line and not re.match(r"\s*[\d:]*[.,]?\d+ ?s? +[\d:]*[.,]?\d", line):
        cells = line.split(",")
    else:
        cells = line.strip(" \t;|").split()
    return [cell.strip(" \t\"'\u201c\u201d\u2018\u2019,") for cell in cells]


def _key(word: str) -> str:
    return re.sub(r"[\W_]", "", word.casefold())


def _parse_heading(line: str) -> list[_Column] | None:
    if _STARTS_WITH_NUMBER.match(line):
        return None
    # Join "start time (s)" into one word, for a header that is separated by spaces.
    line = re.sub(r"(?i) +(?=time\b|\(|\[)", "", line.lstrip("# "))
    matches = [_HEADING.fullmatch(_key(cell)) for cell in _split(line)]
    columns = [_Column(_ROLES[m[1]], _UNITS[m[2]]) if m else _Column(None) for m in matches]
    roles = {column.role for column in columns}
    if "start" in roles and roles & {"end", "length"}:
        return columns
    if re.search(r"(?i)(start|begin|onset)\W?\(?(sample|frame|min|beat|bar)", line):
        raise ValueError("times must be in seconds or milliseconds")
    return None


def _parse_row(line: str, columns: list[_Column] | None) -> tuple[float, float, bool]:
    cells = _split(line)
    if columns is None or len(cells) != len(columns):
        # Tabs that align a table leave empty cells, and a typed row may mix tabs with spaces.
        cells = [part for cell in cells for part in re.split(r"(?<=\d),? +(?!s\b|sec\b)", cell) if part]
        columns = _fit_columns(cells, columns)
    found: dict[str | None, tuple[str, int]] = {}
    for cell, column in zip(cells, columns, strict=False):
        found.setdefault(column.role, (cell, column.per_second))
    if "start" not in found or not found.keys() & {"end", "length"}:
        raise ValueError(f"expected 'start end label', not {line.strip()[:40]!r}")
    start = _parse_time(*found["start"])
    end = _parse_time(*found["end"]) if "end" in found else start + _parse_time(*found["length"])
    if end < start:
        raise ValueError(f"ends at {end:g} s, before it starts at {start:g} s")
    if end > MAX_LABEL_SECONDS:
        raise ValueError(
            f"{end:g} s is past the limit of {MAX_LABEL_SECONDS // 3600} hours; times are seconds"
        )
    label = found.get("label", ("", 1))[0]
    if not label and any(_key(cell) in _LABELS for cell in cells if not _STARTS_WITH_NUMBER.match(cell)):
        label = next(cell for cell in cells if _key(cell) in _LABELS and not _STARTS_WITH_NUMBER.match(cell))
    return start, end, _parse_label(label)


def _fit_columns(cells: list[str], columns: list[_Column] | None) -> list[_Column]:
    """The columns of a row that has no header, or not its header's width. Joins a label of several words."""
    if columns is None:
        label_first = (
            len(cells) == 3 and not _STARTS_WITH_NUMBER.match(cells[0]) and _key(cells[0]) in _LABELS
        )
        return _fit_columns(cells, [_Column(role) for role in _ORDERS[label_first]])
    while columns[0].role is None and len(cells) < len(columns):
        columns = columns[1:]
    while columns[-1].role is None and len(cells) != len(columns):
        columns = columns[:-1]
    if len(cells) > len(columns):
        if columns[-1].role != "label" or any(map(_STARTS_WITH_NUMBER.match, cells[len(columns) - 1 :])):
            raise ValueError(
                f"{len(cells)} values where {len(columns)} were expected: name the columns in a header, "
                "and do not use commas both as decimal marks and between values"
            )
        cells[len(columns) - 1 :] = [" ".join(cells[len(columns) - 1 :])]
    return columns


def _parse_time(cell: str, per_second: int) -> float:
    match = _TIME.fullmatch(cell.replace(",", ".").removeprefix("+"))
    if match is None:
        raise ValueError(f"{cell[:40]!r} is not a time: write seconds from the start, as 83.5 or 1:23.5")
    return (float(match[1] or 0) * 3600 + float(match[2] or 0) * 60 + float(match[3])) / per_second


def _parse_label(label: str) -> bool:
    """A row with no label marks a vocal, as a region does that was dragged out in Audacity and not named."""
    key = re.sub(r"(?<=[a-z]{3})\d+$", "", _key(re.sub(r"^([01])[.,]0+$", r"\1", label)))  # "Vocal 2"
    if label and (key not in _LABELS or re.match(r"[-+.]\d|\d[.,]\d*[1-9]", label)):
        raise ValueError(f"unknown label {label[:40]!r}: write sing or nosing")
    return _LABELS.get(key, True)
