"""Pictures of a result: a matplotlib plot, and a small SVG for notebooks that needs no library."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

import numpy as np

from vocalgate.base.timeline import Timeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE, _VOCAL = "#1f5fa8", "#f6c98a"
# The SVG's plot area and its margins, in pixels.
_WIDTH, _HEIGHT, _SIDE, _TOP, _BOTTOM = 720, 80, 30, 26, 24
_TICK_SECONDS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600)
_MOST_TICKS = 10


def plot(timeline: Timeline, ax: Axes | None) -> Axes:
    """Draw the probability over the shaded segments, on these axes or on a new figure's."""
    if ax is None:
        try:
            from matplotlib import pyplot
        except ModuleNotFoundError as error:
            message = "plot needs matplotlib: pip install matplotlib"
            raise ModuleNotFoundError(message, name="matplotlib") from error
        ax = pyplot.figure(figsize=(10, 2.4), layout="constrained").add_subplot()
    spans = [(segment.start, segment.duration) for segment in timeline.segments()]
    ax.broken_barh(spans, (0, 1), color=_VOCAL, linewidth=0, label="vocal")
    ax.plot(timeline.times, timeline.probability, color=_CURVE, linewidth=1, label="probability")
    ax.set(xlim=(0, timeline.duration or 1), ylim=(-0.02, 1.02))
    ax.set(xlabel="Time (s)", ylabel="Probability of a voice")
    return ax


def to_svg(timeline: Timeline) -> str:
    """Draw the same picture as SVG. The curve has one point a pixel, so any recording's is small."""
    scale = _WIDTH / (timeline.duration or 1)
    segments = timeline.segments()
    plural = "" if len(segments) == 1 else "s"
    source = "labels" if timeline.model is None else f"model {timeline.model!r}"
    title = escape(f"{len(segments)} vocal segment{plural} in {timeline.duration:.2f} s ({source})")
    spans = "".join(
        f"M{s.start * scale:.2f} 0h{s.duration * scale:.2f}v{_HEIGHT}H{s.start * scale:.2f}z"
        for s in segments
    )
    step = next((s for s in _TICK_SECONDS if timeline.duration / s <= _MOST_TICKS), _TICK_SECONDS[-1])
    ticks = "".join(
        f'<text x="{time * scale:.1f}" y="{_HEIGHT + 16}" text-anchor="middle">{time:g} s</text>'
        for time in np.arange(0, timeline.duration + 1e-6, step)
    )
    width, height = _WIDTH + 2 * _SIDE, _TOP + _HEIGHT + _BOTTOM
    return f"""\
<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" \
role="img" aria-label="{title}" font-family="sans-serif" font-size="12" fill="#222">
<rect width="{width}" height="{height}" fill="white"/>
<g transform="translate({_SIDE} {_TOP})">
<text y="-9">{title}</text>
<path d="{spans}" fill="{_VOCAL}"/>
<rect width="{_WIDTH}" height="{_HEIGHT}" fill="none" stroke="#bbb"/>
<polyline points="{_curve(timeline, scale)}" fill="none" stroke="{_CURVE}"/>
<text x="-6" y="8" text-anchor="end">1</text><text x="-6" y="{_HEIGHT}" text-anchor="end">0</text>
{ticks}
</g>
</svg>"""


def _curve(timeline: Timeline, scale: float) -> str:
    """A polyline's points: the mean probability in each column of pixels."""
    columns = np.rint(timeline.times * scale).astype(int)
    counts, sums = np.bincount(columns), np.bincount(columns, timeline.probability)
    return " ".join(f"{x},{_HEIGHT * (1 - sums[x] / counts[x]):.1f}" for x in np.flatnonzero(counts))
