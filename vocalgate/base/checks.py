"""Checks for the frozen specs, whose values come from callers and from model files."""

from numbers import Integral, Real

import numpy as np


def unwrap_scalars(spec: object) -> None:
    """Give a frozen spec Python's numbers in place of numpy's, which overflow and which JSON cannot hold."""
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
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def check_flag(name: str, value: object) -> None:
    if not isinstance(value, bool):
        raise ValueError(f"{name} must be true or false, not {value!r}")


def _as_float(value: Real) -> float:
    try:
        return float(value)
    except OverflowError:
        return float("nan")
