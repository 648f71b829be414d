"""Effects as text: ``Reverb(room_size=0.8), LowpassFilter(800)``. The text is matched, never evaluated."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from pathlib import Path

Value = float | bool | str | Path

MAX_TEXT = 10_000
_NAME = re.compile(r"([A-Za-z]\w*)\s*(?=[(,]|\Z)", re.ASCII)
_PLUGIN = re.compile(r"""(["']?)(.+?\.vst3)[/\\]?\1\s*(?=[(,]|\Z)""", re.IGNORECASE)
_KEY = re.compile(r"([A-Za-z]\w*)\s*=\s*", re.ASCII)
_VALUE = re.compile(r"""(?:"([^"]*)"|'([^']*)'|([^\s,()="']+))\s*""")
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_OPEN, _CLOSE, _COMMA, _SPACE = (re.compile(p + r"\s*") for p in (r"\(", r"\)", ",", ""))


@dataclass(frozen=True)
class Effect:
    """One of pedalboard's effects by name, or a VST3 plugin by path. A value with no key is positional."""

    name: str | Path
    parameters: tuple[tuple[str | None, Value], ...] = ()


def parse_effects(text: str) -> tuple[Effect, ...]:
    """Parse the text of a chain of effects. Raises ValueError, saying where the text goes wrong."""
    if len(text) > MAX_TEXT or "\0" in text:
        raise ValueError(f"effects must be plain text of at most {MAX_TEXT} characters")
    scanner = _Scanner(text)
    scanner.take(_SPACE)
    effects = [_effect(scanner)]
    while scanner.position < len(text):
        scanner.need(_COMMA, "a comma")
        effects.append(_effect(scanner))
    return tuple(effects)


class _Scanner:
    def __init__(self, text: str) -> None:
        self.text, self.position = text, 0

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self.text, self.position):
            self.position = match.end()
        return match

    def need(self, pattern: re.Pattern[str], wanted: str) -> re.Match[str]:
        if match := self.take(pattern):
            return match
        rest = self.text[self.position :]
        place = repr(rest[:30]) if rest else "the end"
        raise ValueError(
            f"expected {wanted} at {place}; write effects as in 'Reverb(room_size=0.8), Gain(-3)'"
        )


def _effect(scanner: _Scanner) -> Effect:
    name: str | Path
    if match := scanner.take(_NAME):
        name = match[1]
    else:
        name = Path(scanner.need(_PLUGIN, "an effect's name or a .vst3 path")[2])
    parameters: list[tuple[str | None, Value]] = []
    if scanner.take(_OPEN):
        while not scanner.take(_CLOSE):
            if parameters:
                scanner.need(_COMMA, "a comma or ')'")
            key = match[1].lower() if (match := scanner.take(_KEY)) else None
            if key and key in dict(parameters):
                raise ValueError(f"{key} is given twice")
            if not key and parameters and parameters[-1][0]:
                scanner.need(_KEY, "NAME=VALUE")
            parameters.append((key, _value(scanner.need(_VALUE, "a value"))))
    return Effect(name, tuple(parameters))


def _value(match: re.Match[str]) -> Value:
    word = match[3]
    if word is None:
        return match[1] or match[2] or ""
    if _NUMBER.fullmatch(word) and math.isfinite(float(word)):
        return float(word)
    return {"true": True, "false": False}.get(word.lower(), word)
