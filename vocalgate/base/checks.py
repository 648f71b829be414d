"""Checks of the values that come from callers and from model files."""

from collections.abc import Callable, Collection, Iterable
from numbers import Integral, Real

import numpy as np

# What librosa, soundfile and our own command line call these arguments.
_ALIASES = {"sr": "sample_rate", "rate": "sample_rate", "samplerate": "sample_rate", "smoothing": "method"}


def unwrap_scalars(spec: object) -> None:
    """Replace numpy's scalars in a frozen dataclass by Python's, which fit in JSON and never overflow."""
    for name, value in vars(spec).items():
        if isinstance(value, np.generic):
            object.__setattr__(spec, name, value.item())


def check_range(name: str, value: object, low: float, high: float, *, integer: bool = False) -> None:
    """Raise ValueError, naming the option and what it accepts, unless ``low <= value <= high``."""
    kind, noun = (Integral, "a whole number") if integer else (Real, "a number")
    if isinstance(value, bool) or not isinstance(value, kind) or not low <= _as_float(value) <= high:
        span = f"from {low:g} upwards" if high == float("inf") else f"from {low:g} to {high:g}"
        raise ValueError(f"{name} must be {noun} {span}, not {value!r}")


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    """Raise ValueError, naming the option and its choices, unless ``value`` is one of them."""
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def check_flag(name: str, value: object) -> None:
    """Raise ValueError, naming the option, unless ``value`` is True or False."""
    if not isinstance(value, bool):
        raise ValueError(f"{name} must be true or false, not {value!r}")


def check_keywords(function: Callable[..., object], given: Iterable[str], known: Collection[str]) -> None:
    """Raise TypeError for a keyword that ``function`` took as ``**options`` and that is not ``known``.

    The message names the keyword that was probably meant, or else all that the function takes.
    """
    unknown = next((name for name in given if name not in known), None)
    if unknown is None:
        return
    import difflib
    import inspect

    parameters = inspect.signature(function).parameters.values()
    names = [*(p.name for p in parameters if p.default is not p.empty), *known]
    alias = _ALIASES.get(unknown)
    close = [alias] if alias in names else difflib.get_close_matches(unknown, names, 1, cutoff=0.7)
    advice = f"did you mean {close[0]!r}?" if close else f"it takes {', '.join(names)}"
    raise TypeError(f"{function.__qualname__}() got an unknown keyword {unknown!r}; {advice}")


def _as_float(value: Real) -> float:
    try:
        return float(value)
    except OverflowError:
        return float("nan")
