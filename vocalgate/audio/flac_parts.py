"""Starts decoding a FLAC file midway. Its frames are independent, but a seek trusts their numbers."""

from __future__ import annotations

import io
import os
from contextlib import ExitStack
from functools import cached_property

from vocalgate.audio.flac_frames import frame_numbers, stated_layout
from vocalgate.audio.parts import Splitter
from vocalgate.audio.sndfile import Decoder
from vocalgate.audio.source import DecodeError

_NEAR = 2**15  # libFLAC reads ahead, so two decoders at one frame have not taken the same bytes.
_SEARCHED = 2**17


class FlacSplitter(Splitter):
    def open_at(self, position: int, stack: ExitStack) -> Decoder:
        if not self._ends_as_stated:
            raise DecodeError("what follows the stated length is for the first decoder to find")
        return super().open_at(position, stack)

    def may_follow(self, earlier: int, later: int) -> bool:
        """Not if some frames are there twice, as after a download that was resumed too early."""
        end = max(earlier, later)
        return abs(later - earlier) <= _NEAR and self._has_no_repeats(end - _SEARCHED, _SEARCHED)

    def may_finish(self, taken: int) -> bool:
        return self._has_no_repeats(taken - _SEARCHED)

    def _has_no_repeats(self, start: int, size: int | None = None) -> bool:
        try:
            numbers = self._numbers(start, size)
        except (DecodeError, OSError):
            return False
        return len(set(numbers)) == len(numbers)

    @cached_property
    def _ends_as_stated(self) -> bool:
        """Whether all frames have one size, and the last is the one that the stated length ends in."""
        with ExitStack() as stack:
            file = self._reopen(stack)
            file.seek(self._offset + 8)
            least, most = int.from_bytes(file.read(2)), int.from_bytes(file.read(2))
            end = file.seek(0, os.SEEK_END)
        last = max(self._numbers(end - _SEARCHED), default=None)
        return least == most > 0 and last == (self.length - 1) // most

    def _numbers(self, start: int, size: int | None = None) -> list[int]:
        """Those of the frames in ``size`` bytes, or up to the end."""
        with ExitStack() as stack:
            file = self._reopen(stack)
            layout = stated_layout(file, self._offset)
            file.seek(max(self._offset, start))
            return list(frame_numbers(io.BytesIO(file.read(size)) if size else file, layout))
