"""The options that verbs share, so that each has one name, one default and one check."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from vocalgate.smoothing import METHODS, Smoothing

_Command = TypeVar("_Command", bound=Callable[..., Any])
MAX_JOBS = 1024


class Setting(click.ParamType[float]):
    """A number for the field that the option is named after. The settings class alone knows its range."""

    name = "number"

    def __init__(self, settings: Callable[..., object]) -> None:
        self._settings = settings

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        assert param is not None and param.name is not None
        try:
            number = float(value)
        except ValueError:
            # No setting accepts NaN, so the refusal still says what is accepted.
            number = float("nan")
        try:
            self._settings(**{param.name: number})
        except ValueError as error:
            accepted = str(error).removeprefix(f"{param.name} ").rpartition(", not ")[0]
            self.fail(f"{accepted}, not {value!r}.", param, ctx)
        return number


class NonEmptyPath(click.Path):
    """Refuses the empty string, which an unset shell variable gives and pathlib takes for this folder."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if value == "":
            self.fail("must be a path, not empty.", param, ctx)
        return super().convert(value, param, ctx)


def together(*options: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    def decorate(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _smoothing(flag: str, metavar: str, text: str) -> Callable[[Any], Any]:
    return click.option(flag, type=Setting(Smoothing), metavar=metavar, help=text)


# A missing or unreadable input fails alone and the rest are done, so click must not check them.
inputs_argument = click.argument(
    "inputs", metavar="INPUT...", nargs=-1, required=True, type=NonEmptyPath(readable=False, path_type=Path)
)

jobs_option = click.option(
    "-j",
    "--jobs",
    type=click.IntRange(1, MAX_JOBS),
    metavar="N",
    help="How many files to work on at once.  [default: one a core]",
)

batch_options = together(
    inputs_argument,
    click.option(
        "-o",
        "--output-dir",
        type=NonEmptyPath(file_okay=False, readable=False, path_type=Path),
        metavar="DIR",
        help="Write under DIR, mirroring the inputs' folders.  [default: beside each input]",
    ),
    click.option("--overwrite", is_flag=True, help="Also replace files that you made or changed."),
    jobs_option,
    click.option("-n", "--dry-run", is_flag=True, help="List what would be written, and write nothing."),
    click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors."),
    click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON, with a row an input."),
)

detection_options = together(
    click.option(
        "--model",
        metavar="NAME|PATH",
        help="A built-in model or an .onnx file. It sets the smoothing defaults.  [default: fast]",
    ),
    click.option("--smoothing", "method", type=click.Choice(METHODS), help="How frames become segments."),
    _smoothing("--threshold", "P", "The probability, from 0 to 1, above which a frame is vocal."),
    _smoothing("--median-ms", "MS", "For median: the window's width."),
    _smoothing("--switch-cost", "COST", "For viterbi: higher gives fewer, longer segments."),
    _smoothing("--hysteresis", "LOGITS", "For hysteresis: the margin on each side of the threshold."),
    _smoothing("--min-segment-ms", "MS", "Drop vocal segments shorter than this."),
    _smoothing("--min-gap-ms", "MS", "Close gaps shorter than this."),
    _smoothing("--pad-ms", "MS", "Widen each vocal segment by this on both sides."),
    _smoothing("--hangover-ms", "MS", "Extend each vocal segment by this at its end."),
)
