"""``vocalgate mine``."""

from __future__ import annotations

from typing import Any

import click

from vocalgate.base.reading import Reading
from vocalgate.cli.options import batch_options, config_option


@click.command()
@batch_options
@config_option
def mine(**options: Any) -> None:
    """Label the songs whose instrumental versions you also have, for `vocalgate train`.

    Tracks are paired by their tags or names, their lengths and their sound. For each original, song.mp3,
    this writes song.lab and song.density.json. An INPUT is a folder, searched recursively, or a file.

    \b
    Examples:
      vocalgate mine music
      vocalgate train fast music --init fast
    """
    from vocalgate.batch.exports import Export
    from vocalgate.cli.batches import run_batch
    from vocalgate.train.mining.jobs import DensityFile, Miner

    miner = Miner(reading=Reading(options["audio_track"], options["video_clock"]))
    run_batch([Export("lab"), DensityFile()], finder=miner, **options)
