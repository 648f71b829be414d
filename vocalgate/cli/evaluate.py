"""``vocalgate evaluate``."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vocalgate.cli import console
from vocalgate.cli.detection import DetectionOptions
from vocalgate.cli.options import (
    detection_options,
    inputs_argument,
    jobs_option,
    reading_options,
    scheduler_option,
)
from vocalgate.cli.settings import is_typed
from vocalgate.cli.values import NonEmptyPath
from vocalgate.errors import VocalgateError

if TYPE_CHECKING:
    from vocalgate.batch.workers import Workers
    from vocalgate.scoring.metrics import Tally
    from vocalgate.scoring.pairing import Comparisons

SCHEMA_VERSION = 1
_HEADINGS = {
    "accuracy": "accuracy",
    "precision": "precision",
    "recall": "recall",
    "f1": "F1",
    "auc": "AUC",
    "best_threshold_accuracy": "best thr.",
    "boundary_f": "boundary F",
    "spearman": "Spearman",
    "singing_muted": "muted",
    "songs_with_hole": "hole",
    "rest_open": "rest open",
    "late_starts": "late",
    "median_start_ms": "start ms",
}


@click.command()
@inputs_argument
@click.option(
    "--references",
    type=NonEmptyPath(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="Where the reference .lab files are.  [default: beside each song]",
)
@click.option(
    "--estimates",
    type=NonEmptyPath(exists=True, path_type=Path),
    metavar="FILE|DIR",
    help="Score these labels and load no model. Each INPUT is then a reference .lab, or a folder of them.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the scores as JSON.")
@jobs_option
@scheduler_option
@click.option("-q", "--quiet", is_flag=True, help="Show no progress bar.")
@reading_options
@detection_options
def evaluate(
    inputs: tuple[Path, ...],
    references: Path | None,
    estimates: Path | None,
    as_json: bool,
    jobs: int | None,
    scheduler: str | None,
    quiet: bool,
    detection: DetectionOptions,
) -> None:
    """Score a model, or any tool's .lab files, against reference labels.

    An INPUT is an audio file with its reference .lab beside it, or a folder of such files. The last five
    columns say what the default gate does: the share of the singing that it mutes, of the songs with a hole
    of half a second, of the rest that it leaves open, and of the phrases for which it opens late; and when it
    opens for the median phrase.

    \b
    Examples:
      vocalgate evaluate songs --model accurate
      vocalgate evaluate references --estimates other-tool
    """
    from vocalgate.batch.workers import open_workers
    from vocalgate.scoring.pairing import against_files, against_model

    errors: list[VocalgateError] = []
    if estimates is None:
        comparisons, errors = against_model(inputs, detection.model_finder().find, references)
    elif any(map(is_typed, ["model", *detection.smoothing, "audio_track", "video_clock"])) or references:
        raise click.UsageError(
            "--estimates takes the place of detection: its options and --references cannot go with it."
        )
    elif not estimates.is_dir() and (len(inputs) > 1 or os.path.isdir(inputs[0])):  # noqa: PTH112
        raise click.UsageError("--estimates FILE is for one reference file. For more, give a folder.")
    else:
        comparisons = against_files(inputs, estimates)
    for error in errors:
        console.error(str(error))
    if not comparisons and not errors:
        cause = "no .lab files found" if estimates else "no audio found; to score labels, give --estimates"
        raise VocalgateError(f"{', '.join(map(str, inputs))}: {cause}")
    songs = _compare(comparisons, open_workers(jobs, scheduler), quiet)
    failed = len(errors) + len(comparisons) - len(songs)
    if songs:
        report = _report(songs, failed)
        for line in [json.dumps(report)] if as_json else _table(report):
            console.result(line)
    if failed:
        click.get_current_context().exit(1)


def _compare(comparisons: Comparisons, workers: Workers, quiet: bool) -> dict[Path, Tally]:
    from tqdm import tqdm

    from vocalgate.batch.task import describe_error
    from vocalgate.batch.workers import call_each

    songs: dict[Path, Tally] = {}
    finished = call_each(workers, comparisons.items())
    try:
        for path, future in tqdm(
            finished, total=len(comparisons), unit=" songs", leave=False, disable=quiet or None
        ):
            try:
                songs[path] = future.result()
            except Exception as error:
                with tqdm.external_write_mode():
                    console.error(describe_error(error, path))
    finally:
        workers.close()
    return songs


def _report(songs: dict[Path, Tally], failed: int) -> dict[str, Any]:
    from vocalgate.scoring.metrics import intervals, pool, score

    rows = [
        {
            "path": str(path),
            **score(song),
            "reference_share": song.shares[0],
            "estimated_share": song.shares[1],
        }
        for path, song in songs.items()
    ]
    tallies = list(songs.values())
    return {
        "schema_version": SCHEMA_VERSION,
        "failed": failed,
        "pooled": pool(tallies),
        "interval": intervals(tallies),
        "songs": rows,
    }


def _table(report: dict[str, Any]) -> list[str]:
    rows = [(song, song["path"]) for song in report["songs"]]
    rows.append((report["pooled"], f"pooled over {len(rows)} song{'s' * (len(rows) > 1)}"))
    if len(report["songs"]) > 1:
        for end, title in enumerate(["95% interval, from", "95% interval, to"]):
            rows.append(({name: pair and pair[end] for name, pair in report["interval"].items()}, title))
    cells = [[_cell(name, scores.get(name)) for name in _HEADINGS] + [title] for scores, title in rows]
    return console.table([[*_HEADINGS.values(), "song"], *cells])


def _cell(name: str, value: float | None) -> str:
    return "-" if value is None else f"{value:+.0f}" if name.endswith("_ms") else f"{value:.4f}"
