"""``vocalgate tag``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click

from vocalgate.batch.spec import Batch, Result
from vocalgate.cli import console
from vocalgate.cli.detection import DetectionOptions
from vocalgate.cli.options import batch_options, detection_options
from vocalgate.cli.progress import Progress
from vocalgate.cli.settings import flag_of, is_typed
from vocalgate.cli.values import NonEmptyPath

_HEADINGS = ["verdict", "confidence", "vocal share", "first vocal", "last vocal", "longest gap", "path"]


def _csv_name(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
    """``--csv *.mp3``, with the FILE forgotten, must not take the first track for it."""
    if path is not None and path.suffix.lower() not in (".csv", ".txt"):
        message = f"must name a file that ends in .csv or .txt, not {str(path)!r}. For a pipe, use --json."
        raise click.BadParameter(message)
    return path


@click.command()
@click.option(
    "--csv",
    "csv_path",
    type=NonEmptyPath(dir_okay=False, readable=False, path_type=Path),
    callback=_csv_name,
    metavar="FILE",
    help="Also write the rows to this .csv file, for a spreadsheet.",
)
@click.option("--playlist", is_flag=True, help="Write vocal.m3u8 and instrumental.m3u8.")
@click.option("--write", is_flag=True, help="Store the results in each file's tags, as VOCALGATE_* fields.")
@click.option(
    "--set-language",
    is_flag=True,
    help="With --write: give instrumentals that state no language the code zxx, for no lyrics.",
)
@click.option("--remove", is_flag=True, help="Take out all that --write stored. Nothing is analysed.")
@batch_options
@detection_options
def tag(
    batch: Batch,
    progress: Progress,
    detection: DetectionOptions,
    csv_path: Path | None,
    playlist: bool,
    write: bool,
    set_language: bool,
    remove: bool,
) -> None:
    """Say of each track whether it is vocal or instrumental, and when its vocals start and end.

    An INPUT is an audio file or a folder, searched recursively. Only --write and --remove change an input,
    and then only vocalgate's own fields.

    \b
    Examples:
      vocalgate tag music
      vocalgate tag music --csv library.csv --playlist
      vocalgate tag music --write
    """
    from vocalgate.base.summary import VERDICTS
    from vocalgate.batch.overviews import describe_verdict, playlist_of, spreadsheet
    from vocalgate.batch.tagging import TagEdit

    if set_language and not write and is_typed("set_language"):
        raise click.UsageError("--set-language needs --write.")
    if is_typed("output_dir") and not playlist:
        if write or remove:
            raise click.UsageError("-o is for --playlist: --write and --remove change the files in place.")
        console.warning("-o has no effect without --playlist")
    if remove:
        for name, value in ("write", write), ("csv_path", csv_path), ("playlist", playlist):
            # Only a typed --remove outranks what a settings file asks for.
            if value and (is_typed(name) or not is_typed("remove")):
                raise click.UsageError(f"{flag_of(name)} cannot go with --remove, which analyses nothing.")
        progress.run(replace(batch, edit=TagEdit(remove=True)))
        return
    overviews = [] if csv_path is None else [spreadsheet(csv_path)]
    overviews += [playlist_of(verdict) for verdict in VERDICTS if playlist]
    edit = TagEdit(set_language=set_language) if write else None
    finder = detection.finder(batch.inputs)
    progress.run(
        replace(batch, finder=finder, describe=describe_verdict, overviews=overviews, edit=edit), _table
    )


def _table(results: Sequence[Result]) -> list[str]:
    return console.table([_HEADINGS, *map(_cells, results)])


def _cells(result: Result) -> list[str]:
    record = result.record
    times = (_clock(record[name]) for name in ("first_vocal", "last_vocal", "longest_gap"))
    share = f"{record['vocal_share']:.0%}"
    return [record["verdict"], f"{record['confidence']:.2f}", share, *times, str(result.source)]


def _clock(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    minutes, tenths = divmod(round(seconds * 10), 600)
    return f"{minutes}:{tenths / 10:04.1f}"
