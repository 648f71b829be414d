"""What a batch prints: each result as it comes, a progress bar on a terminal, and the counts at the end."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, Self

from vocalgate.batch.task import Result
from vocalgate.cli import console

if TYPE_CHECKING:
    from tqdm import tqdm

SCHEMA_VERSION = 1


@dataclass(frozen=True, kw_only=True)
class Style:
    dry_run: bool
    quiet: bool
    as_json: bool
    show: Callable[[dict[str, Any] | None], None] | None
    """Prints all of stdout at the end, given the JSON summary if that was asked for."""


class Progress:
    """Counts inputs, not outputs. On leaving the ``with`` block, however that happens, prints the counts."""

    def __init__(self, total: int, started: float, style: Style) -> None:
        self._counts = {"done": 0, "skipped": 0, "failed": 0}
        self._total = total
        self._any_declined = False
        self._started = started
        self._style = style
        self._rows: list[dict[str, Any]] = []
        self._overviews = Result(Path())
        self._bar: tqdm[NoReturn] | None = None
        if not style.quiet and not style.dry_run and sys.stderr is not None and sys.stderr.isatty():
            from tqdm import tqdm as progress_bar

            self._bar = progress_bar(total=total, unit="file", leave=False, dynamic_ncols=True)

    @property
    def failed(self) -> bool:
        return bool(self._counts["failed"] or self._overviews.errors)

    def add(self, result: Result) -> None:
        self._counts[result.status] += 1
        self._any_declined |= result.declined
        if self._style.as_json:
            self._rows.append({"input": str(result.source), "status": result.status, **_outcome(result)})
        self._print(result)
        if self._bar is not None:
            self._bar.update()

    def add_overviews(self, result: Result) -> None:
        """What became of the files that cover the whole batch."""
        self._overviews = result
        self._print(result)
        if self._style.show and not (self._style.quiet or self._style.as_json):
            with nullcontext() if self._bar is None else self._bar.external_write_mode():
                for path in result.written:  # Stdout is the listing's.
                    console.note(f"wrote {path}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()
        style, seconds = self._style, time.monotonic() - self._started
        remaining = self._total - sum(self._counts.values())
        if style.as_json:
            document = {
                "schema_version": SCHEMA_VERSION,
                "dry_run": style.dry_run,
                **self._counts,
                "remaining": remaining,
                "seconds": round(seconds, 3),
                **_outcome(self._overviews),
                "files": sorted(self._rows, key=lambda row: row["input"]),
            }
            style.show(document) if style.show else console.result(json.dumps(document))
        elif style.show and not style.quiet:
            style.show(None)
        if not style.quiet:
            done, skipped, failed = self._counts.values()
            why = " (up to date)" if skipped and not self._any_declined else ""
            rest = f"{skipped} skipped{why}, {failed} failed"
            rest += f", {remaining} not reached" * bool(remaining)
            unwritten = len(self._overviews.errors)
            line = (
                f"Dry run: {done} to do, {rest}"
                if style.dry_run
                else f"{done} done, {rest} in {seconds:.1f} s"
            )
            console.note(line + f"; {unwritten} of the files for the whole batch failed" * bool(unwritten))

    def _print(self, result: Result) -> None:
        style = self._style
        listed = [] if style.as_json or style.quiet or style.show else result.written
        if listed or result.warnings or result.errors:
            with nullcontext() if self._bar is None else self._bar.external_write_mode():
                for message in result.warnings:
                    console.warning(message)
                for message in result.errors:
                    console.error(message)
                for path in listed:
                    console.result(str(path))


def _outcome(result: Result) -> dict[str, Any]:
    return {
        "outputs": sorted(map(str, result.written + result.current)),
        "warnings": result.warnings,
        "errors": result.errors,
    }
