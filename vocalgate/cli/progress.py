"""What a batch prints: each result as it comes, a progress bar on a terminal, and the counts at the end."""

from __future__ import annotations

import json
import sys
import time
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any, NoReturn, Self

from vocalgate.batch.task import Result
from vocalgate.cli import console

if TYPE_CHECKING:
    from tqdm import tqdm

SCHEMA_VERSION = 1


class Progress:
    """Counts inputs, not outputs. On leaving the ``with`` block, however that happens, prints the counts."""

    def __init__(self, total: int, *, started: float, dry_run: bool, quiet: bool, as_json: bool) -> None:
        self.counts = {"done": 0, "skipped": 0, "failed": 0}
        self._total = total
        self._dry_run = dry_run
        self._quiet = quiet
        self._rows: list[dict[str, Any]] | None = [] if as_json else None
        self._started = started
        self._bar: tqdm[NoReturn] | None = None
        if not quiet and not dry_run and sys.stderr is not None and sys.stderr.isatty():
            from tqdm import tqdm as progress_bar

            self._bar = progress_bar(total=total, unit="file", leave=False, dynamic_ncols=True)

    def add(self, result: Result) -> None:
        self.counts[result.status] += 1
        if self._rows is not None:
            self._rows.append(_row(result))
        listed = result.written if self._rows is None and not self._quiet else []
        if listed or result.warnings or result.errors:
            with nullcontext() if self._bar is None else self._bar.external_write_mode():
                for message in result.warnings:
                    console.warning(message)
                for message in result.errors:
                    console.error(message)
                for path in listed:
                    console.result(str(path))
        if self._bar is not None:
            self._bar.update()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()
        seconds = time.monotonic() - self._started
        remaining = self._total - sum(self.counts.values())
        if self._rows is not None:
            document = {
                "schema_version": SCHEMA_VERSION,
                "dry_run": self._dry_run,
                **self.counts,
                "remaining": remaining,
                "seconds": round(seconds, 3),
                "files": sorted(self._rows, key=lambda row: row["input"]),
            }
            console.result(json.dumps(document))
        if not self._quiet:
            done, skipped, failed = self.counts.values()
            rest = f"{skipped} skipped{' (up to date)' * bool(skipped)}, {failed} failed"
            rest += f", {remaining} not reached" * bool(remaining)
            console.note(
                f"Dry run: {done} to do, {rest}"
                if self._dry_run
                else f"{done} done, {rest} in {seconds:.1f} s"
            )


def _row(result: Result) -> dict[str, Any]:
    return {
        "input": str(result.source),
        "status": result.status,
        "outputs": sorted(map(str, result.written + result.current)),
        "warnings": result.warnings,
        "errors": result.errors,
    }
