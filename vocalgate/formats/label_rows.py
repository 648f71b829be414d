"""Rows of ``start end label`` as people and programs save them. What is in doubt is refused, by line."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

from vocalgate.base.limits import MAX_LABEL_LINE, MAX_LABEL_ROWS, MAX_LABEL_SECONDS
from vocalgate.formats.label_cells import TimeParser, is_label_word, parse_label, simplify
from vocalgate.formats.label_titles import looks_like_row

_COLUMN_NAMES = {
    "start": "start starttime begin begintime beginning onset from in tmin",
    "end": "end endtime stop stoptime offset to out finish tmax",
    "length": "duration length dur",
    "label": "label labels class type tag text name annotation value vocal",
}
_ROLES = {name: role for role, names in _COLUMN_NAMES.items() for name in names.split()}
_UNITS = {"": 1, "s": 1, "sec": 1, "secs": 1, "seconds": 1, "ms": 1000, "msec": 1000, "milliseconds": 1000}
_HEADING = re.compile(rf"({'|'.join(_ROLES)})(?:in)?({'|'.join(_UNITS)})")
_OTHER_UNIT = re.compile(r"(?i)(?:[(\[_]|start ?|end ?)(?:ms|sample|frame|min|minute|beat|bar|tick)s?\b")
_STARTS_WITH_NUMBER = re.compile(r"""[\s"',;|]*[-+]?[.,]?\d""")
_FREQUENCIES = re.compile(r"""[\s"]*\\(?![\d.])[\W\d]*""")  # Audacity's line below a spectral label.
# What a spreadsheet puts in a cell that it cannot compute or show, in any language. It is no comment.
_ERROR = r"#(?:[^\sa-z,;|]{2,12}[!?]|N/?[ADV])"
_ERROR_CELL = re.compile(rf'^"?({_ERROR}|##+)"?(?=[\t,;|]"?[\d#])|[\t,;|]"?({_ERROR})"?(?=[\t,;|]|$)')
_TIME_ROLES = ("start", "end", "length")
_ORDERS = (("start", "end", "label"), ("label", "start", "end"))


class Row(NamedTuple):
    start: float
    end: float
    vocal: bool | None
    """None where the row has no label."""
    line: int


class _Column(NamedTuple):
    role: str | None
    per_second: int = 1


def parse_rows(text: str) -> list[Row]:
    rows: list[Row] = []
    columns: list[_Column] | None = None
    parse_time = TimeParser()
    title = None  # The first line that was passed over as a title: an error after all if no table follows.
    for number, line in _lines(text):
        if not line.strip(" \t,;|\"'`-=") or line.lstrip().startswith("//") or _FREQUENCIES.fullmatch(line):
            continue
        try:
            if heading := _parse_heading(line):
                columns = heading
            elif broken := _ERROR_CELL.search(line):
                raise ValueError(f"{broken[1] or broken[2]!r} is a spreadsheet's error, and not a value")
            elif line.lstrip(' \t"').startswith("#"):
                continue
            elif len(line) > MAX_LABEL_LINE:
                raise ValueError(f"past the limit of {MAX_LABEL_LINE} characters")
            elif rows or columns or looks_like_row(_split(line)):
                rows.append(Row(*_parse_row(line, columns, parse_time), number))
            elif _split(line.lower())[:2] == ["time", "probability"]:
                raise ValueError("a table of frames cannot be read back; use the .lab, .json or .npz")
            else:
                title = title or f"line {number}: expected 'start end label', not {line.strip()[:40]!r}"
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
    if title and not rows and not columns:
        raise ValueError(title)
    return rows


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Those that are not empty, with their numbers. They are counted first, so that a refusal is quick."""
    if any(islice(re.finditer(".+", text), MAX_LABEL_ROWS, None)):
        raise ValueError(f"past the limit of {MAX_LABEL_ROWS} rows")
    number, position = 1, 0
    for line in re.finditer(".+", text):
        number += text.count("\n", position, line.start())
        position = line.end()
        yield number, _plain(line[0][: MAX_LABEL_LINE + 1])


def _plain(line: str) -> str:
    """Without typography. Where no-break spaces do not separate the cells, they may group thousands."""
    if "\t" in line or ";" in line:
        line = re.sub(r"(?<=\d)[\xa0\u2009\u202f](?=\d{3}\b)", "", line)
    return unicodedata.normalize("NFKC", line).replace("\u200b", "")


def _split(line: str) -> list[str]:
    """The cells, by the strongest separator present. A comma is one only where it is no decimal comma."""
    line = re.sub(r"\s#.*", "", line)
    line = re.sub(r"(?<=[\ds]) *(?:-+>|\u2013| - ) *(?=\d)", " ", line)
    if re.search(r"[\t;|]", line.strip(" \t;|")):
        cells = re.split(r"[\t;|]", line)
    elif "," in line and not re.match(r'[\s"]*[\d:]+(?:[.,]\d+)? ?s?"? +"?[\d:]*[.,]?\d', line):
        cells = re.split(r',(?=(?:[^"]*"[^"]*")*[^"]*$)', line)  # Not inside quotes.
    else:
        cells = line.strip(" \t;|").split()
    return [cell.strip(" \t\"'\u201c\u201d\u2018\u2019,") for cell in cells]


def _parse_heading(line: str) -> list[_Column] | None:
    if _STARTS_WITH_NUMBER.match(line):
        return None
    is_comment = line.lstrip().startswith("#")
    # Join "start time (s)" into one word, for a header that is separated by spaces.
    line = re.sub(r"(?i) +(?=time\b|\(|\[)", "", line.lstrip("# "))
    matches = [_HEADING.fullmatch(simplify(cell)) for cell in _split(line)]
    columns = [_Column(_ROLES[m[1]], _UNITS[m[2]]) if m else _Column(None) for m in matches]
    roles = {column.role for column in columns}
    if "start" in roles and roles & {"end", "length"}:
        return columns
    if len(_OTHER_UNIT.findall(line)) >= 2:  # Passed over as a title, it would leave the rows misread.
        raise ValueError("times must be in seconds, or under the headings start_ms and end_ms")
    # So would a header with a slip, if its columns are not in the usual order or hold lengths.
    usual = all(c.role in (None, role) for c, role in zip(columns, _ORDERS[0], strict=False))
    known = roles - {None}
    is_near = len(known) == 2 == len(columns) - 1 and "label" in known and not is_comment
    if is_near and (not usual or _names_a_length(line)):
        raise ValueError("a heading is mistyped: name the columns start, end or duration, and label")
    return None


def _names_a_length(line: str) -> bool:
    return any(get_close_matches(simplify(cell), ("duration", "length"), 1, 0.75) for cell in _split(line))


def _parse_row(
    line: str, columns: list[_Column] | None, parse_time: TimeParser
) -> tuple[float, float, bool | None]:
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
    times = {role: parse_time(cell) / unit for role, (cell, unit) in found.items() if role in _TIME_ROLES}
    start = times["start"]
    end = times["end"] if "end" in times else start + times["length"]
    if end < start:
        raise ValueError(f"ends at {end:g} s, before it starts at {start:g} s")
    if end > MAX_LABEL_SECONDS:
        raise ValueError(
            f"{end:g} s is past the limit of {MAX_LABEL_SECONDS // 3600} hours; times are seconds"
        )
    # The label's column may have a heading that we do not know.
    label = found["label"][0] if "label" in found else next(filter(is_label_word, cells), "")
    return start, end, parse_label(label)


def _fit_columns(cells: list[str], columns: list[_Column] | None) -> list[_Column]:
    """The columns of a row that has no header, or not its header's width. Joins a label of several words."""
    if columns is None:
        label_first = len(cells) == 3 and is_label_word(cells[0])
        return _fit_columns(cells, [_Column(role) for role in _ORDERS[label_first]])
    while columns[0].role is None and len(cells) < len(columns):
        columns = columns[1:]
    while columns[-1].role is None and len(cells) != len(columns):
        columns = columns[:-1]
    if len(cells) > len(columns):
        if columns[-1].role != "label" or _STARTS_WITH_NUMBER.match(cells[len(columns) - 1]):
            raise ValueError(
                f"{len(cells)} values where {len(columns)} were expected: name the columns in a header, "
                "and do not use commas both as decimal marks and between values"
            )
        cells[len(columns) - 1 :] = [" ".join(cells[len(columns) - 1 :])]
    return columns
