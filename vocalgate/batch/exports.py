"""The product of ``detect``."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from pathlib import Path

from vocalgate.base.envelope import Gating
from vocalgate.base.timeline import Timeline
from vocalgate.batch.outputs import OutputSet
from vocalgate.batch.spec import Product
from vocalgate.formats import DEFAULT_BPM, FORMATS
from vocalgate.formats.sources import fit_to_audio, warn_of_overrun


@dataclass(frozen=True)
class Export(Product):
    """The timeline, in one of ``FORMATS``."""

    format: str
    bpm: float = DEFAULT_BPM
    gating: Gating = field(default_factory=Gating)

    @property
    def suffix(self) -> str:
        return FORMATS[self.format].suffix

    def cache_key(self) -> object:
        """Only the settings that the format takes, so that the others do not make it stale."""
        settings = {"bpm": float(self.bpm), "gating": asdict(self.gating)}
        return {name: settings[name] for name in FORMATS[self.format].takes if name in settings}

    def write(self, source: Path, timeline: Timeline, outputs: OutputSet) -> None:
        settings = {"audio": source, "bpm": self.bpm, "gating": self.gating, "check": outputs.check}
        FORMATS[self.format].write(fitted(timeline, source), outputs.main, **settings)


def fitted(timeline: Timeline, source: Path) -> Timeline:
    """The timeline at the length of its audio, with a warning if that cuts labels off."""
    whole = fit_to_audio(timeline, source)
    warn_of_overrun(source, timeline, whole.duration)
    return whole
