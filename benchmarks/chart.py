"""The chart of accuracy against CPU cost."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter
from standings import Standing

_OURS, _THEIRS = "#0b63b6", "#666666"


def draw(standings: Sequence[Standing], machine: str, path: Path) -> None:
    figure = Figure(figsize=(7.6, 4.4), layout="constrained")
    axes = figure.subplots()
    points = {s.name: (float(np.median(s.costs)), s.accuracy) for s in standings}
    for standing in standings:
        (cost, accuracy), colour = points[standing.name], _OURS if standing.ours else _THEIRS
        axes.plot(cost, accuracy, "o" if standing.ours else "s", color=colour, markersize=8)
        # A label goes below its point where a close neighbour is above.
        crowded = any(0.25 < x / cost < 4 and 0 < y - accuracy < 0.06 for x, y in points.values())
        axes.annotate(
            f"{'vocalgate ' * standing.ours}{standing.name}\n{accuracy:.3f}, {cost:,.0f} ms",
            (cost, accuracy),
            xytext=(0, -8 if crowded else 8),
            textcoords="offset points",
            ha="center",
            va="top" if crowded else "bottom",
            color=colour,
            fontsize=9,
            fontweight="bold" if standing.ours else "normal",
        )
    costs, accuracies = zip(*points.values(), strict=True)
    axes.set(xscale="log", xlim=(min(costs) / 2.5, max(costs) * 3), ylim=(min(accuracies) - 0.06, 1.01))
    axes.set_xlabel(f"CPU milliseconds a minute of 16 kHz audio (log scale)\nOne thread of {machine}")
    axes.set_ylabel("Frame accuracy on jamendo/test")
    axes.set_title("Finding the voice in songs: higher and further left is better", loc="left")
    axes.xaxis.set(major_formatter=StrMethodFormatter("{x:,.0f}"), minor_formatter=NullFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    figure.savefig(path, dpi=130, metadata={"Software": None})
