"""Keeps time true across a gap in a stream's timestamps, by filling it with silence.

A piece's lateness is its timestamp less the audio before it. A gap is a rise in lateness that lasts. Rounded
and jittery timestamps fall back again, and a drifting clock rises too slowly, so neither breaks the sound.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np

from vocalgate.audio.pcm import Block
from vocalgate.audio.source import block_frames
from vocalgate.audio.tracks import Piece
from vocalgate.base.limits import MAX_GAP_SECONDS

# All in seconds.
_SHORTEST = 0.015  # Less than one lost frame of AAC, MP3 or Opus.
_WINDOW = 0.5  # How far before and after a piece the lateness is compared.
_SETTLING = 0.2  # A rise below this, within this of the start, is a decoder's delay.
_RESTART = 1.0  # Timestamps that fall back by more than this have begun anew, as in joined streams.
_MOST_DRIFT = 0.04  # What is left uncorrected on a video's clock: about one picture.


class GapFiller:
    """Iterating gives the pieces' samples and the silence between them.

    ``zero`` is the timestamp at which the output starts, to follow a video's clock; by default the first.
    """

    def __init__(self, pieces: Iterator[Piece], sample_rate: int, zero: float | None = None) -> None:
        self._pieces, self._rate, self._zero = pieces, sample_rate, zero
        self._ahead: deque[Piece] = deque()
        self._recent: deque[tuple[int, float]] = deque()  # Each piece's end, in frames, and its lateness.
        self._origin: float | None = None  # The timestamp of the first frame of output.
        self._lead = 0
        self._gaps, self._first_gap, self._filled, self._skipped = 0, 0, 0, 0.0
        self.frames = 0

    def __iter__(self) -> Iterator[Block]:
        while piece := self._ahead.popleft() if self._ahead else next(self._pieces, None):
            if piece.time is not None:
                yield from self._silence(self._frames_before(piece, piece.time), piece.samples)
                self._recent.append((self.frames + len(piece.samples), self._lateness(piece.time)))
                while self._recent[0][0] < self.frames - _WINDOW * self._rate:
                    self._recent.popleft()
            self.frames += len(piece.samples)
            yield piece.samples

    @property
    def problem(self) -> str | None:
        if self._skipped:
            limit = f"past the limit of {MAX_GAP_SECONDS} s for a gap"
            return f"its timestamps jump by {self._skipped:.0f} s, {limit}, so later times come early"
        if not self._gaps:
            return None
        gaps = "a gap" if self._gaps == 1 else f"{self._gaps} gaps, the first"
        at, seconds = self._first_gap / self._rate, self._filled / self._rate
        return f"it has {gaps} at {at:.2f} s, where sound is missing; {seconds:.2f} s of silence was put in"

    def _frames_before(self, piece: Piece, time: float) -> int:
        """How much silence must precede this piece."""
        if self._origin is None:
            late = 0.0 if self._zero is None else time - self._zero - self.frames / self._rate
            self._lead = self._within_limit(max(0.0, late))
            self._origin = time - (self.frames + self._lead) / self._rate
            return self._lead
        late = self._lateness(time)
        if late < -_RESTART and max(self._coming(piece)) < -_RESTART:
            self._origin += late
            self._recent.clear()
        if late <= _SHORTEST:
            return 0
        usual = max([0.0, *(lateness for _, lateness in self._recent)])
        if self._zero is not None:
            usual = min(usual, _MOST_DRIFT)
        if late - usual <= _SHORTEST or (gap := min(self._coming(piece)) - usual) <= _SHORTEST:
            return 0
        is_settling = gap < _SETTLING and self.frames - self._lead < _SETTLING * self._rate
        frames = 0 if is_settling else self._within_limit(gap)
        if frames:
            self._first_gap = self._first_gap if self._gaps else self.frames
            self._gaps, self._filled = self._gaps + 1, self._filled + frames
        else:
            self._origin += gap
        return frames

    def _within_limit(self, seconds: float) -> int:
        if seconds > MAX_GAP_SECONDS:
            self._skipped = seconds
            return 0
        return round(seconds * self._rate)

    def _lateness(self, time: float, frames_between: int = 0) -> float:
        assert self._origin is not None
        return time - self._origin - (self.frames + frames_between) / self._rate

    def _coming(self, piece: Piece) -> Iterator[float]:
        """The lateness of this piece and of those in the window after it, which are read ahead."""
        between, index = 0, 0
        while True:
            if piece.time is not None:
                yield self._lateness(piece.time, between)
            between += len(piece.samples)
            if between >= _WINDOW * self._rate:
                return
            if index == len(self._ahead):
                if (following := next(self._pieces, None)) is None:
                    return
                self._ahead.append(following)
            piece, index = self._ahead[index], index + 1

    def _silence(self, frames: int, like: Block) -> Iterator[Block]:
        while frames:
            count = min(frames, block_frames(like.shape[1]))
            self.frames, frames = self.frames + count, frames - count
            yield np.zeros((count, like.shape[1]), like.dtype)
