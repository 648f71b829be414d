"""``vocalgate detect``."""

from __future__ import annotations

from typing import Any

import click

from vocalgate.cli.options import batch_options, detection_options
from vocalgate.formats import FORMATS


def _formats(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> list[str]:
    names = [name.strip().lower() for value in values for name in value.split(",")]
    for name in names:
        if name not in FORMATS:
            raise click.BadParameter(f"{name!r} is not one of {', '.join(FORMATS)}.")
    return list(dict.fromkeys(names))


@click.command()
@click.option(
    "-f",
    "--format",
    "formats",
    multiple=True,
    default=["lab"],
    callback=_formats,
    metavar="NAME,...",
    help=f"One or more of {', '.join(FORMATS)}.  [default: lab]",
)
@batch_options
@detection_options
def detect(formats: list[str], **options: Any) -> None:
    """Write where the vocals are: song.lab for song.mp3.

    An INPUT is an audio file or a folder, searched recursively.

    \b
    Examples:
      vocalgate detect song.mp3
      vocalgate detect music -o labels --format lab,json
    """
    from vocalgate.batch.exports import Export
    from vocalgate.cli.batches import run_batch

    run_batch([Export(name) for name in formats], **options)
