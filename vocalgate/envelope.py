"""The gain that a render applies: exactly 1 around each vocal segment, and ramps down to a floor outside."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

from vocalgate._core import Envelope
from vocalgate.checks import check_range
from vocalgate.timeline import Timeline

_LONGEST_MS = 60_000


@dataclass(frozen=True, kw_only=True)
class Gating:
    """In time order: attack, pre-roll, the segment, hold, release. An infinite depth mutes."""

    depth_db: float = math.inf
    pre_roll_ms: float = 150.0
    hold_ms: float = 250.0
    attack_ms: float = 50.0
    release_ms: float = 200.0

    def __post_init__(self) -> None:
        highest = {"depth_db": math.inf}
        for name in (field.name for field in fields(self)):
            check_range(name, getattr(self, name), 0, highest.get(name, _LONGEST_MS))
            # Plain floats, so that equal settings make equal recipes in the ledger.
            object.__setattr__(self, name, float(getattr(self, name)))

    def open(self, timeline: Timeline, sample_rate: float) -> Envelope:
        """The streaming gain for a recording at this rate, from its first sample."""
        pre_roll, hold, attack, release = (
            round(ms * sample_rate / 1000)
            for ms in (self.pre_roll_ms, self.hold_ms, self.attack_ms, self.release_ms)
        )
        envelope = Envelope(attack, release, 10 ** (-self.depth_db / 20))
        for segment in timeline.segments():
            envelope.open(
                _sample(segment.start, sample_rate) - pre_roll, _sample(segment.end, sample_rate) + hold
            )
        return envelope


def _sample(seconds: float, sample_rate: float) -> int:
    """The nearest sample. Label files hold microseconds, and a render from one must cut at the same place."""
    return round(round(seconds, 6) * sample_rate)
