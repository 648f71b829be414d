"""The options that verbs share, so that each has one name, one default and one check."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import click

from vocalgate.base.presets import PRESETS
from vocalgate.base.reading import MAX_AUDIO_TRACK
from vocalgate.batch.spec import MAX_JOBS, Batch
from vocalgate.cli.detection import DetectionOptions
from vocalgate.cli.progress import Progress
from vocalgate.cli.settings import apply_config, apply_edges, apply_preset
from vocalgate.cli.values import Address, ModelName, NonEmptyPath, OutputFolder, Setting, Whole
from vocalgate.stages.smoothing import BREATHS, EDGES, METHODS, Smoothing

_Command = TypeVar("_Command", bound=Callable[..., Any])


def together(*options: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    def decorate(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def pass_as(argument: str, build: Callable[..., object], names: Iterable[str] = ()) -> Callable[[Any], Any]:
    """Give a verb one ``argument`` in place of several options: ``names``, or else those ``build`` takes."""
    names = names or inspect.signature(build).parameters

    def decorate(verb: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(verb)
        def call(**options: Any) -> None:
            values = {name: options.pop(name) for name in names if name in options}
            verb(**options, **{argument: build(**values)})

        return call

    return decorate


def _smoothing(flag: str, metavar: str, text: str) -> Callable[[Any], Any]:
    return click.option(flag, type=Setting(Smoothing), metavar=metavar, help=text)


# A missing or unreadable input fails alone and the rest are done, so click must not check them.
inputs_argument = click.argument(
    "inputs", metavar="INPUT...", nargs=-1, required=True, type=NonEmptyPath(readable=False, path_type=Path)
)

output_option = click.option(
    "-o",
    "--output-dir",
    type=OutputFolder(file_okay=False, readable=False, path_type=Path),
    metavar="DIR",
    help="Write under DIR, mirroring the inputs' folders.  [default: beside each input]",
)

jobs_option = click.option(
    "-j",
    "--jobs",
    type=Whole(1, MAX_JOBS),
    metavar="N",
    help="How many files to work on at once, and the most cores to use.  [default: one a core]",
)

scheduler_option = click.option(
    "--scheduler",
    type=Address(),
    metavar="ADDRESS",
    help="Work on this Dask scheduler's workers, which must see the same files.",
)

_preset_option = click.option(
    "--preset",
    type=click.Choice(list(PRESETS), case_sensitive=False),
    is_eager=True,
    expose_value=False,
    callback=apply_preset,
    help="Start from the settings for a common job.",
)

config_option = click.option(
    "--config",
    type=NonEmptyPath(exists=True, dir_okay=False, path_type=Path),
    metavar="FILE",
    is_eager=True,
    expose_value=False,
    callback=apply_config,
    help="Take options from a TOML file, with lines like: threshold = 0.4",
)

reading_options = together(
    click.option(
        "--audio-track",
        type=Whole(1, MAX_AUDIO_TRACK),
        metavar="N",
        help="Read this audio track of each input, counted from 1.  [default: the file's own choice]",
    ),
    click.option(
        "--video-clock", is_flag=True, help="Count time from the start of a video, not of its sound."
    ),
)

batch_options = together(
    inputs_argument,
    output_option,
    click.option("--overwrite", is_flag=True, help="Also replace files that you made or changed."),
    jobs_option,
    scheduler_option,
    click.option("-n", "--dry-run", is_flag=True, help="List what would be written, and write nothing."),
    click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors."),
    click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON, with a row an input."),
    reading_options,
    pass_as("batch", Batch),
    pass_as("progress", Progress),
)


def _given(**options: object) -> dict[str, object]:
    return {name: value for name, value in options.items() if value is not None}


def detection_options_for(model: str) -> Callable[[_Command], _Command]:
    """``model`` is the default that the help names."""
    return together(
        _preset_option,
        config_option,
        click.option(
            "--model",
            metavar="NAME|PATH",
            type=ModelName(),
            help=f"A built-in model or an .onnx file. It sets the smoothing defaults.  [default: {model}]",
        ),
        click.option(
            "--smoothing",
            "method",
            type=click.Choice(METHODS, case_sensitive=False),
            help="How frames become segments.",
        ),
        _smoothing("--threshold", "P", "The probability, from 0 to 1, above which a frame is vocal."),
        _smoothing("--median-ms", "MS", "For median: the window's width."),
        _smoothing("--switch-cost", "COST", "For viterbi: higher gives fewer, longer segments."),
        _smoothing("--hysteresis", "LOGITS", "For hysteresis: the margin on each side of the threshold."),
        _smoothing("--onset-threshold", "RATIO", "For onsets: higher gives fewer, longer stretches."),
        _smoothing(
            "--floor-db", "DB", "Call anything below this RMS level non-vocal: -45 for a stem's bleed."
        ),
        _smoothing("--min-segment-ms", "MS", "Drop vocal segments shorter than this."),
        _smoothing("--min-gap-ms", "MS", "Close gaps shorter than this."),
        _smoothing("--pad-ms", "MS", "Widen each vocal segment by this on both sides."),
        _smoothing("--hangover-ms", "MS", "Extend each vocal segment by this at its end."),
        pass_as("smoothing", _given, [field.name for field in fields(Smoothing)]),
        pass_as("detection", DetectionOptions),
    )


# The edges need a minute of the sound that follows, so only the verbs that read files have them.
detection_options = together(
    detection_options_for("fast"),
    click.option(
        "--edges",
        type=click.Choice(EDGES, case_sensitive=False),
        callback=apply_edges,
        help="sound is for a vocal track: a phrase is all that stands above the bleed.  [default: model]",
    ),
    click.option(
        "--breaths",
        type=click.Choice(BREATHS, case_sensitive=False),
        help="For --edges sound: what becomes of each breath, whole.  [default: keep]",
    ),
    click.option(
        "--cache/--no-cache",
        default=True,
        help="Keep what the model heard, so that it analyses each sound only once.  [default: cache]",
    ),
)
