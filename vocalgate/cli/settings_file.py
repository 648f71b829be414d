"""Reads a settings file: TOML, and the slips that people make in it where the meaning is still plain."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from vocalgate.formats.text import read_text

MAX_BYTES = 64 * 2**10
_MAX_VALUE_LINES = 100
_TABLE = re.compile(r"\[([^\[\]#]*)\]\s*(?:#.*)?")
_PAIR = re.compile(r"""["']?([-\w.]+(?: [A-Za-z]+)*)["']?\s*[=:]\s*(.*)|([-\w.]+)(?:\s*[,;]\s*|\s+|$)(.*)""")
_QUOTED = re.compile(r"""["'\u201c\u201e\u2018](.*?)["'\u201c\u201d\u2019]\s*(?:#.*)?""")
_HEADER = re.compile(r"(option|setting|key|name)s?\W+values?", re.IGNORECASE)


class Line(NamedTuple):
    """One setting. Its values are text, as if typed on the command line."""

    number: int
    table: str
    """The verb that it is for; empty if it is for all."""
    key: str
    values: tuple[str, ...]


def read_settings(path: Path) -> list[Line]:
    """Raises OSError, or ValueError with the line and the cause."""
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        raise ValueError(f"larger than the limit of {MAX_BYTES // 2**10} KB for a settings file")
    return parse_settings(read_text(path))


def parse_settings(text: str) -> list[Line]:
    found: dict[tuple[str, str], Line] = {}
    table, rows = "", enumerate(text.split("\n"), 1)
    for number, row in rows:
        row = row.strip()
        if not row or row.startswith(("#", ";", "//")) or _HEADER.fullmatch(row):
            continue
        if match := _TABLE.fullmatch(row):
            table = _name(match[1])
            continue
        try:
            for keys, value in _flatten(_statement(row, rows), (table,) if table else ()):
                line = Line(number, ".".join(keys[:-1]), keys[-1], _texts(value))
                earlier = found.setdefault((line.table, line.key), line)
                if earlier.values != line.values:
                    raise ValueError(f"{line.key} has another value on line {earlier.number}")
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
    return list(found.values())


def _statement(row: str, rest: Iterator[tuple[int, str]]) -> dict[str, Any]:
    """One assignment, with as many further lines as its value takes."""
    if (parsed := _toml(row)) is not None:
        return parsed
    match = _PAIR.fullmatch(row)
    if match is None:
        raise ValueError(f"expected option = value, not {row[:60]!r}")
    key, value = (match[1], match[2]) if match[1] else (match[3], match[4] or "true")
    if value.startswith(("[", "{", '"""', "'''")):
        for _ in range(_MAX_VALUE_LINES):
            if (parsed := _toml(f"value = {value}")) is not None:
                return {key: parsed["value"]}
            value += "\n" + next(rest, (0, ""))[1]
        raise ValueError(f'{key} is not a valid list such as ["a", "b"], or is never closed')
    if quoted := _QUOTED.fullmatch(value):
        return {key: quoted[1]}
    if value.startswith(('"', "'")):
        raise ValueError(f"the quotes around the value of {key} do not match")
    return {key: re.split(r"(?:^|\s)#", value)[0].strip()}


def _toml(text: str) -> dict[str, Any] | None:
    # Valid TOML takes the "\t" of "C:\temp" for a tab. No option wants one, so it is read as it stands.
    if re.search(r"\\[btnfr]", re.sub(r"'[^'\n]*'|\\\\|\s#.*", "", text)):
        return None
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError):
        return None


def _flatten(table: dict[str, Any], keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in table.items():
        path = (*keys, *map(_name, key.split(".")))
        if isinstance(value, dict) and len(path) < 2:
            yield from _flatten(value, path)
        else:
            yield path, value


def _texts(value: Any) -> tuple[str, ...]:
    values = value if isinstance(value, list) else [value]
    if any(isinstance(item, list | dict) for item in values):
        raise ValueError("a value must be a number, a text, true or false, or a list of those")
    if any("\0" in str(item) for item in values):
        raise ValueError("a value cannot hold a null character")
    return tuple(str(item).lower() if isinstance(item, bool) else str(item) for item in values)


def _name(text: str) -> str:
    return re.sub(r"[\s_]+", "-", text.strip().strip("\"'").lower()).lstrip("-")
