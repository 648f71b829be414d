"""``vocalgate slice``."""

from __future__ import annotations

import math
from typing import Any

import click

from vocalgate.base.checks import check_range
from vocalgate.cli.options import batch_options, detection_options
from vocalgate.cli.render_options import render_options, take_gating
from vocalgate.cli.values import Setting


@click.command()
@click.option(
    "--max-length",
    type=Setting(lambda max_length: check_range("max_length", max_length, 0, math.inf)),
    metavar="SECONDS",
    help="Cut longer phrases in a dip between words. It counts the padding and the fades.",
)
@batch_options
@render_options
@detection_options
def slice(max_length: float | None, audio_format: str, **options: Any) -> None:
    """Cut out each vocal phrase: song.slices/song.001.wav and so on, listed in song.slices.json.

    The pre-roll and the hold pad each phrase, and the attack and the release are its fades. An INPUT is an
    audio file or a folder, searched recursively.

    \b
    Examples:
      vocalgate slice song.mp3
      vocalgate slice music -o phrases --max-length 8 --min-gap-ms 600
    """
    from vocalgate.batch.renders import Slices
    from vocalgate.cli.batches import run_batch
    from vocalgate.rendering.slicing import check_max_length

    gating, longest = take_gating(options), math.inf if max_length is None else max_length
    try:
        check_max_length(longest, gating)
    except ValueError as error:
        raise click.BadParameter(f"{error}, not {longest:g}.", param_hint="'--max-length'") from None
    run_batch([Slices(audio_format, gating, options["sidechain"] is not None, longest)], **options)
