"""``.envelope.wav``: the gain that a render applies, as mono float audio for a DAW's sidechain input."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from vocalgate.audio import open_audio
from vocalgate.audio.writer import AudioWriter
from vocalgate.base.envelope import Gating
from vocalgate.base.timeline import Timeline, details_of

_BLOCK = 2**16


def write(
    timeline: Timeline, path: Path, *, audio: Path, gating: Gating, check: Callable[[], None] = lambda: None
) -> None:
    """``check`` runs between blocks, and raises to give up."""
    with open_audio(audio, details_of(timeline).reading) as reader:
        rate = reader.sample_rate
    envelope, frames = gating.open(timeline, rate), round(timeline.duration * rate)
    with AudioWriter(path, rate, 1, "FLOAT") as writer:
        for start in range(0, frames, _BLOCK):
            check()
            writer.write(envelope.next(min(_BLOCK, frames - start))[:, None])
