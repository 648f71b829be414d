"""``vocalgate gate``."""

from __future__ import annotations

from typing import Any

import click

from vocalgate.cli.options import batch_options, detection_options
from vocalgate.cli.rendering import render_options, run_render


@click.command()
@batch_options
@render_options
@detection_options
def gate(**options: Any) -> None:
    """Mute everything but the vocal sections: song.gated.wav for song.mp3.

    An INPUT is an audio file or a folder, searched recursively. Vocal sections are kept whole, with
    whatever plays under the voice: this is not separation.

    \b
    Examples:
      vocalgate gate song.mp3
      vocalgate gate song.mp3 --labels song.lab --hold-ms 400
    """
    run_render(".gated.wav", **options)
