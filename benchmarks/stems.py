"""What the presets clean-stem and sample-phrases do to real vocal tracks.

Singing is each 10 ms of the bare voice within 12 dB of its RMS level, and is cut where the gain is under one
half. Bleed is a band mixed in under the voice; it is scored half a second or more from any of the voice that
is within 30 dB of that level, and is muted where the gain is under 0.01. A breath is cut partway if the gain
is over one half in some of it and under in the rest. Slices and cuts are scored against SSVD's notes, each a
syllable: a cut is mid-word if it lies more than 30 ms inside one.
"""

import argparse
from collections import Counter, defaultdict
from dataclasses import fields
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d
from stem_cases import (
    CELL,
    RATE,
    SPLITS,
    Track,
    active_level,
    breaths,
    levels,
    read,
    tracks,
    with_bleed,
    with_rests,
)

import vocalgate
from vocalgate.base.envelope import Gating
from vocalgate.base.presets import preset_settings
from vocalgate.base.reading import DEFAULT_READING
from vocalgate.rendering.slicing import plan_phrases, read_levels

MAX_LENGTH = 4
"""SSVD's phrases are short, so they are cut at this many seconds."""
CLIP_SECONDS = 8


def follow(preset: str, audio: np.ndarray, args: argparse.Namespace, **changes: str) -> tuple:
    """The activity and the gating that a command with this preset would use."""
    settings = preset_settings(preset, by_sound=args.edges == "sound") | changes
    smoothing, gating = (
        {f.name: settings[key] for f in fields(spec) if (key := f.name.replace("_", "-")) in settings}
        for spec in (vocalgate.Smoothing, Gating)
    )
    return vocalgate.detect(audio, RATE, model=args.model, **smoothing), Gating(**gating)


def gain_of(audio: np.ndarray, args: argparse.Namespace, **changes: str) -> np.ndarray:
    """clean-stem's gain in the middle of each cell."""
    activity, gating = follow("clean-stem", audio, args, **changes)
    return gating.open(activity, RATE).next(len(audio))[CELL // 2 :: CELL]


def score_gate(voice: np.ndarray, gain: np.ndarray) -> Counter:
    level = levels(voice) - active_level(voice)
    singing, bleed = level > -12, ~maximum_filter1d(level > -30, 101)
    cut = (singing & (gain < 0.5)).sum()
    muted = (bleed & (gain < 0.01)).sum()
    return Counter(
        tracks=1, harmed=int(cut > 0), singing=singing.sum(), cut=cut, bleed=bleed.sum(), muted=muted
    )


def score_breaths(track: Track, kept: np.ndarray, args: argparse.Namespace) -> Counter:
    counts, found = Counter(), breaths(track.voice)
    for choice, gain in ("keep", kept), ("remove", gain_of(track.voice, args, breaths="remove")):
        for first, last in found:
            heard = gain[first:last] > 0.5
            counts[choice, "kept" if heard.all() else "partway" if heard.any() else "removed"] += 1
    return counts


def print_gate(args: argparse.Namespace) -> None:
    totals, breathed = defaultdict(Counter), Counter()
    for track in tracks(args.corpus, args.music, args.split):
        for under in None, *args.bleed:
            voice = track.voice if under is None or track.rests else with_rests(track.voice)
            gain = gain_of(voice if under is None else with_bleed(voice, track.band, under), args)
            score = score_gate(voice, gain)
            totals[under, track.group].update(score)
            if args.verbose and (score["cut"] or score["muted"] < 0.9 * score["bleed"]):
                left = (score["bleed"] - score["muted"]) / 100
                print(f"  {track.group}, {track.name}, {under}: {score['cut'] / 100} s cut, {left} s left")
            if under is None and track.group in ("a cappella", "mir1k"):
                breathed.update(score_breaths(track, gain, args))
    for under in None, *args.bleed:
        print("clean-stem, " + ("bare" if under is None else f"with bleed {under} dB under the voice"))
        for group, total in ((group, total) for (db, group), total in totals.items() if db == under):
            line = f"  {group}: {total['cut'] / total['singing']:.2%} of the singing"
            line += f" cut, in {total['harmed']} of {total['tracks']} tracks"
            if under is not None:
                line += (
                    f"; {total['muted'] / total['bleed']:.1%} of {total['bleed'] / 100:.0f} s of bleed muted"
                )
            print(line, flush=True)
    for choice in "keep", "remove":
        fates = (f"{breathed[choice, fate]} {fate}" for fate in ("kept", "removed", "partway"))
        print(f"--breaths {choice}: {', '.join(fates)}", flush=True)


def print_clips(args: argparse.Namespace) -> None:
    """Bounced regions and loops, which have no rest in which to measure the bleed."""
    total = Counter()
    for path in sorted((args.music / "electronic" / args.split).glob("*/*vocals.flac")):
        stem, size = read(path), CLIP_SECONDS * RATE
        least = active_level(stem) - 12
        for clip in stem[: len(stem) // size * size].reshape(-1, size):
            if np.mean(levels(clip) > least) > 0.4:
                total.update(score_gate(clip, gain_of(clip, args)))
    print(
        f"clean-stem, on mostly sung clips of {CLIP_SECONDS} s from the bare produced stems: "
        f"{total['cut'] / total['singing']:.2%} of the singing cut, in {total['harmed']} of {total['tracks']}"
    )


def print_slices(args: argparse.Namespace) -> None:
    leads, mid_word, sliced = [], [], []
    for path in sorted((args.music / "ssvd" / args.split).glob("*.flac")):
        rows = [line.split() for line in path.with_suffix(".lab").read_text().splitlines()]
        starts, ends = np.array([row[:2] for row in rows if row[2] == "sing"], float).T
        activity, gating = follow("sample-phrases", read(path), args)
        covered = np.zeros(len(starts), bool)
        for phrase in plan_phrases(activity, gating, RATE):
            # Its first note is the first that it holds more than a trace of. With none, it counts as early.
            held = np.minimum(ends, phrase.end / RATE) - np.maximum(starts, phrase.start / RATE) > 0.03
            leads.append(starts[held][0] - phrase.start / RATE if held.any() else np.inf)
            covered |= held
        sliced += covered.tolist()
        sound = partial(read_levels, path, DEFAULT_READING, lambda: None) if args.edges == "sound" else None
        pieces = plan_phrases(activity, gating, RATE, MAX_LENGTH, sound)
        cuts = (a.vocal_end / RATE for a, b in pairwise(pieces) if a.vocal_end == b.vocal_start)
        mid_word += [((starts + 0.03 < cut) & (cut < ends - 0.03)).any() for cut in cuts]
    lead = np.round(leads, 6)
    print(
        f"sample-phrases, {len(lead)} slices: {np.mean((lead >= 0) & (lead <= 0.2)):.1%} start within "
        f"200 ms before their first note, and {np.mean(lead < 0):.1%} after it; "
        f"{sliced.count(False)} of {len(sliced)} notes are in no slice"
    )
    print(f"--max-length {MAX_LENGTH}: {sum(mid_word)} of {len(mid_word)} cuts are mid-word")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("music", type=Path, help="the gathered sets")
    parser.add_argument("--model", default="fast")
    parser.add_argument("--split", choices=SPLITS, default="valid", help="tune on train and valid only")
    parser.add_argument("--edges", choices=["sound", "model"], default="sound", help="model uses no level")
    parser.add_argument("--bleed", type=int, nargs="*", default=[8], metavar="DB", help="under the voice")
    parser.add_argument("--verbose", action="store_true", help="list the tracks that go wrong")
    args = parser.parse_args()
    for folder in args.corpus / "mir1k", *(args.music / n for n in ("ssvd", "electronic", "instrumentals")):
        if not (folder / args.split).is_dir():
            parser.error(f"{folder / args.split} is missing")
    print_slices(args)
    print_clips(args)
    print_gate(args)


if __name__ == "__main__":
    main()
