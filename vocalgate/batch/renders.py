"""The products that keep the length of the audio.

One that is ``sidechained`` takes a timeline of any length unremarked.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from vocalgate.base.envelope import Gating
from vocalgate.base.timeline import Timeline
from vocalgate.batch.outputs import OutputSet
from vocalgate.batch.spec import Product
from vocalgate.effects.chain import EffectChain
from vocalgate.errors import VocalgateWarning
from vocalgate.formats.sources import warn_of_overrun
from vocalgate.rendering.band import Band
from vocalgate.rendering.files import write_render, write_stems


@dataclass(frozen=True)
class Render(Product):
    """The source, gated or ducked. ``name`` says which, in the file's name."""

    name: str
    audio_format: str
    gating: Gating
    sidechained: bool = False
    regions: bool = True
    vocal: EffectChain | None = None
    nonvocal: EffectChain | None = None
    bit_depth: int | None = None
    band: Band | None = None

    @property
    def suffix(self) -> str:
        return f".{self.name}.{self.audio_format}"

    def reads(self) -> Sequence[Path]:
        return tuple(path for chain in (self.vocal, self.nonvocal) if chain for path in chain.files)

    def write(self, source: Path, timeline: Timeline, outputs: OutputSet) -> None:
        duration = write_render(
            source,
            outputs.main,
            timeline,
            self.gating,
            outputs.check,
            regions=self.regions,
            bit_depth=self.bit_depth,
            vocal=self.vocal,
            nonvocal=self.nonvocal,
            band=self.band,
        )
        if not self.sidechained:
            warn_of_overrun(source, timeline, duration)
        mutes_the_rest = self.gating.levels[1] == 0 and self.band is None
        if mutes_the_rest and not timeline.segments():
            warnings.warn(
                f"{source}: there is no vocal section, so the render is silent",
                VocalgateWarning,
                stacklevel=2,
            )


@dataclass(frozen=True)
class Stems(Product):
    """The vocal sections and the others, which sum to the source."""

    audio_format: str
    gating: Gating
    sidechained: bool = False
    regions: bool = True
    bit_depth: int | None = None

    @property
    def suffix(self) -> str:
        return f".vocal.{self.audio_format}"

    def parts(self) -> Sequence[str]:
        return (f".nonvocal.{self.audio_format}",)

    def write(self, source: Path, timeline: Timeline, outputs: OutputSet) -> None:
        paths = outputs.main, outputs.part(self.parts()[0])
        duration = write_stems(
            source,
            paths,
            timeline,
            self.gating,
            outputs.check,
            regions=self.regions,
            bit_depth=self.bit_depth,
        )
        if not self.sidechained:
            warn_of_overrun(source, timeline, duration)
