"""Range checks for the frozen specs, whose values come from callers and from model files."""

from numbers import Integral, Real


def check_range(name: str, value: object, low: float, high: float, *, integer: bool = False) -> None:
    """Raise ValueError, naming the option and what it accepts, unless ``low <= value <= high``."""
    kind, noun = (Integral, "a whole number") if integer else (Real, "a number")
    if isinstance(value, bool) or not isinstance(value, kind) or not low <= float(value) <= high:
        span = f"from {low:g} upwards" if high == float("inf") else f"from {low:g} to {high:g}"
        raise ValueError(f"{name} must be {noun} {span}, not {value!r}")


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def check_flag(name: str, value: object) -> None:
    if not isinstance(value, bool):
        raise ValueError(f"{name} must be true or false, not {value!r}")
