"""What a verb may ask of a batch: one way to find the vocals, and the things to make from them.

All but overviews and listings go to the workers, so they are frozen values that pickle, and hold each
file as a ``Path``. A ``repr`` goes into the ledger's recipe, so each setting that matters must be a field.
A finder, product or overview that reads other files lists them in an attribute ``reads``: those are never
replaced, and a change to one makes a product stale.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, runtime_checkable

if TYPE_CHECKING:
    from vocalgate.base.timeline import Timeline
    from vocalgate.batch.job import Job
    from vocalgate.batch.layout import Layout

Record = dict[str, Any]


class Finder(Protocol):
    """Says where the vocals are. An attribute ``way`` may hold the ledger's BY_MODEL or BY_MINING."""

    def for_input(self, source: Path, layout: Layout) -> tuple[Finder, str]:
        """The finder for one input, and a text that changes whenever its answer might."""

    def find(self, source: Path) -> Timeline: ...


@runtime_checkable
class Chooser(Protocol):
    """A finder that works on only some of the inputs. The others are still never replaced."""

    def choose(self, files: list[Path], /) -> tuple[Finder, list[Path]]: ...


class Product(Protocol):
    """One file made for each input, with any further parts that it asks ``job`` for.

    The same recipe must give the same bytes: that is how a lost ledger and a rival run are survived.
    Parts that it always makes can be named in an attribute ``parts``, by suffix, for a dry run to list.
    """

    @property
    def suffix(self) -> str: ...

    def write(self, source: Path, timeline: Timeline, path: Path, job: Job, /) -> None: ...


@runtime_checkable
class Numbered(Protocol):
    """A product whose parts vary in number, so that those of an earlier run can be left over."""

    def earlier_parts(self, path: Path, /) -> Mapping[str, str | None]:
        """By suffix, the files beside this main output that look like its parts, with any digest it lists."""


class Recorder(Protocol):
    """Takes a few facts about each input, in JSON's types. The ledger keeps them for later runs."""

    def record(self, source: Path, timeline: Timeline, /) -> Record: ...


class Row(NamedTuple):
    """One input, whether it was worked on or skipped."""

    source: Path
    record: Record
    outputs: list[Path]
    """Those that are written or up to date, in the order of the products."""


class Overview(Protocol):
    """One file for the whole batch. Every run writes it afresh, and keeps the old one if that is equal."""

    @property
    def recorder(self) -> Recorder: ...

    def locate(self, folder: Path, /) -> Path:
        """Its path, given the output folder, or else the inputs' common one."""

    def write(self, rows: Sequence[Row], path: Path, /) -> None: ...


class Listing(Protocol):
    """What a verb prints in place of the list of files written."""

    @property
    def recorder(self) -> Recorder: ...

    def show(self, rows: Sequence[Row], summary: dict[str, Any] | None, /) -> None:
        """``summary`` is the batch's JSON document if the user asked for JSON."""


class Edit(Protocol):
    """Changes an input, but not its sound, so that nothing made from it goes stale."""

    @property
    def recorder(self) -> Recorder | None: ...

    def apply(self, source: Path, record: Record | None, check: Callable[[], None], /) -> bool:
        """Replace the file in one step. False if it needed no change.

        Call ``check`` once the file is open: it raises if this is no longer the file that ``record`` is of.
        """


def reads(thing: object) -> tuple[Path, ...]:
    return tuple(getattr(thing, "reads", ()))
