"""What a verb asks for: one way to find the vocals, and the files to make from them.

All are frozen values that pickle. A product's ``repr`` goes into the ledger's recipe, so each setting
that changes its bytes must be a field.
"""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol, Self

from vocalgate.batch.layout import Layout
from vocalgate.batch.stop import Stop
from vocalgate.envelope import Gating
from vocalgate.errors import LabelError, ModelError
from vocalgate.formats import FORMATS, read_timeline
from vocalgate.gating import write_render
from vocalgate.ledger import file_digest
from vocalgate.smoothing import Smoothing
from vocalgate.timeline import Timeline


class Finder(Protocol):
    """Says where the vocals are."""

    def for_input(self, source: Path, layout: Layout) -> tuple[Finder, str]:
        """The finder for one input, and a text that changes whenever its answer might."""

    def find(self, source: Path) -> Timeline: ...


class Product(Protocol):
    """One file made for each input."""

    @property
    def suffix(self) -> str: ...

    def write(self, source: Path, timeline: Timeline, path: Path, stop: Stop) -> None: ...


@dataclass(frozen=True)
class Detector:
    """Holds the model's name and not the model, which each process loads once for itself."""

    model: str
    digest: str
    smoothing: Smoothing

    @classmethod
    def load(cls, model: str | None, **overrides: Any) -> Self:
        # Imported on use: a render from labels does without the network's runtime.
        from vocalgate.model import DEFAULT_MODEL, Model

        model = DEFAULT_MODEL if model is None else model
        loaded = Model.load(model)
        return cls(model, loaded.digest, replace(loaded.smoothing, **overrides))

    def for_input(self, source: Path, layout: Layout) -> tuple[Finder, str]:
        return self, self._basis

    @cached_property
    def _basis(self) -> str:
        return f"{self.digest} {self.smoothing}"

    def find(self, source: Path) -> Timeline:
        from vocalgate.detection import detect
        from vocalgate.model import Model

        model = Model.load(self.model)
        if model.digest != self.digest:
            raise ModelError(f"{self.model}: the model changed during the batch")
        return detect(source, model=model, **asdict(self.smoothing))


@dataclass(frozen=True)
class Labels:
    """The user's labels: one file, or a folder with a file for each input."""

    path: Path

    def for_input(self, source: Path, layout: Layout) -> tuple[Finder, str]:
        paths = layout.label_paths(source, self.path) if self.path.is_dir() else [self.path]
        for path in paths:
            if path.exists():
                digest = file_digest(path)
                if digest is None:
                    raise LabelError(f"{path}: not a file that can be read")
                return Labels(path), digest
        expected = next(path for path in paths if len(paths) == 1 or path.stem == layout.name(source))
        raise LabelError(f"{source}: no labels: {expected} does not exist")

    def find(self, source: Path) -> Timeline:
        return read_timeline(self.path)


@dataclass(frozen=True)
class Export:
    """The timeline, in one of ``FORMATS``."""

    format: str

    @property
    def suffix(self) -> str:
        return FORMATS[self.format].suffix

    def write(self, source: Path, timeline: Timeline, path: Path, stop: Stop) -> None:
        FORMATS[self.format].write(timeline, path)


@dataclass(frozen=True)
class Render:
    """The source, gated or ducked."""

    suffix: str
    gating: Gating

    def write(self, source: Path, timeline: Timeline, path: Path, stop: Stop) -> None:
        write_render(source, path, timeline, self.gating, stop.check)
