"""The options that verbs share, so that each has one name, one default and one check."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click
from click.shell_completion import CompletionItem

from vocalgate.cli.presets import PRESETS
from vocalgate.cli.settings import apply_config, apply_preset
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
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", str(value)):
            self.fail(
                f"{value!r} is ambiguous: write {value.replace(',', '')} or {value.replace(',', '.')}.",
                param,
                ctx,
            )
        try:
            number = float(str(value).replace(",", ".").replace("\N{MINUS SIGN}", "-"))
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


class _Address(click.ParamType[str]):
    """Given anything less than a host and a port, Dask would start a cluster of its own or guess one."""

    name = "address"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        match = re.fullmatch(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[0-9a-fA-F:]+\]):(\d{1,5})", value)
        if match is None or not 0 < int(match[1]) < 2**16:
            self.fail(f"must be tcp://HOST:PORT or tls://HOST:PORT, not {value!r}.", param, ctx)
        return str(value)


class _Jobs(click.ParamType[int]):
    name = "integer"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        if not re.fullmatch(r"\d{1,9}", str(value)) or not 1 <= int(value) <= MAX_JOBS:
            self.fail(f"must be a whole number from 1 to {MAX_JOBS}, not {value!r}.", param, ctx)
        return int(value)


def _complete_model(ctx: click.Context, param: click.Parameter, start: str) -> list[CompletionItem]:
    from vocalgate.model import shipped_models

    names = [CompletionItem(name) for name in shipped_models() if name.startswith(start)]
    return names or [CompletionItem(start, type="file")]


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
    type=_Jobs(),
    metavar="N",
    help="How many files to work on at once.  [default: one a core]",
)

scheduler_option = click.option(
    "--scheduler",
    type=_Address(),
    metavar="ADDRESS",
    help="Work on this Dask scheduler's workers, which must see the same files.",
)

quiet_option = click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors.")

settings_options = together(
    click.option(
        "--preset",
        type=click.Choice(list(PRESETS)),
        is_eager=True,
        expose_value=False,
        callback=apply_preset,
        help="Start from the settings for a common job.",
    ),
    click.option(
        "--config",
        type=NonEmptyPath(exists=True, dir_okay=False, path_type=Path),
        metavar="FILE",
        is_eager=True,
        expose_value=False,
        callback=apply_config,
        help="Take options from a TOML file, with lines like: threshold = 0.4",
    ),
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
    scheduler_option,
    click.option("-n", "--dry-run", is_flag=True, help="List what would be written, and write nothing."),
    quiet_option,
    click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON, with a row an input."),
)

detection_options = together(
    settings_options,
    click.option(
        "--model",
        metavar="NAME|PATH",
        shell_complete=_complete_model,
        help="A built-in model or an .onnx file. It sets the smoothing defaults.  [default: fast]",
    ),
    click.option("--smoothing", "method", type=click.Choice(METHODS), help="How frames become segments."),
    _smoothing("--threshold", "P", "The probability, from 0 to 1, above which a frame is vocal."),
    _smoothing("--median-ms", "MS", "For median: the window's width."),
    _smoothing("--switch-cost", "COST", "For viterbi: higher gives fewer, longer segments."),
    _smoothing("--hysteresis", "LOGITS", "For hysteresis: the margin on each side of the threshold."),
    _smoothing("--onset-threshold", "RATIO", "For onsets: higher gives fewer, longer stretches."),
    _smoothing("--floor-db", "DB", "Call anything below this RMS level non-vocal: -45 for a stem's bleed."),
    _smoothing("--min-segment-ms", "MS", "Drop vocal segments shorter than this."),
    _smoothing("--min-gap-ms", "MS", "Close gaps shorter than this."),
    _smoothing("--pad-ms", "MS", "Widen each vocal segment by this on both sides."),
    _smoothing("--hangover-ms", "MS", "Extend each vocal segment by this at its end."),
)
