"""How many held-out tracks ``tag`` gives the wrong verdict. The target is at most 4%.

Vocal: Jamendo songs, and MIR-1K singers over their accompaniments. Instrumental: those accompaniments, and
game music. A model chose which game tracks to set aside as holding a voice, which favours models like it, so
the total is also given with all of them counted as instrumental. The accompaniments are karaoke tracks, and
some hold backing singers, so it is given without them too.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
from scipy.stats import binomtest

import vocalgate

VERSE_SECONDS = 10
MAIN = {"jamendo": "vocal", "mir1k mixes": "vocal", "mir1k accompaniments": "instrumental"}
MAIN |= {"game music": "instrumental"}
SET_ASIDE, ONE_VERSE = "game music set aside", f"mir1k with one {VERSE_SECONDS} s verse"
TRUTH = MAIN | {SET_ASIDE: "instrumental", ONE_VERSE: "vocal"}


def one_verse(stem: Path, samples: int, rate: int) -> np.ndarray:
    """A gain that keeps the voice only from the start of its middle phrase, for the length of a verse."""
    phrases = vocalgate.Activity.load(stem.with_suffix(".lab")).segments()
    since = np.arange(samples) / rate - phrases[len(phrases) // 2].start
    return np.clip(np.minimum(since, VERSE_SECONDS - since) / 0.02, 0, 1).astype(np.float32)


def analyse(
    corpus: Path, games: Path, split: str, model: str
) -> Iterator[tuple[str, str, vocalgate.Activity]]:
    """Each track's group, name and result."""
    for song in sorted((corpus / "jamendo" / split).glob("*.opus")):
        yield "jamendo", song.stem, vocalgate.detect(song, model=model)
    for stem in sorted((corpus / "mir1k" / split).glob("*/vocals.opus")):
        voice, rate = soundfile.read(stem, dtype="float32")
        band, _ = soundfile.read(stem.with_stem("accompaniment"), dtype="float32")
        voice *= band.std() / voice.std()
        verse = voice * one_verse(stem, len(voice), rate)
        for group, added in (("mir1k mixes", voice), ("mir1k accompaniments", 0), (ONE_VERSE, verse)):
            yield group, stem.parent.name, vocalgate.detect(band + added, rate, model=model)
    for group, folder in (("game music", "instrumental"), (SET_ASIDE, "voice")):
        for track in sorted((games / split / folder).glob("*/*")):
            yield group, f"{track.parent.name}/{track.name}", vocalgate.detect(track, model=model)


def print_total(title: str, wrong: list[bool]) -> None:
    low, high = binomtest(sum(wrong), len(wrong)).proportion_ci()
    print(f"{title}: {sum(wrong)} of {len(wrong)} wrong, {np.mean(wrong):.1%} ({low:.1%} to {high:.1%})")


def print_sweep(evidence: dict[str, list[float]]) -> None:
    """For tuning summary.py: the wrong verdicts if the rule asked for less evidence, or for more."""
    for scale in (0.5, 0.67, 0.83, 1, 1.33, 1.67):
        counts = (
            f"{group} {sum((value > scale) != (TRUTH[group] == 'vocal') for value in values)}"
            for group, values in evidence.items()
        )
        print(f"asking for {scale:.2f} times the evidence: {', '.join(counts)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("instrumentals", type=Path, help="as laid out by instrumentals.py")
    parser.add_argument("--model", default="fast")
    parser.add_argument("--split", choices=["valid", "test"], default="valid", help="tune on valid only")
    args = parser.parse_args()
    for folder in (args.corpus / "jamendo", args.corpus / "mir1k", args.instrumentals):
        if not (folder / args.split).is_dir():
            parser.error(f"{folder / args.split} is missing")
    wrong: dict[str, list[bool]] = {group: [] for group in TRUTH}
    evidence: dict[str, list[float]] = {group: [] for group in TRUTH}
    for group, name, activity in analyse(args.corpus, args.instrumentals, args.split, args.model):
        summary = activity.summary()
        wrong[group].append(summary.verdict != TRUTH[group])
        vocal = summary.confidence if summary.verdict == "vocal" else 1 - summary.confidence
        evidence[group].append((vocal / max(1 - vocal, 1e-12)) ** 0.5)
        if wrong[group][-1]:
            details = f"confidence {summary.confidence:.2f}, {summary.vocal_share:.0%} vocal"
            print(f"  {group}, {name}: {summary.verdict}, {details}", flush=True)
    for group, results in wrong.items():
        print(f"{group}: {sum(results)} of {len(results)} not called {TRUTH[group]}")
    counted = [result for group in MAIN for result in wrong[group]]
    print_total(f"{args.model}, {args.split}", counted)
    print_total("with the game music set aside counted as instrumental", counted + wrong[SET_ASIDE])
    others = [result for group in MAIN if group != "mir1k accompaniments" for result in wrong[group]]
    print_total("without the accompaniments", others)
    if args.split == "valid":
        print_sweep(evidence)


if __name__ == "__main__":
    main()
