"""What the Lehner and onset-GMM experiments share: the test songs, their published scores, and tables."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

import vocalgate
from vocalgate.audio import find_audio
from vocalgate.scoring.metrics import pool, score, tally
from vocalgate.train.clips import default_folder
from vocalgate.train.corpus import find_sources
from vocalgate.train.recipe import Run

# A part of each Jamendo test song's name. Then, in percent, the accuracy and F-measure of Ramona et al.,
# the forest and the SVM in Table 2 of Lehner et al. (2013), and the F-measure in the onset-GMM Table II.
COLUMNS = "ramona accuracy", "ramona f1", "forest accuracy", "forest f1", "svm accuracy", "svm f1", "gmm f1"
PUBLISHED = {
    "Say me Good Bye": (80.1, 85.8, 91.4, 83.6, 90.6, 82.7, 91.5),
    "School": (84.3, 87.3, 84.8, 86.6, 71.5, 77.8, 91.8),
    "Si Dieu": (76.4, 80.7, 87.2, 89.4, 76.2, 66.7, 89.6),
    "Une charogne": (85.3, 91.7, 89.8, 93.5, 78.8, 85.9, 91.4),
    "castaway": (79.0, 87.3, 71.3, 80.5, 73.0, 80.0, 89.1),
    "Believe": (80.0, 88.5, 94.1, 95.6, 83.0, 87.2, 90.4),
    "Healing Luna": (85.5, 81.6, 87.8, 84.4, 72.7, 70.8, 83.6),
    "Inside": (83.3, 68.2, 79.4, 66.0, 75.3, 58.0, 72.8),
    "You are": (87.0, 91.9, 87.9, 90.6, 74.4, 77.7, 93.0),
    "Irlandaise": (57.7, 64.2, 65.0, 68.6, 61.7, 60.5, 60.0),
    "16 ans": (91.5, 84.8, 87.3, 79.8, 70.8, 60.3, 78.9),
    "Circonstances": (87.6, 88.2, 75.5, 77.7, 79.8, 79.6, 83.5),
    "A Poings Fermes": (93.7, 92.2, 89.7, 83.0, 86.9, 81.2, 73.1),
    "Crepuscule": (85.2, 88.8, 80.1, 83.6, 76.8, 80.0, 76.9),
    "Dance": (77.0, 83.2, 84.1, 88.7, 75.7, 82.2, 83.7),
    "Elles disent": (71.8, 78.7, 84.4, 87.4, 69.6, 77.0, 87.8),
}


def arguments(description, model):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--model", default=model, help="the shipped model, or one of its recipe")
    parser.add_argument("--work-dir", type=Path, default=default_folder(), help="for decoded audio")
    return parser


def trained(recipe, args):
    """A model from jamendo/train, with the first of the recipe's smoothings."""
    sources = replace(find_sources([], args.corpus, [], []), valid=[])
    run = Run(recipe="trial", name="trial", sources=sources, work=args.work_dir)
    return vocalgate.Model(recipe.train(run, lambda _: None), run.name)


class Songs:
    """One split of Jamendo, decoded once."""

    def __init__(self, corpus, split):
        self.files, _ = find_audio([corpus / "jamendo" / split])
        if not self.files:
            raise SystemExit(f"{corpus}: no audio in jamendo/{split}")
        self.audio = [soundfile.read(file, dtype="float32") for file in self.files]
        self.seconds = [len(samples) / rate for samples, rate in self.audio]
        self.labels = [
            vocalgate.Activity.load(file.with_suffix(".lab"), duration=seconds)
            for file, seconds in zip(self.files, self.seconds, strict=True)
        ]

    def detect(self, model):
        return [vocalgate.detect(*audio, model=model) for audio in self.audio]

    def tallies(self, results, **smoothing):
        return [tally(labels, r.smooth(**smoothing)) for labels, r in zip(self.labels, results, strict=True)]

    def pooled(self, results, **smoothing):
        scores = pool(self.tallies(results, **smoothing))
        return [scores[name] for name in ("accuracy", "precision", "recall", "f1")]

    def each(self, results, measure, **smoothing):
        return [score(song)[measure] for song in self.tallies(results, **smoothing)]

    def names(self):
        return [next(name for name in PUBLISHED if name in file.stem) for file in self.files]

    def published(self, column):
        return [PUBLISHED[name][COLUMNS.index(column)] / 100 for name in self.names()]

    def compare(self, columns):
        """A row a song, and their mean."""
        means = [np.average(values, weights=self.seconds) for values in columns.values()]
        table(
            ["song", *columns],
            [*zip(self.names(), *columns.values(), strict=True), ["mean, by length", *means]],
        )


def table(heading, rows):
    for cells in heading, ["---"] * len(heading), *rows:
        print("|", " | ".join(f"{c:.3f}" if isinstance(c, float) else str(c) for c in cells), "|")
    print(flush=True)
