"""Gathers the inputs' records, and writes the files that cover a whole batch."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from vocalgate.batch.job import Job, Order
from vocalgate.batch.notices import collect_warnings
from vocalgate.batch.places import input_error, place
from vocalgate.batch.plan import Plan
from vocalgate.batch.protocols import Overview, Recorder, Row
from vocalgate.batch.stop import Stop
from vocalgate.batch.task import Result, describe_error
from vocalgate.errors import OutputError
from vocalgate.ledger import Entry, Ledger


class Gathering:
    """Receives each input's result, in any order."""

    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        self._plan = plan
        self._ledger = ledger
        self._rows: dict[str, dict[Path, Row]] = {}
        self._any_good = False

    def add(self, result: Result) -> None:
        self._any_good |= bool(result.records) or not result.errors
        for recorder, record in result.records.items():
            outputs = [result.outputs.get(product.suffix) for product in self._plan.batch.products]
            row = Row(result.source, record, [path for path in outputs if path is not None])
            self._rows.setdefault(recorder, {})[result.source] = row

    def rows(self, recorder: Recorder) -> list[Row]:
        """In the order of the inputs."""
        rows = self._rows.get(repr(recorder), {})
        return [rows[file] for file in self._plan.inputs.files if file in rows]

    def write(self, *, dry_run: bool) -> Result:
        """Write every overview. With no good input, as after a mistyped name, the old ones stay."""
        result = Result(self._plan.layout.top)
        with collect_warnings() as result.warnings:
            for overview in self._plan.batch.overviews if self._any_good else ():
                path = overview.locate(result.source)
                try:
                    (result.written if self._write(overview, path, dry_run) else result.current).append(path)
                except Exception as error:
                    result.errors.append(describe_error(error, path))
        return result

    def _write(self, overview: Overview, path: Path, dry_run: bool) -> bool:
        if self._plan.inputs.holds(path):
            raise input_error(path)
        entry = Entry(self._plan.layout.spelling.of_file(path), source="", recipe="")
        path = path.with_name(Path(entry.path).name)
        order = Order(place(path, entry, self._ledger.get(entry.path)), overwrite=self._plan.batch.overwrite)
        if dry_run:
            if order.overwrite or order.main.is_free():
                return True
            raise OutputError(order.main.refusal)
        job = Job(order, Stop())
        self._ledger.record(job.run(partial(overview.write, self.rows(overview.recorder))))
        return job.replaced
