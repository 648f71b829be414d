"""``vocalgate mine``."""

from __future__ import annotations

from dataclasses import replace

import click

from vocalgate.base.reading import Reading
from vocalgate.batch.spec import Batch
from vocalgate.cli.options import batch_options, config_option
from vocalgate.cli.progress import Progress


@click.command()
@batch_options
@config_option
def mine(batch: Batch, progress: Progress, audio_track: int | None, video_clock: bool) -> None:
    """Label the songs whose instrumental versions you also have, for `vocalgate train`.

    Tracks are paired by their tags or names, their lengths and their sound. For each original, song.mp3,
    this writes song.lab and song.density.json. An INPUT is a folder, searched recursively, or a file.

    \b
    Examples:
      vocalgate mine music
      vocalgate train fast music --init fast
    """
    from vocalgate.batch.exports import Export
    from vocalgate.mining.miner import DensityFile, Miner

    miner = Miner(reading=Reading(audio_track, video_clock))
    progress.run(replace(batch, finder=miner, products=[Export("lab"), DensityFile()]))
