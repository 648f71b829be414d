"""``vocalgate report``."""

from __future__ import annotations

import os
from dataclasses import replace

import click

from vocalgate.base.envelope import Gating
from vocalgate.batch.spec import Batch, Overview
from vocalgate.cli.detection import DetectionOptions
from vocalgate.cli.options import batch_options, detection_options
from vocalgate.cli.progress import Progress
from vocalgate.cli.render_options import labels_option, ramp_options


@click.command()
@batch_options
@labels_option
@ramp_options
@detection_options
def report(batch: Batch, progress: Progress, detection: DetectionOptions, gating: Gating) -> None:
    """Make a page to look at, listen to and correct: song.report.html for song.mp3.

    An INPUT is an audio file or a folder, searched recursively; a folder, or several files, also get
    index.html. The pages work offline. On one you can compare the original with the gated sound, move the
    threshold, edit the phrases, and save a .lab file for --labels.

    \b
    Examples:
      vocalgate report song.mp3
      vocalgate report music -o pages
    """
    from vocalgate.report import TrackPage, describe_outline, write_index

    if len(batch.inputs) > 1 or os.path.isdir(batch.inputs[0]):  # noqa: PTH112
        batch = replace(batch, describe=describe_outline, overviews=[Overview("index.html", write_index)])
    progress.run(replace(batch, finder=detection.finder(batch.inputs), products=[TrackPage(gating)]))
