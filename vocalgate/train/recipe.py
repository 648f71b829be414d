"""What a recipe is, and what a run gives it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Self, TypeVar

from vocalgate._version import VERSION
from vocalgate.base.checks import check_range
from vocalgate.train.clips import fingerprint
from vocalgate.train.corpus import Sources
from vocalgate.train.lineage import lineage

Report = Callable[[str], None]
_Value = TypeVar("_Value", bool, int, float, str)


@dataclass(frozen=True, kw_only=True)
class Run:
    """The user's side of one training. None means the recipe's own choice."""

    recipe: str
    name: str
    sources: Sources
    work: Path
    seed: int = 0
    steps: int | None = None
    lr_scale: float | None = None
    init: str | None = None
    teacher: str | None = None
    synthesise: bool = False
    checkpoints: set[Path] = field(default_factory=set)
    """Those that the recipe has asked for, to delete once the model is safe."""

    def checkpoint(self, *identity: object) -> Path:
        """Where a run resumes from. ``identity`` is all that shapes the result: data keys and provenance."""
        self.checkpoints.add(path := self.work / f"{self.recipe}-{fingerprint(*identity)}.pt")
        return path


def setting(default: _Value, *, choices: Sequence[_Value] = (), low: float = 0, high: float = 1e6) -> _Value:
    """A recipe's field that users may change with ``--set name=value``."""
    return field(default=default, metadata={"setting": (type(default), tuple(choices), low, high)})


@dataclass(frozen=True, kw_only=True)
class Recipe(ABC):
    description: str
    """What `vocalgate models` says of a model from this recipe."""
    free_only: bool = False
    """Whether the description holds only for a run with ``--free``, which the command then demands."""

    @abstractmethod
    def train(self, run: Run, report: Report) -> bytes:
        """The finished model file."""

    def unused(self) -> tuple[str, ...]:
        """The fields of ``Run`` that mean nothing to this recipe, and that the command therefore refuses."""
        return ()

    def settings(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self) if "setting" in f.metadata}

    def changed(self, texts: Mapping[str, str]) -> Self:
        """This recipe with other settings. Raises ValueError, saying what is accepted."""
        rules = {f.name.replace("_", "-"): f for f in fields(self) if "setting" in f.metadata}
        values = {}
        for name, text in texts.items():
            rule = rules.get(name.replace("_", "-"))
            if rule is None:
                raise ValueError(
                    f"{name!r} is not a setting of this recipe, which has {', '.join(rules) or 'none'}"
                )
            values[rule.name] = _parse(name, text, *rule.metadata["setting"])
        return replace(self, **values)

    def lineage(self, run: Run) -> dict[str, Any]:
        """All that flows into the model. Raises ModelError if some of it may not enter a free run."""
        return lineage(run.sources, run.init, run.teacher, synthesise=run.synthesise)

    def provenance(self, run: Run, **facts: Any) -> dict[str, Any]:
        """What the model file says of how it was made."""
        return {
            "vocalgate": VERSION,
            "recipe": run.recipe,
            "description": self.description,
            "settings": self.settings(),
            "seed": run.seed,
            **self.lineage(run),
            **facts,
        }


def _parse(name: str, text: str, kind: type, choices: tuple[Any, ...], low: float, high: float) -> Any:
    named = {"true": True, "false": False} if kind is bool else {str(c).lower(): c for c in choices}
    if named:
        if text.lower() not in named:
            raise ValueError(f"{name} must be one of {', '.join(named)}, not {text!r}")
        return named[text.lower()]
    if kind is str:
        return text
    try:
        value = kind(text)
    except ValueError:
        value = text
    check_range(name, value, low, high, integer=kind is int)
    return value
