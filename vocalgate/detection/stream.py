"""Detection on live input: blocks of audio in, and frames and events out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vocalgate.audio import as_frames
from vocalgate.base.timeline import frame_edge
from vocalgate.detection.pipeline import Decisions, Pipeline


@dataclass(frozen=True)
class Event:
    """The start or the end of a vocal in a ``Stream``. Starts and ends alternate.

    Attributes
    ----------
    kind : str
        ``"start"`` or ``"end"``.
    time : float
        When it happened, in seconds from the start of the stream.

    Examples
    --------
    >>> import soundfile
    >>> audio, sample_rate = soundfile.read("song.flac")
    >>> stream = vocalgate.Model.load("live").stream(sample_rate, channels=2)
    >>> [event.kind for event in stream.push(audio).events[:2]]
    ['start', 'end']
    """

    kind: str
    time: float


@dataclass(frozen=True, eq=False)
class Frames:
    """The frames that one call of ``Stream.push`` or ``Stream.flush`` decided. ``len`` counts them.

    Attributes
    ----------
    times : ndarray of float64, shape (frames,)
        Each frame's centre, in seconds from the start of the stream.
    probability : ndarray of float32, shape (frames,)
        The probability of a voice in each frame.
    mask : ndarray of bool, shape (frames,)
        True for each frame that the smoothing calls vocal.
    events : tuple of Event
        The starts and ends of vocals among these frames, in order.

    Examples
    --------
    >>> import soundfile
    >>> audio, sample_rate = soundfile.read("song.flac")
    >>> frames = vocalgate.Model.load("live").stream(sample_rate, channels=2).push(audio)
    >>> vocal_times = frames.times[frames.mask]
    """

    times: NDArray[np.float64]
    probability: NDArray[np.float32]
    mask: NDArray[np.bool_]
    events: tuple[Event, ...]

    def __len__(self) -> int:
        return len(self.mask)


_NO_FRAMES = Frames(np.empty(0), np.empty(0, np.float32), np.empty(0, np.bool_), ())


class Stream:
    """A detection that takes audio block by block. Get one from ``Model.stream``.

    The result is that of ``detect``, whatever the blocks' sizes. Use a stream from one thread at a time.

    Examples
    --------
    >>> import soundfile
    >>> audio, sample_rate = soundfile.read("song.flac")
    >>> stream = vocalgate.Model.load("live").stream(sample_rate, channels=2)
    >>> events = []
    >>> for start in range(0, len(audio), 4096):
    ...     events += stream.push(audio[start : start + 4096]).events
    >>> events += stream.flush().events
    """

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._rewind()

    @property
    def latency(self) -> float:
        """The most audio, in seconds, that must follow a sound before its frame is decided."""
        return self._pipeline.latency

    def push(self, block: ArrayLike) -> Frames:
        """Take the next block of audio.

        Parameters
        ----------
        block : array_like of float, int16 or int32
            ``(channels, samples)``, ``(samples, channels)`` or, for mono, ``(samples,)``. A square block is
            read as ``(channels, samples)``. Floats have a full scale of 1.

        Returns
        -------
        Frames
            The frames that are now decided, which may be none.

        Raises
        ------
        ValueError
            If the block has another type, or another number of channels than the stream.
        """
        samples = as_frames(block, self._pipeline.channels)
        self._samples += len(samples)
        decisions = self._pipeline.push(samples)
        return self._add_events(decisions, last=False) if len(decisions.mask) else _NO_FRAMES

    def flush(self) -> Frames:
        """End the stream. The next push starts a new one, at time 0.

        Returns
        -------
        Frames
            The remaining frames. A vocal that is under way gets its ``"end"`` event.
        """
        frames = self._add_events(self._pipeline.flush(), last=True)
        self._rewind()
        return frames

    def reset(self) -> None:
        """Forget everything pushed so far."""
        self._pipeline.reset()
        self._rewind()

    def _rewind(self) -> None:
        self._samples = self._frames = 0
        self._vocal = False

    def _add_events(self, decisions: Decisions, *, last: bool) -> Frames:
        period, first, mask = self._pipeline.frame_period, self._frames, decisions.mask
        events = [
            Event("start" if mask[i] else "end", frame_edge(first + int(i), period))
            for i in np.flatnonzero(np.diff(mask, prepend=self._vocal))
        ]
        self._frames += len(mask)
        self._vocal = bool(mask[-1]) if len(mask) else self._vocal
        if last and self._vocal:
            events.append(Event("end", self._samples / self._pipeline.sample_rate))
        times = np.arange(first, self._frames, dtype=np.float64) * period
        return Frames(times, decisions.probability, mask, tuple(events))
