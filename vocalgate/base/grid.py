"""The 10 ms grid on which results are scored and models are taught."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from vocalgate.base.timeline import Timeline, covers

GRID_SECONDS = 0.01


def grid_times(duration: float) -> NDArray[np.float64]:
    """Return the centres of the whole 10 ms cells in a recording."""
    return (np.arange(int(duration / GRID_SECONDS + 1e-6), dtype=np.float64) + 0.5) * GRID_SECONDS


def on_grid(timeline: Timeline, duration: float | None = None) -> NDArray[np.bool_]:
    """Mark each 10 ms cell that is vocal. Cells past the timeline's own end are not."""
    return covers(
        timeline.segments(), grid_times(timeline.duration if duration is None else duration), np.inf
    )


def probability_on_grid(timeline: Timeline, duration: float | None = None) -> NDArray[np.float32]:
    """Give each 10 ms cell the probability of the frame that it lies in."""
    times = grid_times(timeline.duration if duration is None else duration)
    frames = np.minimum(np.rint(times / timeline.frame_period), len(timeline.probability) - 1)
    return np.asarray(timeline.probability[frames.astype(int)])
