"""The shape that every step of the signal path has."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]


class Stage(Protocol):
    """Takes a stream in blocks of any size. What it returns, joined, does not depend on those sizes."""

    def push(self, values: NDArray[Any], /) -> NDArray[Any]:
        """Take the next inputs, and return the outputs that are now certain."""

    def flush(self) -> NDArray[Any]:
        """Return the rest of the outputs. The stage is then ready for a new stream."""

    def reset(self) -> None:
        """Forget the stream so far."""


class Chain:
    """Stages in series. ``lookahead`` is the longest that an output waits for later input, in seconds."""

    def __init__(self, *stages: Stage, lookahead: float) -> None:
        self._stages = stages
        self.lookahead = lookahead

    def push(self, values: NDArray[Any], /) -> NDArray[Any]:
        for stage in self._stages:
            values = stage.push(values)
        return values

    def flush(self) -> NDArray[Any]:
        values = self._stages[0].flush()
        for stage in self._stages[1:]:
            values = finish(stage, values)
        return values

    def reset(self) -> None:
        for stage in self._stages:
            stage.reset()


def finish(stage: Stage, values: NDArray[Any]) -> NDArray[Any]:
    """Push a stream's last values, flush, and return both outputs joined."""
    return np.concatenate([stage.push(values), stage.flush()])
