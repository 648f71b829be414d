"""The vocal tracks that stems.py scores, bare and with bleed."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

import numpy as np
import parselmouth
import soundfile
from scipy.signal import butter, find_peaks, sosfilt

from vocalgate.base.timeline import runs

RATE, CELL = 16_000, 160
"""All the audio is at this rate, and is judged in cells of 10 ms."""
SPLITS = ("train", "valid", "test")
EXCERPT_SECONDS = 60


def read(path: Path, seconds: float = -1) -> np.ndarray:
    audio, rate = soundfile.read(path, round(seconds * RATE) if seconds > 0 else -1, dtype="float32")
    if rate != RATE or audio.ndim != 1:
        raise SystemExit(f"{path}: not mono at {RATE} Hz")
    return audio[: len(audio) // CELL * CELL]


def levels(audio: np.ndarray, cells: int = 3) -> np.ndarray:
    """The RMS level in dBFS around each cell, over this many cells."""
    power = audio.reshape(-1, CELL).astype(np.float64).var(axis=1)
    return 10 * np.log10(np.convolve(power, np.ones(cells) / cells, "same") + 1e-12)


def active_level(audio: np.ndarray) -> float:
    """The RMS level of the cells within 25 dB of the loudest hundredth: of a voice, the singing's level."""
    level = levels(audio)
    return float(10 * np.log10(np.mean(10 ** (level[level > np.percentile(level, 99) - 25] / 10))))


def with_rests(voice: np.ndarray) -> np.ndarray:
    """The voice left out of an introduction and a break, each of which begins and ends in a pause."""
    level, rested = levels(voice, 15), voice.copy()

    def pause(share: float) -> int:
        first, last = round((share - 0.05) * len(level)), round((share + 0.05) * len(level))
        return (first + int(np.argmin(level[first:last]))) * CELL

    rested[: pause(0.15)] = rested[pause(0.5) : pause(0.7)] = 0
    return rested


@dataclass(frozen=True)
class Track:
    group: str
    name: str
    voice: np.ndarray
    band: np.ndarray
    """What is mixed in as bleed."""
    rests: bool = False
    """Whether the voice already leaves long stretches to the band."""


def tracks(corpus: Path, music: Path, split: str) -> Iterator[Track]:
    """Every produced stem, and a few of each other kind. A lone singer gets an instrumental for a band."""
    for song in spread((corpus / "mir1k" / split).glob("*/vocals.opus"), 8):
        voice, band = (read(path, EXCERPT_SECONDS) for path in (song, song.with_stem("accompaniment")))
        yield Track("mir1k", song.parent.name, voice, band)
    for song in sorted((music / "electronic" / split).glob("*/vocals.flac")):
        band = read(song.with_stem("accompaniment"))
        for group, path in ("produced lead", song), ("processed backing", song.with_stem("backing-vocals")):
            yield Track(group, song.parent.name, read(path), band, rests=True)
    singers = sorted((corpus / "acappella").glob("*/*.opus"))[SPLITS.index(split) :: len(SPLITS)]
    others = {name: spread((music / name / split).glob("*.flac"), 5) for name in ("ssvd", "choir")}
    bands = cycle(spread((music / "instrumentals" / split).glob("*.flac"), 19))
    for group, paths in ({"a cappella": singers} | others).items():
        for path in paths:
            voice = read(path, EXCERPT_SECONDS)
            yield Track(group, path.stem, voice, np.resize(read(next(bands), EXCERPT_SECONDS), len(voice)))


def spread(paths: Iterable[Path], most: int) -> list[Path]:
    """At most this many, evenly spaced in the order of their names."""
    ordered = sorted(paths)
    return ordered[:: max(1, len(ordered) // most)][:most]


def breaths(voice: np.ndarray) -> list[tuple[int, int]]:
    """The cells of each breath, to 6 dB under its peak, by a rule that shares no code with the product's.

    A breath is a swell of 0.15 to 1 s in which Praat finds no pitch, 12 to 45 dB under the singing, clear of
    the noise floor, and no sibilant.
    """
    pitch = parselmouth.Sound(voice.astype(float), RATE).to_pitch_ac(CELL / RATE, pitch_ceiling=1000)
    level, singing = levels(voice, 7), active_level(voice)
    times = (np.arange(len(level)) + 0.5) * CELL / RATE
    unpitched = np.interp(times, pitch.xs(), pitch.selected_array["frequency"] > 0) < 0.5
    hiss = levels(sosfilt(butter(4, 4000, "highpass", fs=RATE, output="sos"), voice), 7) - level
    heights, found = (max(np.percentile(level, 3) + 8, singing - 45), singing - 12), []
    for first, last in runs(unpitched):
        part = level[first:last]
        for peak in find_peaks(part, heights, prominence=6, distance=30)[0]:
            start, end = first + next(run for run in runs(part > part[peak] - 6) if run[0] <= peak < run[1])
            if 15 <= end - start <= 100 and np.median(hiss[start:end]) < -3:
                found.append((start, end))
    return found


def with_bleed(voice: np.ndarray, band: np.ndarray, under_db: float) -> np.ndarray:
    """The sum, with the band's level this far under the singing's."""
    return voice + band * np.float32(10 ** ((active_level(voice) - under_db - active_level(band)) / 20))
