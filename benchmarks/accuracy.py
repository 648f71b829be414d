"""The model card's scores: Jamendo, MIR-1K mixes, instrumentals, and the reliability of the probabilities."""

import argparse
from pathlib import Path

import numpy as np
import soundfile

import vocalgate
from vocalgate.base.grid import on_grid, probability_on_grid
from vocalgate.scoring.metrics import intervals, pool, tally

Pair = tuple[vocalgate.Activity, vocalgate.Activity]
"""A reference and its estimate."""


def with_reference(audio: Path, estimate: vocalgate.Activity) -> Pair:
    return vocalgate.Activity.load(audio.with_suffix(".lab"), duration=estimate.duration), estimate


def jamendo(corpus: Path, split: str, model: str) -> list[Pair]:
    songs = sorted((corpus / "jamendo" / split).glob("*.opus"))
    return [with_reference(song, vocalgate.detect(song, model=model)) for song in songs]


def karaoke(corpus: Path, split: str, model: str) -> list[Pair]:
    """Each singer over their own accompaniment, at equal energy."""
    pairs = []
    for stem in sorted((corpus / "mir1k" / split).glob("*/vocals.opus")):
        voice, rate = soundfile.read(stem, dtype="float32")
        band, _ = soundfile.read(stem.with_stem("accompaniment"), dtype="float32")
        mix = voice + band * (voice.std() / band.std())
        pairs.append(with_reference(stem, vocalgate.detect(mix, rate, model=model)))
    return pairs


def print_scores(title: str, pairs: list[Pair]) -> None:
    songs = [tally(*pair) for pair in pairs]
    scores, (low, high) = pool(songs), intervals(songs)["accuracy"]
    others = ", ".join(f"{name} {scores[name]:.3f}" for name in ("precision", "recall", "auc", "boundary_f"))
    print(f"{title}: accuracy {scores['accuracy']:.4f} ({low:.3f} to {high:.3f}), {others}", flush=True)


def vocal_time(tracks: list[Path], model: str) -> np.ndarray:
    """The seconds called vocal, and the seconds in all."""
    results = (vocalgate.detect(track, model=model) for track in tracks)
    return sum((np.array([sum(s.duration for s in r.segments()), r.duration]) for r in results), np.zeros(2))


def print_share(title: str, seconds: np.ndarray) -> None:
    print(f"{title}: {seconds[0] / seconds[1]:.2%} of {seconds[1] / 3600:.2f} hours called vocal", flush=True)


def reliability(pairs: list[Pair]) -> tuple[np.ndarray, np.ndarray, float]:
    """Each tenth's mean probability and vocal share, and the expected calibration error."""
    truth = np.concatenate([on_grid(reference) for reference, _ in pairs])
    stated = np.concatenate([probability_on_grid(estimate) for _, estimate in pairs])
    bins = np.minimum((stated * 10).astype(int), 9)
    counts = np.bincount(bins)
    x, y = (np.bincount(bins, values)[counts > 0] / counts[counts > 0] for values in (stated, truth))
    return x, y, float(np.average(np.abs(x - y), weights=counts[counts > 0]))


def draw(curves: dict[str, list[Pair]], split: str, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((5, 4.6), 110, layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="0.7", linestyle="--", linewidth=1)
    for model, pairs in curves.items():
        x, y, error = reliability(pairs)
        axes.plot(x, y, marker="o", markersize=4, label=f"{Path(model).stem}: mean error {error:.3f}")
    axes.set(xlabel="stated probability", ylabel="share labelled vocal", xlim=(0, 1), ylim=(0, 1))
    axes.set_title(f"Reliability on jamendo/{split}")
    axes.legend(frameon=False)
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("models", nargs="*", default=["fast", "accurate", "live"])
    parser.add_argument("--split", choices=["valid", "test"], default="valid")
    parser.add_argument("--instrumentals", type=Path, metavar="DIR", help="as laid out by instrumentals.py")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the reliability plot")
    args = parser.parse_args()
    curves = {}
    for model in args.models:
        curves[model] = jamendo(args.corpus, args.split, model)
        print_scores(f"{model}, jamendo/{args.split}", curves[model])
        print_scores(f"{model}, mir1k/{args.split} mixes", karaoke(args.corpus, args.split, model))
        bands = sorted((args.corpus / "mir1k" / args.split).glob("*/accompaniment.opus"))
        print_share(f"{model}, mir1k/{args.split} accompaniments", vocal_time(bands, model))
        if args.instrumentals:
            clean, suspect = (
                vocal_time(sorted((args.instrumentals / args.split).glob(f"{kind}/*/*")), model)
                for kind in ("instrumental", "voice")
            )
            print_share(f"{model}, game music, screened", clean)
            print_share(f"{model}, game music, with the tracks that seem to hold a voice", clean + suspect)
    if args.plot:
        draw(curves, args.split, args.plot)


if __name__ == "__main__":
    main()
