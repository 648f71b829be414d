"""Runs a batch and prints it: each result as it comes, a bar on a terminal, and the counts at the end."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

from vocalgate.batch.spec import Batch, Result
from vocalgate.cli import console

if TYPE_CHECKING:
    from tqdm import tqdm

SCHEMA_VERSION = 1
Table = Callable[[Sequence[Result]], list[str]]


class Progress:
    """Counts inputs, not outputs. The counts are printed however the run ends."""

    def __init__(self, quiet: bool, as_json: bool) -> None:
        self._quiet, self._as_json = quiet, as_json
        self._started = time.monotonic()
        self._sources: list[Path] | None = None
        self._counts = {"done": 0, "skipped": 0, "failed": 0}
        self._any_declined = False
        self._results: list[Result] = []
        self._overviews = Result(Path())
        self._bar: tqdm[NoReturn] | None = None

    def run(self, batch: Batch, table: Table | None = None) -> None:
        """Exit with 1 if anything failed. A ``table`` of the records replaces the list of files written."""
        from vocalgate.batch.runner import run  # Imported on use, so that --help loads no decoder.

        self._dry_run, self._table = batch.dry_run, None if batch.dry_run else table
        try:
            self._overviews = run(batch, self._add, self._start)
            self._close_bar()
            self._print(self._overviews)
            if self._table and not (self._quiet or self._as_json):
                for path in self._overviews.written:
                    console.note(f"wrote {path}")
        finally:
            self._close_bar()
            if self._sources is not None:
                self._print_summary(self._sources)
        if self._counts["failed"] or self._overviews.errors:
            click.get_current_context().exit(1)

    def _start(self, sources: list[Path]) -> None:
        self._sources = sources
        if not self._quiet and not self._dry_run and sys.stderr is not None and sys.stderr.isatty():
            from tqdm import tqdm

            self._bar = tqdm(total=len(sources), unit="file", leave=False, dynamic_ncols=True)

    def _add(self, result: Result) -> None:
        self._counts[result.status] += 1
        self._any_declined |= result.declined
        if self._as_json or self._table:
            self._results.append(result)
        self._print(result)
        if self._bar is not None:
            self._bar.update()

    def _close_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def _print(self, result: Result) -> None:
        listed = [] if self._as_json or self._quiet or self._table else result.written
        if listed or result.warnings or result.errors:
            with nullcontext() if self._bar is None else self._bar.external_write_mode():
                for message in result.warnings:
                    console.warning(message)
                for message in result.errors:
                    console.error(message)
                for path in listed:
                    console.result(str(path))

    def _print_summary(self, sources: list[Path]) -> None:
        seconds, remaining = time.monotonic() - self._started, len(sources) - sum(self._counts.values())
        by_source = {result.source: result for result in self._results if result.record}
        tracks = [by_source[source] for source in sources if source in by_source]
        if self._as_json:
            console.result(json.dumps(self._document(tracks, remaining, seconds)))
        elif self._table and tracks and not self._quiet:
            for line in self._table(tracks):
                console.result(line)
        if not self._quiet:
            done, skipped, failed = self._counts.values()
            why = " (up to date)" if skipped and not self._any_declined else ""
            rest = f"{skipped} skipped{why}, {failed} failed" + f", {remaining} not reached" * bool(remaining)
            line = (
                f"Dry run: {done} to do, {rest}"
                if self._dry_run
                else f"{done} done, {rest} in {seconds:.1f} s"
            )
            unwritten = len(self._overviews.errors)
            console.note(line + f"; {unwritten} of the files for the whole batch failed" * bool(unwritten))

    def _document(self, tracks: list[Result], remaining: int, seconds: float) -> dict[str, Any]:
        files = [{"input": str(r.source), "status": r.status, **_outcome(r)} for r in self._results]
        document = {
            "schema_version": SCHEMA_VERSION,
            "dry_run": self._dry_run,
            **self._counts,
            "remaining": remaining,
            "seconds": round(seconds, 3),
            **_outcome(self._overviews),
            "files": sorted(files, key=lambda row: row["input"]),
        }
        if self._table:
            document["tracks"] = [{"path": str(track.source), **track.record} for track in tracks]
        return document


def _outcome(result: Result) -> dict[str, Any]:
    return {
        "outputs": sorted(map(str, result.written + result.current)),
        "warnings": result.warnings,
        "errors": result.errors,
    }
