"""What users get from a model: the gate, frame accuracy, false alarms on instrumentals, and verdicts.

Each network runs once on each track; its probabilities are kept under ~/.cache/vocalgate-benchmarks.
"""

import argparse
from pathlib import Path

import numpy as np
from sets import Track, add_arguments, chosen_sets

import vocalgate
from vocalgate.base.envelope import Gating
from vocalgate.base.grid import on_grid, probability_on_grid
from vocalgate.scoring.listening import score_gate, tally_gate
from vocalgate.scoring.metrics import intervals, pool, tally

Results = dict[str, list[tuple[Track, vocalgate.Activity]]]
"""Each set's tracks, with what the model made of them."""

# Their labels run across pauses, or mark notes and not the voice, so only what they call sung is sure.
MISSES_ONLY = ("vietnamese", "ssvd")
SONGS = ("jamendo", "electronic")
NO_VOICE = ("instrumentals", "games", "games-set-aside", "lofi")


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.2%}"


def print_table(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *others in rows if len(rows) > 1 else []:
        print(f"  {first:{widths[0]}}", *map(str.rjust, others, widths[1:]), sep="  ")
    print(flush=True)


def print_gate(results: Results) -> None:
    rows = [["gate", "singing muted", "with a hole", "rest open", "late starts", "median start"]]
    groups = {name: pairs for name, pairs in results.items() if pairs[0][0].labelled}
    if all(name in groups for name in SONGS):
        groups["whole songs together"] = [pair for name in SONGS for pair in groups[name]]
    for name, pairs in groups.items():
        variants = [("", True, False), (", --no-grow", False, False)]
        if any(track.doubted_seconds for track, _ in pairs):
            variants.insert(1, (", without reversed labels", True, True))
        for note, grow, doubt in variants:
            songs = [
                tally_gate(t.reference(r.duration), r, Gating(grow=grow), t.unscored(r.duration, doubt=doubt))
                for t, r in pairs
            ]
            scores, (holes, count) = score_gate(songs), sum(song.shares[2] for song in songs)
            start = scores["median_start_ms"]
            rows.append(
                [
                    name + note,
                    percent(scores["singing_muted"]),
                    f"{holes} of {count}",
                    percent(None if name in MISSES_ONLY else scores["rest_open"]),
                    percent(scores["late_starts"]),
                    "-" if start is None else f"{start:+.0f} ms",
                ]
            )
    print_table(rows)


def print_accuracy(results: Results) -> None:
    names = "precision", "recall", "auc", "boundary_f"
    rows = [["frames", "accuracy", "95% interval", *names]]
    for name in filter(results.get, (*SONGS, "mir1k")):
        songs = [tally(t.reference(r.duration), r, t.unscored(r.duration)) for t, r in results[name]]
        scores, interval = pool(songs), intervals(songs)["accuracy"]
        span = "{:.3f} to {:.3f}".format(*interval) if interval else "-"
        rows.append([name, f"{scores['accuracy']:.4f}", span, *(f"{scores[n] or 0:.3f}" for n in names)])
    print_table(rows)


def print_false_alarms(results: Results) -> None:
    rows = [["no voice known", "hours", "called vocal", "left open by gate"]]
    for name in filter(results.get, NO_VOICE):
        vocal = np.concatenate([on_grid(result) for _, result in results[name]])
        gate = score_gate([tally_gate(t.reference(r.duration), r) for t, r in results[name]])
        rows.append([name, f"{len(vocal) / 360_000:.2f}", percent(vocal.mean()), percent(gate["rest_open"])])
    print_table(rows)


def passes(summary: vocalgate.Summary, bar: float) -> bool:
    """Whether the track would be vocal if the verdict asked for ``bar`` times its evidence."""
    vocal = summary.confidence if summary.verdict == "vocal" else 1 - summary.confidence
    return vocal > bar**2 * (1 - vocal)


def print_verdicts(results: Results, *, each: bool) -> None:
    rows = [["verdicts", "should be", "wrong", "share", "at half the bar", "at twice"]]
    for name, pairs in results.items():
        if truth := pairs[0][0].verdict:
            summaries = [(track, result.summary()) for track, result in pairs]
            wrong = [(track, summary) for track, summary in summaries if summary.verdict != truth]
            rows.append([name, truth, f"{len(wrong)} of {len(pairs)}", percent(len(wrong) / len(pairs))])
            for bar in 0.5, 2:  # For tuning summary.py.
                rows[-1].append(str(sum(passes(s, bar) != (truth == "vocal") for _, s in summaries)))
            for track, summary in wrong if each else []:
                print(f"  {name}, {track.name}: {summary.verdict}, {summary.vocal_share:.0%} vocal")
    print_table(rows)


def draw_reliability(models: dict[str, Results], split: str, path: Path) -> None:
    """Each tenth's mean probability against its vocal share, and the expected calibration error."""
    from matplotlib.figure import Figure

    figure = Figure((5, 4.6), 110, layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="0.7", linestyle="--", linewidth=1)
    for model, results in models.items():
        truth = np.concatenate([on_grid(t.reference(r.duration)) for t, r in results["jamendo"]])
        stated = np.concatenate([probability_on_grid(r) for _, r in results["jamendo"]])
        bins = np.minimum((stated * 10).astype(int), 9)
        counts = np.bincount(bins)
        x, y = (np.bincount(bins, values)[counts > 0] / counts[counts > 0] for values in (stated, truth))
        error = np.average(np.abs(x - y), weights=counts[counts > 0])
        axes.plot(x, y, marker="o", markersize=4, label=f"{Path(model).stem}: mean error {error:.3f}")
    axes.set(xlabel="stated probability", ylabel="share labelled vocal", xlim=(0, 1), ylim=(0, 1))
    axes.set_title(f"Reliability on jamendo/{split}")
    axes.legend(frameon=False)
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    parser.add_argument("--split", choices=["valid", "test"], default="valid", help="tune on valid only")
    parser.add_argument("--model", nargs="+", default=["fast"], metavar="NAME|PATH")
    parser.add_argument("--wrong", action="store_true", help="name each track whose verdict is wrong")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the reliability on jamendo")
    args = parser.parse_args()
    sets, models = chosen_sets(parser, args, args.split), {}
    if args.plot and "jamendo" not in sets:
        parser.error("--plot needs the set jamendo")
    for model in args.model:
        print(f"{model}, {args.split}" + f", up to {args.minutes:g} minutes a set" * (args.minutes < np.inf))
        results = models[model] = {name: [(t, t.detect(model)) for t in sets[name]] for name in sets}
        print_gate(results)
        print_accuracy(results)
        print_false_alarms(results)
        print_verdicts(results, each=args.wrong)
    if args.plot:
        draw_reliability(models, args.split, args.plot)


if __name__ == "__main__":
    main()
