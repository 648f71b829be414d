"""Made-up vocal tracks whose every part lies at a known time, and what the edges rule keeps of them."""

import numpy as np
import pytest
from scipy import signal

import vocalgate
from vocalgate.base.timeline import Details
from vocalgate.stages.edges import Edges

RATE, PERIOD = 16_000, 640


def scaled(sound, db):
    """At this RMS level, counted from the singing's."""
    return sound * (0.1 * 10 ** (db / 20) / sound.std())


def note(seconds, db=0, hz=220):
    time = np.arange(round(seconds * RATE)) / RATE
    return scaled(sum(np.sin(2 * np.pi * hz * k * time) / k for k in range(1, 6)), db)


def noise(seconds, db, band=(200, 3000)):
    white = np.random.default_rng(0).normal(size=round(seconds * RATE))
    return scaled(signal.sosfilt(signal.butter(4, band, "bandpass", fs=RATE, output="sos"), white), db)


def breath(seconds=0.4):
    return noise(seconds, -22) * signal.windows.tukey(round(seconds * RATE), 0.4)


def track(seconds, *parts, bleed=-70):
    """Each part is a time and a sound."""
    audio = noise(seconds, bleed)
    for start, sound in parts:
        audio[round(start * RATE) :][: len(sound)] += sound
    return audio.astype(np.float32)


def hearing(audio, *spans, period=PERIOD):
    """The probabilities of a model that hears just these spans."""
    times = np.arange(len(audio) // period + 1) * period / RATE
    return np.where(sum((times >= a) & (times < b) for a, b in [(0, 0), *spans]), 0.98, 0.02).astype("f4")


def kept(audio, *heard, breaths="keep", suspected=(0, 0)):
    """The segments, if the model hears these spans, and gives the ``suspected`` one a low probability."""
    probability = np.maximum(hearing(audio, *heard), 0.2 * hearing(audio, suspected))
    rulings = Edges(RATE, PERIOD, keep_breaths=breaths == "keep").flush(audio, probability)
    frames = vocalgate.Activity(
        duration=len(audio) / RATE,
        frame_period=PERIOD / RATE,
        probability=probability,
        _details=Details(rulings=rulings, smoothing={"edges": "sound"}),
    )
    return spans(frames.smooth(min_gap_ms=200))


def spans(activity):
    return np.array([(s.start, s.end) for s in activity.segments()]).reshape(-1, 2)


def near(*expected, within=0.06):
    return pytest.approx(np.array(expected).reshape(-1, 2), abs=within)
