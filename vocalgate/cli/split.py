"""``vocalgate split``."""

from __future__ import annotations

from typing import Any

import click

from vocalgate.cli.options import batch_options, detection_options
from vocalgate.cli.render_options import regions_option, render_options, take_gating


@click.command()
@batch_options
@render_options
@regions_option
@detection_options
def split(audio_format: str, regions: bool, **options: Any) -> None:
    """Write song.vocal.wav and song.nonvocal.wav for song.mp3, which sum to it exactly.

    This divides time and is not separation: the vocal file holds the whole mix wherever someone sings, and
    the other file holds the rest. An INPUT is an audio file or a folder, searched recursively.

    \b
    Examples:
      vocalgate split song.mp3
      vocalgate split music -o stems --audio-format flac
    """
    from vocalgate.batch.renders import Stems
    from vocalgate.cli.batches import run_batch

    stems = Stems(audio_format, take_gating(options), options["sidechain"] is not None, regions)
    run_batch([stems], **options)
