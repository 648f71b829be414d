"""Choosing a model's growth by what the gate does."""

from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("scipy", reason="needs the train extra")

from vocalgate import Activity, Model, Smoothing, detect
from vocalgate.base.growth import FORWARDS, Growth
from vocalgate.base.timeline import details_of
from vocalgate.detection.model import graph_of
from vocalgate.train import tuning
from vocalgate.train.clips import RATE, Clip
from vocalgate.train.tuning import Song, best_growth, gate_scores, with_defaults


def song(*levels):
    """Seconds as (probability, sung), between two stretches of sure silence."""
    probability, sung = np.array([(0, 0)] * 5 + list(levels) + [(0, 0)] * 5, np.float32).T
    result = Activity(duration=len(sung), frame_period=0.04, probability=np.repeat(probability, 25))
    return Song(
        result.smooth(), Activity.from_segments([(t, t + 1) for t in np.flatnonzero(sung)], len(sung))
    )


HELD_NOTE = song((0.99, 1), (0.2, 1), (0.2, 1), (0.2, 1))
SOLO = song((0.99, 1), (0.2, 0), (0.2, 0), (0.2, 0))


@pytest.mark.parametrize("start", [Growth(), FORWARDS])
def test_the_growth_reaches_a_held_note_unless_that_opens_too_much(start):
    assert gate_scores([HELD_NOTE], start)["songs_with_hole"] == 1
    free, tight = (best_growth([HELD_NOTE, SOLO], start, limit) for limit in (1, 0.01))
    assert gate_scores([HELD_NOTE], free)["singing_muted"] < 0.02
    assert gate_scores([HELD_NOTE, SOLO], tight)["rest_open"] <= 0.01
    assert start.lookahead(0.04) or free.lookahead(0.04) == tight.lookahead(0.04) == 0


def test_new_defaults_leave_the_network_alone(level_model):
    growth, smoothing = Growth(near=0.1), Smoothing(threshold=0.3)
    model = Model(with_defaults(level_model.read_bytes(), growth=growth, smoothing=smoothing), "copy")
    audio = np.random.default_rng(0).normal(0, 0.002, RATE)
    new, old = detect(audio, RATE, model=model), detect(audio, RATE, model=level_model)
    assert (details_of(new).growth, model.smoothing) == (growth, smoothing)
    assert np.array_equal(new.probability, old.probability)


def test_training_tunes_the_growth_once_it_has_enough_singing(level_model, monkeypatch):
    level = np.repeat([0.00001, 1, 0.001, 0.001, 0.001, 0.00001, 0.00001], RATE)
    clip = Clip.of(level * np.sin(np.arange(len(level)) / 6), np.repeat([0, 1, 1, 1, 1, 0, 0], 100))
    start = replace(Growth(), near=0.02)
    data = with_defaults(level_model.read_bytes(), growth=start)

    def tuned():
        written = tuning.tune(lambda *_: data, [Smoothing()], [clip], print, calibrated=False)
        return graph_of(Model(written, "new")).spec.growth

    assert tuned() == start
    monkeypatch.setattr(tuning, "_FEWEST_SUNG_SECONDS", 1)
    assert tuned().after_ms > start.after_ms


def test_only_a_free_model_may_leave_much_of_the_rest_open_to_save_singing(level_model, monkeypatch):
    level = np.repeat([0.00001, 1, 0.001, 0.001, 0.001, 0.00001, 0.00001], RATE)
    audio = level * np.sin(np.arange(len(level)) / 6)
    clips = [Clip.of(audio, np.repeat([0, 1, held, held, held, 0, 0], 100)) for held in (1, 0)]
    data = with_defaults(level_model.read_bytes(), growth=replace(FORWARDS, near=0.02))
    monkeypatch.setattr(tuning, "_FEWEST_SUNG_SECONDS", 1)

    def reach(free):
        written = tuning.tune(lambda *_: data, [Smoothing()], clips, print, calibrated=False, free=free)
        return graph_of(Model(written, "new")).spec.growth.after_ms

    assert reach(free=False) < 3000 <= reach(free=True)
