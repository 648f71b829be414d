"""The chart of accuracy against CPU cost."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter
from standings import Standing

_MAIN_MODELS = ("fast", "accurate", "live", "open")
_MAIN = {"label": "vocalgate's models", "color": "#0b63b6", "marker": "o", "s": 70}
_METHODS = {"label": "published methods, in vocalgate", "color": "#2f8f6b", "marker": "D", "s": 30}
_PEERS = {"label": "other voice detectors", "color": "#666666", "marker": "s", "s": 45}


def draw(standings: Sequence[Standing], machine: str, path: Path) -> None:
    figure = Figure(figsize=(7.6, 4.4), layout="constrained")
    axes = figure.subplots()
    points = {s.name: (float(np.median(s.costs)), s.accuracy) for s in standings}
    legend = {}
    for standing in standings:
        cost, accuracy = points[standing.name]
        style = _MAIN if standing.name in _MAIN_MODELS else _METHODS if standing.ours else _PEERS
        legend[style["label"]] = axes.scatter(cost, accuracy, zorder=3, **style)
        # A label goes to the left of its point where a close neighbour is on the right.
        crowded = any(1 < x / cost < 2.5 and abs(y - accuracy) < 0.015 for x, y in points.values())
        axes.annotate(
            standing.name,
            (cost, accuracy),
            xytext=(-7 if crowded else 7, 0),
            textcoords="offset points",
            ha="right" if crowded else "left",
            va="center",
            color=style["color"],
            fontweight="bold" if style is _MAIN else "normal",
        )
    axes.legend(legend.values(), legend, loc="lower right", frameon=False)
    costs, accuracies = zip(*points.values(), strict=True)
    axes.set(xscale="log", xlim=(min(costs) / 2.5, max(costs) * 3), ylim=(min(accuracies) - 0.06, 1.01))
    axes.set_xlabel(f"CPU milliseconds a minute of 16 kHz audio (log scale)\nOne thread of {machine}")
    axes.set_ylabel("Frame accuracy on jamendo/test")
    axes.set_title("Finding the voice in songs: higher and further left is better", loc="left")
    axes.xaxis.set(major_formatter=StrMethodFormatter("{x:,.0f}"), minor_formatter=NullFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    figure.savefig(path, dpi=130, metadata={"Software": None})
