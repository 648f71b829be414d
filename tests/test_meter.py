"""The two settings that listen to the audio itself: ``floor_db`` and the ``onsets`` method."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from streaming import run, split

import vocalgate
from vocalgate.stages.meter import FrameMeter

RATE = 16_000
TIME = np.arange(4 * RATE) / RATE


def tone(levels_db):
    """440 Hz, with one RMS level for each second."""
    return (
        2**0.5 * np.sin(2 * np.pi * 440 * TIME) * np.repeat(10 ** (np.array(levels_db) / 20), RATE)
    ).astype(np.float32)


def plucks(starts, gain=0.3):
    """Decaying notes over faint noise."""
    notes = [(t <= TIME) * np.exp(-4 * abs(TIME - t)) * np.sin(2000 * (1 + t) * (TIME - t)) for t in starts]
    return (gain * (sum(notes) + np.random.default_rng(0).normal(0, 1e-3, len(TIME)))).astype(np.float32)


def edges(activity):
    return [t for segment in activity.segments() for t in (segment.start, segment.end)]


@pytest.mark.parametrize("period", [16, 160, 315, 3200])
def test_the_level_is_the_rms_in_dbfs(period):
    rows = run(FrameMeter(RATE, period, onsets=False), tone([-10, -50, -90, -3]))
    assert_allclose(
        rows[(np.array([0.5, 1.5, 2.5, 3.5]) * RATE / period).astype(int), 0], [-10, -50, -90, -3], atol=0.05
    )


def test_onsets_are_where_notes_start_at_any_level_above_silence():
    starts = [0.5, 1.25, 1.5, 3.0]
    for gain in 1, 0.01:
        salience = run(FrameMeter(RATE, 160, onsets=True), plucks(starts, gain))[5:390, 1]
        assert_allclose((5 + np.flatnonzero(salience > 1)) / 100, starts, atol=0.021)
    assert not run(FrameMeter(RATE, 160, onsets=True), plucks(starts, 1e-5))[:, 1].any()


@pytest.mark.parametrize("period", [16, 160, 315, 3200])
@pytest.mark.parametrize("onsets", [False, True])
def test_cues_cover_every_frame_whatever_the_blocks(period, onsets):
    stage = FrameMeter(RATE, period, onsets=onsets)
    for length in 1, period - 1, period, 3 * period, 9999:
        audio = plucks([0, 0.3])[:length]
        whole = run(stage, audio)
        assert len(whole) >= length // period + 1
        assert_array_equal(run(stage, audio, length), whole)
    assert len(stage.push(audio)) * period > len(audio) - stage.lookahead * RATE - 1


def test_pooling_gives_each_stretch_its_mean_logits_side_of_the_threshold():
    random = np.random.default_rng(0)
    rows = np.column_stack([random.normal(0.4, 2, 400), random.random(400) * (random.random(400) < 0.3)])
    stretches = np.split(rows[:, 0], np.flatnonzero(rows[1:, 1] > 0.7) + 1)
    expected = np.concatenate([np.full(len(s), s.mean() > np.log(0.6 / 0.4)) for s in stretches])
    stage = vocalgate.Smoothing(method="onsets", threshold=0.6, onset_threshold=0.7).open(0.01)
    for seed in None, 1, 2:
        assert_array_equal(run(stage, rows.astype(np.float32), seed), expected)


def test_pooling_waits_ten_seconds_at_most():
    stage = vocalgate.Smoothing(method="onsets").open(0.1)
    assert stage.lookahead == pytest.approx(10)
    assert len(stage.push(np.zeros((101, 2), np.float32))) == 100


def test_the_floor_calls_bleed_non_vocal(level_model):
    stem = tone([-30, -10, -30, -10])
    assert edges(vocalgate.detect(stem, RATE, model=level_model)) == [0, 4]
    assert edges(vocalgate.detect(stem, RATE, model=level_model, floor_db=-31)) == pytest.approx(
        [0, 4], abs=0.02
    )
    activity = vocalgate.detect(stem, RATE, model=level_model, floor_db=-29)
    assert edges(activity) == pytest.approx([1, 2, 3, 4], abs=0.035)
    assert edges(activity.smooth(threshold=0.01, method="viterbi")) == pytest.approx([1, 2, 3, 4], abs=0.035)


@pytest.mark.parametrize(
    "settings", [{"floor_db": -25}, {"method": "onsets"}, {"method": "onsets", "floor_db": -40}]
)
def test_a_stream_a_stored_result_and_detect_agree(level_model, tmp_path, settings):
    audio = np.stack([plucks([0.5, 1.25, 3.0])] * 2, axis=1)
    activity = vocalgate.detect(audio, 44_100, model=level_model, threshold=0.9, **settings)
    assert 0 < activity.mask.mean() < 1
    stream = vocalgate.Model.load(level_model).stream(44_100, 2, threshold=0.9, **settings)
    for seed in range(2):
        parts = [*(stream.push(block.T) for block in split(audio, seed, 2000)), stream.flush()]
        assert_array_equal(np.concatenate([part.probability for part in parts]), activity.probability)
        assert_array_equal(np.concatenate([part.mask for part in parts]), activity.mask)
    activity.save(tmp_path / "a.npz")
    changes = {"threshold": 0.4, "onset_threshold": 2}
    again = vocalgate.Activity.load(tmp_path / "a.npz").smooth(**changes)
    assert (
        again.segments()
        == vocalgate.detect(audio, 44_100, model=level_model, **settings, **changes).segments()
    )


@pytest.mark.parametrize("settings", [{"floor_db": -25}, {"method": "onsets"}])
def test_what_needs_the_audio_cannot_be_asked_of_a_result(level_model, settings):
    assert not vocalgate.detect(np.zeros(0), RATE, model=level_model, **settings).segments()
    with pytest.raises(ValueError, match="detect again"):
        vocalgate.detect(tone([-9] * 4), RATE, model=level_model).smooth(**settings)


@pytest.mark.parametrize("value", [1, -151, float("nan"), "-40", True])
def test_a_floor_out_of_range_is_refused(value):
    with pytest.raises(ValueError, match="floor_db must be a number from -150 to 0"):
        vocalgate.Smoothing(floor_db=value)


@pytest.mark.parametrize("name", ["forest", "gmm"])
def test_the_shipped_classical_models_stream_as_they_detect(name):
    audio = plucks([1, 1.5, 2.5]) * (TIME >= 1)
    activity, stream = vocalgate.detect(audio, RATE, model=name), vocalgate.Model.load(name).stream(RATE)
    parts = [*map(stream.push, split(audio, 0, 4000)), stream.flush()]
    assert_allclose(np.concatenate([part.probability for part in parts]), activity.probability, atol=1e-4)
    assert_array_equal(np.concatenate([part.mask for part in parts]), activity.mask)
    assert not vocalgate.detect(np.zeros(RATE), RATE, model=name).segments()
