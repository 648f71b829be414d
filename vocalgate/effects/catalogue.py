"""Makes pedalboard's plugins from parsed effects. Only effect classes and their parameters can be reached."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pedalboard
from pedalboard import Plugin

from vocalgate.base.checks import check_range
from vocalgate.base.limits import MAX_SAMPLE_RATE
from vocalgate.effects.syntax import Effect, Value
from vocalgate.errors import EffectError

_NOT_EFFECTS = ("Plugin", "IIRFilter")
EFFECTS: dict[str, Any] = {
    name: kind
    for name, kind in sorted(vars(pedalboard).items())
    if inspect.isclass(kind)
    and issubclass(kind, Plugin)
    and not issubclass(kind, pedalboard.PluginContainer | pedalboard.ExternalPlugin)
    and name not in _NOT_EFFECTS
}
_CHOICES: dict[str, Any] = {"mode": pedalboard.LadderFilter.Mode, "quality": pedalboard.Resample.Quality}


def build(effects: Sequence[Effect]) -> Plugin:
    """Make a pedalboard chain of these effects. Raises EffectError, saying what would be accepted."""
    made = [_load(e.name, e) if isinstance(e.name, Path) else _make(e.name, e) for e in effects]
    return pedalboard.Chain(made)


def proper_name(name: str) -> str:
    """Return an effect's name as pedalboard spells it."""
    for known in EFFECTS:
        if known.lower() == name.replace("_", "").lower():
            return known
    raise EffectError(f"{name!r} is neither a .vst3 path nor one of {', '.join(EFFECTS)}")


def named_parameters(effect: Effect) -> dict[str, Value]:
    """Return a built-in effect's parameters by name, the positional ones included."""
    name = proper_name(str(effect.name))
    # pedalboard declares an effect's properties in the order of its constructor's arguments.
    known = [key for key, value in vars(EFFECTS[name]).items() if isinstance(value, property)]
    known = [key for key in known if key != "impulse_response"]
    keys = [key or (known[i] if i < len(known) else None) for i, (key, _) in enumerate(effect.parameters)]
    if len(set(keys) & set(known)) < len(keys):
        raise EffectError(f"{name} takes {', '.join(known) + ', each once' if known else 'no parameters'}")
    return {str(key): value for key, (_, value) in zip(keys, effect.parameters, strict=True)}


def _make(name: str, effect: Effect) -> Plugin:
    name, parameters = proper_name(name), named_parameters(effect)
    try:
        plugin: Plugin = EFFECTS[name](**{key: _argument(key, value) for key, value in parameters.items()})
    except TypeError:
        needed = "needs the path of an impulse response" if name == "Convolution" else "has a wrong value"
        raise EffectError(f"{name} {needed}") from None
    except (ValueError, RuntimeError) as error:
        raise EffectError(f"{name}: {error}") from None
    return plugin


def _argument(key: str, value: Value) -> object:
    if key in _CHOICES:
        members = _CHOICES[key].__members__
        for name, member in members.items():
            if name.lower() == str(value).rpartition(".")[2].lower():
                return member
        raise ValueError(f"{key} must be one of {', '.join(members)}, not {value!r}")
    if key.endswith("filename"):
        return str(value)
    if isinstance(value, str):
        raise ValueError(f"{key} must be a number, or true or false, not {value!r}")
    if key == "target_sample_rate":  # pedalboard sets no bounds, and runs out of time or memory.
        check_range(key, value, 100, MAX_SAMPLE_RATE)
    return value


def _load(path: Path, effect: Effect) -> Plugin:
    try:
        plugin: Any = pedalboard.VST3Plugin(str(path))
    except (ImportError, ValueError, RuntimeError) as error:
        raise EffectError(" ".join(str(error).split())) from None
    if not plugin.is_effect:
        raise EffectError(f"{path}: is an instrument, not an effect")
    for key, value in effect.parameters:
        if key not in plugin.parameters:
            raise EffectError(f"{path.name} takes, by name, {', '.join(plugin.parameters)}")
        try:
            setattr(plugin, str(key), value)
        except (ValueError, TypeError) as error:
            raise EffectError(f"{path.name}: {' '.join(str(error).split())}") from None
    loaded: Plugin = plugin
    return loaded
