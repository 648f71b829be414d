"""Mining as a batch: the finder that compares a pair, and the product that keeps its density."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from vocalgate.base.reading import DEFAULT_READING, Reading
from vocalgate.base.timeline import Timeline, frame_edge, runs, with_details
from vocalgate.batch.inputs import file_versions
from vocalgate.batch.naming import Naming
from vocalgate.batch.outputs import OutputSet
from vocalgate.batch.spec import Declined, Finder, Product
from vocalgate.errors import AudioError, VocalgateWarning
from vocalgate.ledger import BY_MINING
from vocalgate.mining.catalogue import propose
from vocalgate.mining.pairs import Mismatch, compare
from vocalgate.mining.spectra import FRAME_RATE, read_spectra
from vocalgate.mining.store import SUFFIX, Density, write_density


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Mined(Timeline):
    density: Density


@dataclass(frozen=True)
class Miner(Finder):
    candidates: Mapping[Path, tuple[Path, ...]] = field(default_factory=dict)
    reading: Reading = DEFAULT_READING
    key_prefix = BY_MINING

    def for_batch(self, files: list[Path]) -> tuple[Finder, list[Path]]:
        """Narrow a batch to the originals that may have an instrumental."""
        candidates = propose(files)
        if files and not candidates:
            message = (
                f"no pairs among {len(files)} audio file{'s' * (len(files) > 1)}; an instrumental needs the "
                "original's title and "
                'length, and a word such as "instrumental" in its title, name, album or folder'
            )
            warnings.warn(message, VocalgateWarning, stacklevel=2)
        return Miner(candidates, self.reading), list(candidates)

    def for_input(self, source: Path, naming: Naming) -> Finder:
        return Miner({source: self.candidates[source]}, self.reading)

    def cache_key(self) -> object:
        return [file_versions(others) for others in self.candidates.values()], self.reading.cache_key()

    def find(self, source: Path) -> Mined:
        """Of several true instrumentals, the one most like the original is used."""
        original, seconds = read_spectra(source, self.reading)
        found, reasons, errors = [], [], []
        for path in self.candidates[source]:
            try:
                found.append((compare(original, read_spectra(path, self.reading)[0]), path))
            except Mismatch as reason:
                reasons.append(f"{path}: {reason}")
            except AudioError as error:
                errors.append(error)
        if not found:
            raise errors[0] if errors else Declined(f"{source}: not paired with {'; nor '.join(reasons)}")
        for unreadable in errors:
            warnings.warn(str(unreadable), VocalgateWarning, stacklevel=2)
        best, path = max(found, key=lambda pair: pair[0].similarity)
        edges = runs(best.sung)
        times = [(frame_edge(a, 1 / FRAME_RATE), frame_edge(b, 1 / FRAME_RATE)) for a, b in edges.tolist()]
        labels = with_details(Timeline.from_segments(times, seconds), reading=self.reading)
        return Mined(**vars(labels), density=Density(path, best.density, best.alignment))


@dataclass(frozen=True)
class DensityFile(Product):
    suffix = SUFFIX

    def write(self, source: Path, timeline: Timeline, outputs: OutputSet) -> None:
        assert isinstance(timeline, Mined)
        write_density(timeline.density, source, outputs.main)
