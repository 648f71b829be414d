"""Turns the options that say how to find the vocals into a finder."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from vocalgate.base.reading import Reading
from vocalgate.cli import console
from vocalgate.cli.settings import flag_of, is_typed

if TYPE_CHECKING:  # The finders are imported on use, so that --help loads no decoder.
    from vocalgate.batch.finders import ModelFinder
    from vocalgate.batch.spec import Finder
    from vocalgate.stages.smoothing import SmoothingOptions

_METHOD_OF = {
    "median_ms": "median",
    "switch_cost": "viterbi",
    "hysteresis": "hysteresis",
    "onset_threshold": "onsets",
}


@dataclass(frozen=True)
class DetectionOptions:
    """An option that a verb lacks keeps its default."""

    model: str | None
    smoothing: SmoothingOptions
    """Only the settings that were given. The model has defaults for the rest."""
    audio_track: int | None = None
    video_clock: bool = False
    labels: Path | None = None
    sidechain: Path | None = None
    sidechain_track: int | None = None

    @property
    def sidechained(self) -> bool:
        return self.sidechain is not None

    def finder(self, inputs: Sequence[Path]) -> Finder:
        """Labels, a sidechain or the model. A typed option wins over one from a settings file."""
        from vocalgate.batch.finders import LabelFinder, SidechainFinder

        reading = Reading(self.audio_track, self.video_clock)
        if self.sidechain is None and is_typed("sidechain_track"):
            raise click.UsageError("--sidechain-track needs --sidechain.")
        if self.labels and (is_typed("labels") or not is_typed("sidechain")):
            for name in filter(is_typed, ["model", *self.smoothing, "sidechain"]):
                message = f"{flag_of(name)} cannot go with --labels, which takes the place of detection."
                raise click.UsageError(message)
            if not self.labels.is_dir() and (len(inputs) > 1 or os.path.isdir(inputs[0])):  # noqa: PTH112
                message = "--labels FILE is for one input file. For more, give a folder of .lab files."
                raise click.UsageError(message)
            return LabelFinder(self.labels, reading)
        if self.sidechain:
            its_own = Reading(self.sidechain_track, self.video_clock, "--sidechain-track")
            return SidechainFinder.of(self.sidechain, self.model_finder(its_own), reading)
        return self.model_finder()

    def model_finder(self, reading: Reading | None = None, default: str | None = None) -> ModelFinder:
        """Load the model, or else ``default``, and warn of the settings that will have no effect."""
        from vocalgate.batch.finders import ModelFinder

        reading = reading or Reading(self.audio_track, self.video_clock)
        finder = ModelFinder.load(default if self.model is None else self.model, reading, **self.smoothing)
        for name, method in _METHOD_OF.items():
            if name in self.smoothing and method != finder.smoothing.method:
                console.warning(f"{flag_of(name)} has no effect without --smoothing {method}")
        if is_typed("breaths") and finder.smoothing.edges != "sound":
            console.warning("--breaths has no effect without --edges sound")
        return finder
