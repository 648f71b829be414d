"""Draws a model's worst validation songs: the spectrum, the probability, and the errors."""

import argparse
from pathlib import Path

import numpy as np
import soundfile
from matplotlib.figure import Figure
from sets import find_sets

from vocalgate.base.grid import grid_times, on_grid
from vocalgate.base.stage import finish
from vocalgate.stages.frontend import FrontEnd


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("plot", type=Path, metavar="PNG")
    parser.add_argument("--model", default="fast")
    parser.add_argument("--songs", type=int, default=5)
    args = parser.parse_args()
    scored = []
    for track in find_sets(args.corpus, None, None, "valid")["jamendo"]:
        estimate = track.detect(args.model)
        reference = track.reference(estimate.duration)
        scored.append((np.mean(on_grid(reference) == on_grid(estimate)), track.path, reference, estimate))
    figure = Figure((19, 2.8 * args.songs), layout="constrained")
    figure.suptitle("Green: labelled vocal. Red: false alarm. Blue: missed.")
    rows = figure.subplots(2 * args.songs, height_ratios=[2, 1] * args.songs).reshape(-1, 2)
    for (above, below), (accuracy, song, reference, estimate) in zip(rows, sorted(scored), strict=False):
        audio, rate = soundfile.read(song, dtype="float32", always_2d=True)
        mel = finish(FrontEnd(n_mels=160, fmax=5000).open(rate, audio.shape[1]), audio).T
        extent = (0, estimate.duration, 0, 1)
        above.imshow(mel, "magma", origin="lower", aspect="auto", extent=extent, vmin=mel.max() - 13)
        above.set(title=f"{song.stem}: {accuracy:.3f}", xticks=[], yticks=[])
        truth, guess, times = on_grid(reference), on_grid(estimate), grid_times(estimate.duration)
        for where, colour in (
            (truth & guess, "#bfe3bf"),
            (guess & ~truth, "#f08080"),
            (truth & ~guess, "#7fb2f0"),
        ):
            below.fill_between(times, 1, where=where, color=colour, linewidth=0)
        below.plot(estimate.times, estimate.probability, color="black", linewidth=0.6)
        below.set(xlim=extent[:2], ylim=(0, 1))
    figure.savefig(args.plot)


if __name__ == "__main__":
    main()
