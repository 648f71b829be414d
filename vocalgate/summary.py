"""A whole track's verdict."""

from __future__ import annotations

from dataclasses import dataclass

from vocalgate.timeline import Timeline

VERDICTS = ("vocal", "instrumental")
# A stray second of false alarm stays well under this much evidence, and one short verse well over it.
_VOCAL_SECONDS = 3.0
# A clip too short to hold a verse needs only this share.
_VOCAL_SHARE = 0.2


@dataclass(frozen=True)
class Summary:
    """What a DJ asks of a track. Times are in seconds."""

    verdict: str
    """``"vocal"`` or ``"instrumental"``."""
    confidence: float
    """From 0.5, on the line between the verdicts, to 1. A score, not a calibrated probability."""
    vocal_share: float
    first_vocal: float | None
    last_vocal: float | None
    longest_gap: float
    """The longest stretch without vocals, the intro and the outro included."""


def summarise(timeline: Timeline) -> Summary:
    segments, duration = timeline.segments(), timeline.duration
    # A segment counts by how far it is from a coin toss, since false alarms are mostly unsure.
    evidence = sum(s.duration * max(0.0, 2 * s.confidence - 1) ** 2 for s in segments)
    odds = (evidence / min(_VOCAL_SECONDS, _VOCAL_SHARE * duration)) ** 2 if evidence else 0.0
    edges = [0.0, *(t for s in segments for t in (s.start, s.end)), duration]
    return Summary(
        verdict="vocal" if odds > 1 else "instrumental",
        confidence=max(odds, 1) / (odds + 1),
        vocal_share=sum(s.duration for s in segments) / duration if segments else 0.0,
        first_vocal=segments[0].start if segments else None,
        last_vocal=segments[-1].end if segments else None,
        longest_gap=max(end - start for start, end in zip(edges[::2], edges[1::2], strict=True)),
    )
