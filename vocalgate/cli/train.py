"""``vocalgate train``."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from vocalgate.base.atomic import Draft, atomic_path
from vocalgate.base.paths import same_file
from vocalgate.base.reading import Reading
from vocalgate.cli import console
from vocalgate.cli.options import reading_options
from vocalgate.cli.settings import flag_of
from vocalgate.cli.values import NonEmptyPath
from vocalgate.errors import OutputError, VocalgateError
from vocalgate.train.recipes import NAMES, load_recipe

_FOLDER = NonEmptyPath(exists=True, path_type=Path)


def _lr_scale(ctx: click.Context, param: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 0 < value <= 10:
        raise click.BadParameter(f"must be above 0 and at most 10, not {value}.")
    return value


def _pairs(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    for value in values:
        if "=" not in value:
            raise click.BadParameter(f"must be NAME=VALUE, not {value!r}.")
    return dict(value.split("=", 1) for value in values)


@click.command(epilog=f"Recipes: {', '.join(NAMES)}.")
@click.argument("recipe", type=click.Choice(NAMES), metavar="RECIPE")
@click.argument("folders", nargs=-1, type=_FOLDER, metavar="[FOLDER]...")
@click.option(
    "--corpus", type=_FOLDER, metavar="DIR", help="The public corpus, laid out as docs/training.md says."
)
@click.option("--gathered", type=_FOLDER, metavar="DIR", help="The music that `vocalgate gather` laid out.")
@click.option(
    "--instrumentals", multiple=True, type=_FOLDER, metavar="DIR", help="Music with no voice in it."
)
@click.option(
    "--valid",
    multiple=True,
    type=_FOLDER,
    metavar="DIR",
    help="Labelled audio to tune on.  [default: the corpus's, or every sixth song]",
)
@click.option("--synthesise", is_flag=True, help="Add speech, rap and lead instruments (Piper, FluidSynth).")
@click.option("--free", is_flag=True, help="Learn only from the sources that allow commercial use.")
@click.option("--init", metavar="NAME|PATH", help="Fine-tune this model.")
@click.option("--teacher", metavar="NAME|PATH", help="Label the audio that has no .lab with this model.")
@click.option(
    "--steps",
    type=click.IntRange(1),
    metavar="N",
    help="How long to train.  [default: the recipe's, or a twentieth with --init]",
)
@click.option(
    "--lr-scale",
    type=float,
    callback=_lr_scale,
    metavar="X",
    help="Multiplies the recipe's learning rates.  [default: 1, or 0.1 with --init]",
)
@click.option(
    "--set",
    "changes",
    multiple=True,
    callback=_pairs,
    metavar="NAME=VALUE",
    help="Change one of the recipe's settings, such as depth=34.",
)
@click.option("--seed", type=click.IntRange(0, 2**63 - 1), default=0, metavar="N", help="[default: 0]")
@click.option(
    "-o",
    "--output",
    type=NonEmptyPath(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="The model to write.  [default: my-RECIPE.onnx]",
)
@click.option("--overwrite", is_flag=True, help="Replace the output if it exists.")
@click.option(
    "--work-dir",
    type=NonEmptyPath(file_okay=False, path_type=Path),
    metavar="DIR",
    help="For prepared audio and checkpoints.  [default: your cache folder]",
)
@reading_options
def train(
    recipe: str,
    folders: tuple[Path, ...],
    corpus: Path | None,
    gathered: Path | None,
    instrumentals: tuple[Path, ...],
    valid: tuple[Path, ...],
    free: bool,
    changes: dict[str, str],
    output: Path | None,
    overwrite: bool,
    work_dir: Path | None,
    audio_track: int | None,
    video_clock: bool,
    **settings: Any,
) -> None:
    """Train a model on folders of audio with .lab files beside it.

    RECIPE is the kind of model. After an interruption, the same command resumes.

    \b
    Examples:
      vocalgate train fast my-songs --init fast -o mine.onnx
      vocalgate train fast --corpus corpus
    """
    if free and (own := (*folders, *instrumentals, *valid)):
        raise VocalgateError(f"{own[0]}: not a listed free source; --free reads only --gathered and --corpus")
    if free and not gathered:
        raise click.UsageError("--free needs --gathered, with the folder of `vocalgate gather --free`.")
    output = output or Path(f"my-{recipe}.onnx")
    if any(settings[name] and same_file(Path(settings[name]), output) for name in ("init", "teacher")):
        raise OutputError(f"{output}: is one of the inputs, which vocalgate never replaces")
    if os.path.lexists(output) and not overwrite:
        raise OutputError(f"{output}: already exists; give another -o, or --overwrite")
    try:
        from vocalgate.train.clips import default_folder
        from vocalgate.train.corpus import find_free_sources, find_sources
        from vocalgate.train.inspection import find_mistakes
        from vocalgate.train.recipe import Run

        try:
            method = load_recipe(recipe).changed(changes)
        except ValueError as error:
            raise click.BadParameter(f"{error}.", param_hint="'--set'") from None
        if method.free_only and not free:
            raise click.UsageError(f"The recipe {recipe} needs --free; for other music, use the recipe live.")
        for name in method.unused():
            if settings[name]:
                raise click.UsageError(f"The recipe {recipe} takes no {flag_of(name)}.")
        reading = Reading(audio_track, video_clock)
        if free and gathered:
            sources = find_free_sources(corpus, gathered)
        else:
            sources = find_sources(folders, corpus, instrumentals, valid, reading, gathered=gathered)
        work = work_dir or default_folder()
        run = Run(recipe=recipe, name=output.stem, sources=sources, work=work, **settings)
        method.lineage(run)  # A model that may not flow in is refused before any work.
        if mistakes := find_mistakes(sources, taught=bool(settings["teacher"])):
            for mistake in mistakes:
                console.error(str(mistake))
            raise VocalgateError("nothing was trained: mend or move those files")
        Draft(output).discard()  # A folder that cannot be written shows now, and not in an hour.
        model = method.train(run, console.note)
    except OSError as error:
        raise VocalgateError(f"{error.filename or 'training'}: {error.strerror or error}") from None
    except ModuleNotFoundError as error:
        raise VocalgateError(
            f"training needs {error.name}: install vocalgate with its [train] extra"
        ) from None
    with atomic_path(output, overwrite=overwrite) as temporary:
        temporary.write_bytes(model)
    for checkpoint in run.checkpoints:
        with suppress(OSError):
            checkpoint.unlink()
    console.result(str(output))
