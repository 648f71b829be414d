"""What ``tag`` asks of a batch."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from vocalgate.base.timeline import Timeline
from vocalgate.batch.protocols import Record, Row
from vocalgate.tags.rows import as_fields, describe, write_csv, write_playlist


@dataclass(frozen=True)
class Verdicts:
    def record(self, source: Path, timeline: Timeline) -> Record:
        return describe(timeline)


@dataclass(frozen=True)
class Spreadsheet:
    path: Path
    recorder = Verdicts()

    def locate(self, folder: Path) -> Path:
        return self.path

    def write(self, rows: Sequence[Row], path: Path) -> None:
        write_csv(((row.source, row.record) for row in rows), path)


@dataclass(frozen=True)
class Playlist:
    verdict: str
    recorder = Verdicts()

    def locate(self, folder: Path) -> Path:
        return folder / f"{self.verdict}.m3u8"

    def write(self, rows: Sequence[Row], path: Path) -> None:
        write_playlist(((r.source, r.record) for r in rows if r.record["verdict"] == self.verdict), path)


@dataclass(frozen=True)
class WriteTags:
    set_language: bool = False
    recorder = Verdicts()

    def apply(self, source: Path, record: Record | None, check: Callable[[], None]) -> bool:
        from vocalgate.tags.editing import write_fields

        assert record is not None
        no_lyrics = self.set_language and record["verdict"] == "instrumental"
        return write_fields(source, as_fields(record), no_lyrics=no_lyrics, check=check)


@dataclass(frozen=True)
class RemoveTags:
    recorder = None

    def apply(self, source: Path, record: Record | None, check: Callable[[], None]) -> bool:
        from vocalgate.tags.editing import remove_fields

        return remove_fields(source)
