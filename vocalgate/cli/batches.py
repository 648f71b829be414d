"""Turns the shared options into a batch, and runs it.

A verb imports this inside its function, so that ``--help`` loads no decoder.
"""

from __future__ import annotations

import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from vocalgate.base.reading import DEFAULT_READING, Reading
from vocalgate.batch.finders import Detector, Labels, Sidechain
from vocalgate.batch.overviews import Gathering
from vocalgate.batch.plan import Batch, Plan
from vocalgate.batch.protocols import Edit, Finder, Listing, Overview, Product
from vocalgate.batch.runner import Threads, Workers, rehearse, run
from vocalgate.batch.task import Result
from vocalgate.cli import console
from vocalgate.cli.progress import Progress, Style
from vocalgate.cli.settings import flag_of, is_typed
from vocalgate.ledger import Ledger

_METHOD_OF = {
    "median_ms": "median",
    "switch_cost": "viterbi",
    "hysteresis": "hysteresis",
    "onset_threshold": "onsets",
}


def run_batch(
    products: Sequence[Product],
    *,
    overviews: Sequence[Overview] = (),
    listing: Listing | None = None,
    edit: Edit | None = None,
    finder: Finder | None = None,
    inputs: Sequence[Path],
    output_dir: Path | None,
    overwrite: bool,
    jobs: int | None,
    scheduler: str | None,
    dry_run: bool,
    quiet: bool,
    as_json: bool,
    labels: Path | None = None,
    sidechain: Path | None = None,
    sidechain_track: int | None = None,
    audio_track: int | None = None,
    video_clock: bool = False,
    **detection: Any,
) -> None:
    """Make the products for every input. Takes ``batch_options`` and ``detection_options`` as they come."""
    started = time.monotonic()
    given = {name: value for name, value in detection.items() if value is not None}
    if finder is None and (products or overviews or listing or (edit and edit.recorder)):
        finder = _finder(inputs, Reading(audio_track, video_clock), labels, sidechain, sidechain_track, given)
    batch = Batch(inputs, finder, products, output_dir, overwrite, overviews, listing, edit)
    with Ledger(read_only=dry_run) as ledger:
        plan = Plan(batch, ledger)
        if not plan.found:
            console.warning(f"{', '.join(map(str, inputs))}: no audio files found")
        gathering = Gathering(plan, ledger)
        show = None
        if listing is not None and not dry_run:
            show = lambda summary: listing.show(gathering.rows(listing.recorder), summary)  # noqa: E731
        style = Style(dry_run=dry_run, quiet=quiet, as_json=as_json, show=show)
        with Progress(len(plan), started, style) as progress:

            def report(result: Result) -> None:
                gathering.add(result)
                progress.add(result)

            if dry_run:
                rehearse(plan, report)
            else:
                run(plan, ledger, open_workers(jobs, scheduler), report)
            progress.add_overviews(gathering.write(dry_run=dry_run))
    if progress.failed:
        click.get_current_context().exit(1)


def open_detector(model: str | None = None, reading: Reading = DEFAULT_READING, **smoothing: Any) -> Detector:
    detector = Detector.load(model, reading, **smoothing)
    for name in smoothing:
        if _METHOD_OF.get(name, detector.smoothing.method) != detector.smoothing.method:
            console.warning(f"{flag_of(name)} has no effect without --smoothing {_METHOD_OF[name]}")
    if "breaths" in smoothing and detector.smoothing.edges != "sound" and is_typed("breaths"):
        console.warning("--breaths has no effect without --edges sound")
    return detector


def open_workers(jobs: int | None, scheduler: str | None) -> Workers:
    if scheduler is None:
        return Threads(jobs or _cores())
    from vocalgate.batch.cluster import Cluster

    return Cluster(scheduler, jobs)


def _finder(
    inputs: Sequence[Path],
    reading: Reading,
    labels: Path | None,
    sidechain: Path | None,
    sidechain_track: int | None,
    detection: dict[str, Any],
) -> Finder:
    if sidechain is None and sidechain_track is not None and is_typed("sidechain_track"):
        raise click.UsageError("--sidechain-track needs --sidechain.")
    if labels is None or (sidechain and is_typed("sidechain") and not is_typed("labels")):
        if sidechain is None:
            return open_detector(reading=reading, **detection)
        its_own = Reading(sidechain_track, reading.video_clock, "--sidechain-track")
        return Sidechain.of(sidechain, open_detector(reading=its_own, **detection), reading)
    # What a preset or a settings file says of detection is merely not needed.
    for flag in map(flag_of, filter(is_typed, [*detection, *["sidechain"] * bool(sidechain)])):
        raise click.UsageError(f"{flag} cannot go with --labels, which takes the place of detection.")
    if not labels.is_dir() and (len(inputs) > 1 or os.path.isdir(inputs[0])):  # noqa: PTH112
        raise click.UsageError("--labels FILE is for one input file. For more, give a folder of .lab files.")
    return Labels(labels, reading)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
