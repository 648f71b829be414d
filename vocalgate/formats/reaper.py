"""``.rpp``: a REAPER project with the track as an item, a region for each vocal, and the gate as an envelope.

The fields follow the ReaTeam's "State Chunk Definitions".
"""

from __future__ import annotations

import warnings
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from vocalgate.audio import open_audio
from vocalgate.base.atomic import destination
from vocalgate.base.envelope import Gating
from vocalgate.base.timeline import Timeline, details_of
from vocalgate.errors import OutputError, VocalgateWarning
from vocalgate.formats import DEFAULT_BPM
from vocalgate.formats.sources import reference

# An item whose source has the wrong type is silent. What is not listed goes to the video decoder.
_SOURCES = {
    **dict.fromkeys([".wav", ".wave", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".caf"], "WAVE"),
    **dict.fromkeys([".mp3", ".mp2"], "MP3"),
    **dict.fromkeys([".ogg", ".oga"], "VORBIS"),
    ".flac": "FLAC",
    ".opus": "OPUS",
    ".wv": "WAVPACK",
}
_SLOW_START_AND_END = 2  # The point shape nearest to a raised cosine.
_GRID = 1000
# The timebase is time (TIMELOCKMODE, BEAT), so that a change of tempo neither stretches nor moves anything.
_PROJECT = """<REAPER_PROJECT 0.1 "6.0" 0
  TIMELOCKMODE 0
  TEMPO {bpm:.10g} 4 4
  SAMPLERATE {rate} 1 0
{regions}  <TRACK
    NAME {name}
    BEAT 0
    NCHAN {channels}
    <VOLENV2
      ACT 1 -1
      VIS 1 1 1
      ARM 0
      DEFSHAPE {shape} -1 -1
{points}    >
    <ITEM
      POSITION 0
      LENGTH {duration:.9f}
      LOOP 0
      FADEIN 1 0 0
      FADEOUT 1 0 0
      NAME {name}
      <SOURCE {kind}
        FILE {file}
      >
    >
  >
>
"""


def write(timeline: Timeline, path: Path, *, audio: Path, gating: Gating, bpm: float = DEFAULT_BPM) -> None:
    file = _quoted(reference(audio, path))
    if file is None:
        cause = "REAPER cannot refer to a path that holds a line break, or all three kinds of quotation mark"
        raise OutputError(f"{destination(path)}: {cause}")
    with open_audio(audio, details_of(timeline).reading) as reader:
        rate, channels = reader.sample_rate, reader.channels
    if (track := details_of(timeline).reading.audio_track or 1) > 1:
        message = f"{destination(path)}: the project refers to the whole file, and not to audio track {track}"
        warnings.warn(message, VocalgateWarning, stacklevel=2)
    timeline = gating.kept(timeline)
    kind = _SOURCES.get(audio.suffix.lower(), "VIDEO")
    text = _PROJECT.format(
        bpm=bpm,
        rate=rate,
        channels=channels + channels % 2,
        duration=timeline.duration,
        name=_quoted(audio.stem),
        kind=kind,
        file=file + " 1" * (kind == "MP3"),  # As REAPER itself saves an MP3.
        shape=_SLOW_START_AND_END,
        regions="".join(
            f'  MARKER {n} {s.start:.6f} "Vocal {n}" 1\n  MARKER {n} {s.end:.6f} "" 1\n'
            for n, s in enumerate(timeline.segments(), 1)
        ),
        points="".join(
            f"      PT {time:.6f} {gain:.8f} {_SLOW_START_AND_END}\n"
            for time, gain in _points(timeline, gating)
        ),
    )
    path.write_bytes(text.encode(errors="surrogateescape"))


def _points(timeline: Timeline, gating: Gating) -> list[tuple[float, float]]:
    """The corners of the gain curve as (seconds, gain): four for a vocal, few enough to edit by hand."""
    attack, release = gating.attack_ms / 1000, gating.release_ms / 1000
    inside, outside = gating.levels
    spans: list[tuple[float, float]] = []
    for segment in timeline.segments():
        start, end = segment.start - gating.pre_roll_ms / 1000, segment.end + gating.hold_ms / 1000
        spans.append((spans.pop()[0] if spans and start <= spans[-1][1] else start, end))
    points = [(spans[0][0] - attack, outside), (spans[0][0], inside)] if spans else []
    for (_, end), (start, _) in pairwise(spans):
        apart = start - end > release + attack
        between = [(end + release, outside), (start - attack, outside)] if apart else _dip(end, start, gating)
        points += [(end, inside), *between, (start, inside)]
    if spans:
        points += [(spans[-1][1], inside), (spans[-1][1] + release, outside)]
    first = float(gating.open(timeline, _GRID).next(1)[0])
    return [(0.0, first), *(point for point in points if point[0] > 0)]


def _dip(end: float, start: float, gating: Gating) -> list[tuple[float, float]]:
    """The turning point in a gap so short that the release runs into the next attack."""
    gap = start - end
    bare = replace(gating, pre_roll_ms=0, hold_ms=0)
    around = Timeline.from_segments([(0, 1), (1 + gap, 2 + gap)], 2 + gap)
    gains = bare.open(around, _GRID).next(_GRID + round(gap * _GRID))
    turn = int(np.abs(gains - gains[0]).argmax())
    return [(end + (turn - _GRID + 0.5) / _GRID, float(gains[turn]))] if turn else []


def _quoted(text: str) -> str | None:
    """The format has no escapes: a string goes between marks that it does not hold, on one line."""
    marks = [mark for mark in "\"'`" if mark not in text]
    return marks[0] + text + marks[0] if marks and not {"\n", "\r"} & set(text) else None
