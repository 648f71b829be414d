"""The onset-GMM paper's experiment, on jamendo/test: with and without pooling, and song by song."""

from dataclasses import replace

from song_scores import Songs, arguments, table, trained

from vocalgate.train.methods.gmm.recipe import RECIPE

AS_PUBLISHED = replace(RECIPE, refinements=0, delta_reach=4, level_deltas=False)
BARE = {"threshold": 0.5, "min_gap_ms": 0, "min_segment_ms": 0}
POOLED = {**BARE, "onset_threshold": 0.46}
# With the accuracies of its Table I, which are for all 16 songs.
SMOOTHINGS = {
    "each frame alone": ({**BARE, "method": "median", "median_ms": 0}, 0.676),
    "pooled between onsets, at 0.46": (POOLED, 0.833),
    "a median of 1.4 s, without onsets": ({**BARE, "method": "median", "median_ms": 1400}, ""),
}


def main():
    parser = arguments(__doc__, "gmm")
    parser.add_argument("--as-published", metavar="PATH", help="such a model, if it is trained already")
    args = parser.parse_args()
    songs = Songs(args.corpus, "test")
    plain, shipped = songs.detect(args.as_published or trained(AS_PUBLISHED, args)), songs.detect(args.model)
    rows = [
        [name, *(songs.pooled(results, **smoothing)[0] for results in (plain, shipped)), paper]
        for name, (smoothing, paper) in SMOOTHINGS.items()
    ]
    rows.append(["pooled as validation chose", "", songs.pooled(shipped)[0], ""])
    table(["accuracy", "as published", "`gmm`", "paper"], rows)
    songs.compare(
        {
            "`gmm`": songs.each(shipped, "f1"),
            "as published": songs.each(plain, "f1", **POOLED),
            "paper": songs.published("gmm f1"),
            "Ramona et al.": songs.published("ramona f1"),
        }
    )


if __name__ == "__main__":
    main()
