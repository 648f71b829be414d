"""``vocalgate gate``."""

from __future__ import annotations

from typing import Any

import click

from vocalgate.cli.options import batch_options, detection_options
from vocalgate.cli.render_options import regions_option, render_options, run_render, section_options


@click.command()
@batch_options
@section_options
@render_options
@regions_option
@detection_options
def gate(**options: Any) -> None:
    """Mute everything but the vocal sections: song.gated.wav for song.mp3.

    An INPUT is an audio file or a folder, searched recursively. Vocal sections are kept whole, with
    whatever plays under the voice: this is not separation.

    \b
    Examples:
      vocalgate gate song.mp3
      vocalgate gate song.mp3 --labels song.lab --hold-ms 400
      vocalgate gate song.mp3 --when vocal --audio-format flac
    """
    run_render("gated", **options)
