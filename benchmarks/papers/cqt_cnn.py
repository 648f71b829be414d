"""The experiment of Humphrey et al. (2017): weak against strong labels, in its five sampling settings.

Each network learns from pairs alone. Its unsmoothed output is scored on jamendo/test, and ranked against
the energy of the voice alone in mixes of mir1k/test, which stands in for MedleyDB.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from block_scores import arguments, heading, row, stems
from scipy.stats import spearmanr

import vocalgate
from vocalgate.audio import find_audio
from vocalgate.base.references import labels_beside
from vocalgate.detection.model import graph_of
from vocalgate.formats import read_timeline
from vocalgate.mining.spectra import front_end, read_spectra
from vocalgate.scoring.metrics import pool, tally
from vocalgate.stages.smoothing import to_probability
from vocalgate.train.clips import RATE
from vocalgate.train.corpus import find_sources
from vocalgate.train.methods.cqt_cnn.network import STRIDE
from vocalgate.train.methods.cqt_cnn.recipe import RECIPE
from vocalgate.train.recipe import Run

# The threshold, the compression and the entanglement.
SETTINGS = {
    "I": (0.0, 0.0, False),
    "II": (0.05, 0.3, False),
    "III": (0.05, 0.3, True),
    "IV": (0.2, 1.0, False),
    "V": (0.2, 1.0, True),
}


class Judge:
    """Holds the test songs' spectra, which are the same for every model."""

    def __init__(self, corpus: Path) -> None:
        songs, _ = find_audio([corpus / "jamendo" / "test"])
        self._songs = [(read_spectra(song)[0], read_timeline(labels_beside(song))) for song in songs]
        self._mixes, energies = [], []
        for song in sorted((corpus / "mir1k" / "test").iterdir()):
            voice, music = stems(song)
            # One level for all, or the ranks would be those of the recordings' levels.
            gain = 0.1 / (voice + music).std()
            self._mixes.append(front_end().extract((voice + music) * gain, RATE))
            energies.append(np.log1p(front_end().extract(voice * gain, RATE)).sum(axis=1)[::STRIDE])
        self._energy = np.concatenate(energies)

    def scores(self, model: vocalgate.Model) -> list[str]:
        def probability(spectra: np.ndarray) -> np.ndarray:
            network = graph_of(model).open_network(eager=False)
            return to_probability(np.concatenate([network.push(spectra), network.flush()]))

        frames = {"frame_period": model.frame_period, "model": model.name}
        pooled = pool([tally(t, replace(t, probability=probability(s), **frames)) for s, t in self._songs])
        rank = spearmanr(np.concatenate([probability(mix) for mix in self._mixes]), self._energy).statistic
        return [f"{value:.3f}" for value in (pooled["auc"], pooled["best_threshold_accuracy"], rank)]


def train(args: argparse.Namespace):
    sources = find_sources([], args.corpus, [], [])
    run = Run(recipe="cqt-cnn", name="trial", sources=sources, work=args.work_dir, seed=args.seed)
    recipe = replace(RECIPE, labelled=0.0, made_pairs=args.pairs)
    material = recipe.gather(run)
    # These scores need no threshold, so nothing is tuned.
    material = replace(material, pools=replace(material.pools, valid=[]))
    for threshold, compression, entangled in SETTINGS.values():
        trial = replace(
            recipe, material=material, threshold=threshold, compression=compression, entangled=entangled
        )
        with tempfile.TemporaryDirectory() as folder:
            data = trial.train(replace(run, work=Path(folder), steps=args.steps), lambda _: None)
        yield vocalgate.Model(data, "trial")


def main() -> None:
    parser = arguments(__doc__, steps=150)
    parser.add_argument("--pairs", type=int, default=400, help="to make from stems, of up to 20 seconds each")
    args = parser.parse_args()
    judge = Judge(args.corpus)
    heading("setting", "threshold", "compression", "entangled", "AUC", "best accuracy", "Spearman")
    for (name, (threshold, compression, entangled)), model in zip(SETTINGS.items(), train(args), strict=True):
        row(name, threshold, compression, "yes" if entangled else "no", *judge.scores(model))


if __name__ == "__main__":
    main()
