"""``vocalgate report``."""

from __future__ import annotations

import os
from typing import Any

import click

from vocalgate.cli.options import batch_options, detection_options
from vocalgate.cli.render_options import labels_option, ramp_options, take_gating


@click.command()
@batch_options
@labels_option
@ramp_options
@detection_options
def report(**options: Any) -> None:
    """Make a page to look at, listen to and correct: song.report.html for song.mp3.

    An INPUT is an audio file or a folder, searched recursively; a folder, or several files, also get
    index.html. The pages work offline. On one you can compare the original with the gated sound, move the
    threshold, edit the phrases, and save a .lab file for --labels.

    \b
    Examples:
      vocalgate report song.mp3
      vocalgate report music -o pages
    """
    from vocalgate.cli.batches import run_batch
    from vocalgate.report import Index, TrackPage

    gating = take_gating(options)
    many = len(options["inputs"]) > 1 or os.path.isdir(options["inputs"][0])  # noqa: PTH112
    run_batch([TrackPage(gating)], overviews=[Index()] if many else [], **options)
