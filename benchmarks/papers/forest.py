"""The experiments of Lehner et al. (2013): the steps to their forest, the SVM, and median against Viterbi.

Each model learns from jamendo/train and is scored on jamendo/test, pooled and song by song.
"""

from dataclasses import replace

from song_scores import Songs, arguments, table, trained

from vocalgate.train.methods.forest import recipe as forest
from vocalgate.train.methods.svm import recipe as svm

# The paper does not size its "standard" forest. Ours is ten unpruned trees of log2(features) + 1 attributes.
STANDARD = replace(forest.RECIPE, window_ms=200, deltas=False, motion=0, trees=10, leaves=100_000)
# With the accuracies of its Table 1, which are for songs of its own.
STEPS = {
    "13 MFCCs of 200 ms": (replace(STANDARD, coefficients=13, attributes=4), 0.6914),
    "I: 30 MFCCs": (STANDARD, 0.7451),
    "II: 800 ms and deltas": (replace(STANDARD, window_ms=800, deltas=True, attributes=6), 0.7874),
}
UNSMOOTHED = {"threshold": 0.5, "median_ms": 0}


def main():
    args = arguments(__doc__, "forest").parse_args()
    songs = Songs(args.corpus, "test")
    rows = [
        [name, *songs.pooled(songs.detect(trained(recipe, args)), **UNSMOOTHED), paper]
        for name, (recipe, paper) in STEPS.items()
    ]
    published, baseline = (
        songs.detect(trained(recipe, args)) for recipe in (replace(forest.RECIPE, motion=0), svm.RECIPE)
    )
    shipped = songs.detect(args.model)
    rows += [
        ["128 trees, unsmoothed", *songs.pooled(published, **UNSMOOTHED), ""],
        ["III: threshold 0.55 and median", *songs.pooled(published), 0.8236],
        ["III with Viterbi", *songs.pooled(published, method="viterbi"), ""],
        ["III with the deltas' sizes (`forest`)", *songs.pooled(shipped), ""],
        ["`forest` with Viterbi", *songs.pooled(shipped, method="viterbi"), ""],
        ["the SVM (`svm`)", *songs.pooled(baseline), 0.7716],
    ]
    table(["step", "accuracy", "precision", "recall", "F", "paper's accuracy"], rows)
    songs.compare(
        {
            "forest": songs.each(shipped, "accuracy"),
            "III": songs.each(published, "accuracy"),
            "paper's forest": songs.published("forest accuracy"),
            "SVM": songs.each(baseline, "accuracy"),
            "paper's SVM": songs.published("svm accuracy"),
            "Ramona et al.": songs.published("ramona accuracy"),
        }
    )


if __name__ == "__main__":
    main()
