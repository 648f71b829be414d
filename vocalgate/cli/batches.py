"""Turns the shared options into a batch, and runs it.

A verb imports this inside its function, so that ``--help`` loads no decoder.
"""

from __future__ import annotations

import os
import time
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from vocalgate.batch.jobs import Detector, Finder, Labels, Product, Render
from vocalgate.batch.plan import Batch, Plan
from vocalgate.batch.runner import Threads, rehearse, run
from vocalgate.cli import console
from vocalgate.cli.progress import Progress
from vocalgate.envelope import Gating
from vocalgate.ledger import Ledger

_METHOD_OF = {"median_ms": "median", "switch_cost": "viterbi", "hysteresis": "hysteresis"}


def run_batch(
    products: Sequence[Product],
    *,
    inputs: Sequence[Path],
    output_dir: Path | None,
    overwrite: bool,
    jobs: int | None,
    dry_run: bool,
    quiet: bool,
    as_json: bool,
    labels: Path | None = None,
    **detection: Any,
) -> None:
    """Make the products for every input. Takes ``batch_options`` and ``detection_options`` as they come."""
    started = time.monotonic()
    given = {name: value for name, value in detection.items() if value is not None}
    finder = open_detector(**given) if labels is None else _labels(labels, inputs, given)
    with Ledger(read_only=dry_run) as ledger:
        plan = Plan(Batch(inputs, finder, products, output_dir, overwrite), ledger)
        if not len(plan):
            console.warning(f"{', '.join(map(str, inputs))}: no audio files found")
        with Progress(len(plan), started=started, dry_run=dry_run, quiet=quiet, as_json=as_json) as progress:
            if dry_run:
                rehearse(plan, progress.add)
            else:
                run(plan, ledger, Threads(jobs or cores()), progress.add)
    if progress.counts["failed"]:
        click.get_current_context().exit(1)


def run_render(suffix: str, **options: Any) -> None:
    """Like ``run_batch`` for one render, with ``render_options`` too."""
    settings = {field.name: options.pop(field.name) for field in fields(Gating) if field.name in options}
    run_batch([Render(suffix, Gating(**settings))], **options)


def open_detector(model: str | None = None, **smoothing: Any) -> Finder:
    detector = Detector.load(model, **smoothing)
    for name in smoothing:
        if _METHOD_OF.get(name, detector.smoothing.method) != detector.smoothing.method:
            console.warning(f"{_flag(name)} has no effect without --smoothing {_METHOD_OF[name]}")
    return detector


def _labels(path: Path, inputs: Sequence[Path], detection: dict[str, Any]) -> Finder:
    if detection:
        flag = _flag(next(iter(detection)))
        raise click.UsageError(f"{flag} cannot go with --labels, which takes the place of detection.")
    if not path.is_dir() and (len(inputs) > 1 or os.path.isdir(inputs[0])):  # noqa: PTH112
        raise click.UsageError("--labels FILE is for one input file. For more, give a folder of .lab files.")
    return Labels(path)


def _flag(name: str) -> str:
    return next(p.opts[-1] for p in click.get_current_context().command.params if p.name == name)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
