"""The plugin's engine, checked against ``detect`` and ``render``. realtime.cpp has its other promises."""

from dataclasses import asdict
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
import soxr
from streaming import split
from test_student import LIVE, edited, with_spec

from vocalgate import Gate, Model, _core, detect, render
from vocalgate.base.envelope import Gating
from vocalgate.detection.model import locate
from vocalgate.detection.student import live_model

MODEL, RATE = live_model(LIVE), 22_050
OPEN, SHUT = 0, 1  # Thresholds at which any weights agree.


def song(rate=RATE, seconds=6):
    audio, own = soundfile.read(Path(__file__).parents[1] / "examples/synthetic.ogg", dtype="float32")
    return np.ascontiguousarray(soxr.resample(audio[2 * own : (2 + seconds) * own], own, rate).T)


def engine_of(rate=RATE, channels=2, threshold=None, model=MODEL, listen=False, bypass=False, **gating):
    engine = _core.Engine(model, rate, channels, 512)
    if threshold is not None:
        engine.set(Gating(**gating), threshold, listen, bypass)
    return engine


def played(engine, audio, seed=None, sidechain=None):
    """The output for a whole recording, with the latency removed."""
    both = audio if sidechain is None else np.concatenate([audio, sidechain])
    blocks = [both.T] if seed is None else split(both.T, seed, 16_384)
    parts = [
        engine.process(block.T[: len(audio)], None if sidechain is None else block.T[len(audio) :])
        for block in blocks
    ]
    engine.jump()
    parts.append(engine.process(np.zeros((len(audio), engine.latency()))))
    engine.reset()
    out = np.concatenate(parts, axis=1)
    assert not out[:, : engine.latency()].any()
    return out[:, engine.latency() :]


@pytest.fixture(scope="module")
def busy():
    """Settings with which the gate opens and shuts on the song, whatever the model's weights."""
    probability = detect(song(), RATE, model="live").probability
    return {"threshold": float(np.float32(np.quantile(probability, 0.7))), "hold_ms": 30, "release_ms": 40}


def rendered(audio, rate, threshold, model="live", key=None, **gating):
    activity = detect(audio if key is None else key, rate, model=model, threshold=threshold)
    return render(audio, rate, activity, **gating)


@pytest.mark.parametrize(("rate", "channels"), [(44_100, 2), (48_000, 1)])
def test_with_its_defaults_it_equals_the_gate_on_real_songs(corpus, rate, channels):
    gate, shut = Gate(model="live"), []
    for path in sorted((corpus / "jamendo/valid").glob("*.opus"))[channels::8]:
        mono = soxr.resample(soundfile.read(path, 30 * 16_000, dtype="float32")[0], 16_000, rate)
        audio, engine = np.stack([mono, 0.5 * np.roll(mono, 9)])[:channels], engine_of(rate, channels)
        expected = gate(audio, rate)
        assert engine.latency() == gate.latency_samples
        assert np.mean(np.abs(played(engine, audio, 0) - expected) <= 1e-4) >= 0.995
        shut.append(np.mean(expected == 0))
    assert 0.02 < np.mean(shut) < 0.98


@pytest.mark.parametrize("rate", [16_000, 22_050, 44_100, 96_000, 192_000])
@pytest.mark.parametrize(
    "gating", [{}, {"when": "vocal", "depth_db": 9, "pre_roll_ms": 10, "attack_ms": 190}]
)
def test_it_equals_a_render_at_any_rate(rate, gating, busy):
    audio, expected = song(rate), rendered(song(rate), rate, **busy, **gating)
    assert 0.02 < np.mean(expected == audio) < 0.98
    assert np.array_equal(played(engine_of(rate, **busy, **gating), audio), expected)


def test_it_runs_open_as_gate_does():
    engine = engine_of(model=live_model(locate("open").read_bytes()))
    gated = Gate(model="open")(song(seconds=14), RATE)
    assert np.array_equal(played(engine, song(seconds=14), 0), gated)
    assert gated.any() and not np.array_equal(gated, song(seconds=14))


@pytest.mark.parametrize("method", ["median", "viterbi"])
def test_it_smooths_and_grows_as_its_model_says(method, busy, tmp_path):
    def change(model):
        with_spec("smoothing", method=method, min_gap_ms=120, min_segment_ms=80, pad_ms=40)(model)
        with_spec("growth", sure=0.5, before_ms=120, after_ms=80, bridge_ms=160)(model)

    (path := tmp_path / "patient.onnx").write_bytes(edited(change))
    engine, gate = (
        engine_of(model=live_model(path.read_bytes()), **busy),
        Gate(model=Model.load(path), **busy),
    )
    assert np.array_equal(played(engine, song(), 0), gate(song(), RATE))
    assert engine.latency() == gate.latency_samples


@pytest.mark.parametrize("rate", [48_001, 22_051.5, 191_999])
def test_a_rate_with_no_simple_ratio_keeps_time(rate):
    """Python resamples these with soxr, so the two agree only roughly."""
    engine, audio = engine_of(rate), song(round(rate))
    played(engine, audio)
    expected = detect(audio, round(rate), model="live").probability
    assert np.mean(np.abs(engine.read()[::2, 1][:140] - expected[:140])) < 0.01


def test_the_blocks_change_nothing(isa, busy):
    audio, engine = song(seconds=3), engine_of(**busy)
    expected = played(engine, audio)
    for seed in range(3):
        assert np.array_equal(played(engine, audio, seed), expected)
    for size in 1, 127:
        parts = [engine.process(audio[:, at : at + size]) for at in range(0, 20_000, size)]
        out = np.concatenate(parts, axis=1)[:, engine.latency() :]
        assert np.array_equal(out, expected[:, : out.shape[1]])
        engine.reset()


@pytest.mark.parametrize("channels", [1, 2])
def test_a_sidechain_lines_up_to_the_sample(channels, busy):
    key, gating = song()[:channels], busy | {"when": "vocal", "depth_db": 12}
    backing = np.full((3 - channels, key.shape[1]), 0.5, np.float32)
    out = played(engine_of(channels=len(backing), **gating), backing, 1, key)
    assert np.ptp(out) > 0.3 and np.array_equal(out, rendered(backing, RATE, key=key, **gating))


def test_listening_gives_the_rest_and_bypass_gives_it_all(busy):
    audio, gating = song(), busy | {"depth_db": 12}
    kept, removed = (played(engine_of(listen=listen, **gating), audio) for listen in (False, True))
    assert removed.any()
    np.testing.assert_allclose(kept + removed, audio, atol=1e-6)
    assert np.array_equal(played(engine_of(bypass=True, listen=True, **gating), audio), audio)


def test_settings_move_without_a_click_and_keep_the_latency():
    rng, engine, parts = np.random.default_rng(0), engine_of(channels=1, threshold=SHUT), []
    latency = engine.latency()
    for _ in range(400):
        times = {name: rng.uniform(20, 300) for name in ("pre_roll_ms", "hold_ms", "attack_ms", "release_ms")}
        gating = Gating(depth_db=rng.choice([0, 6, np.inf]), when=rng.choice(["vocal", "nonvocal"]), **times)
        engine.set(gating, OPEN if rng.random() < 0.05 else SHUT, rng.random() < 0.3, rng.random() < 0.1)
        parts.append(engine.process(np.ones((1, rng.integers(1, 1500))))[0])
    gain = np.concatenate(parts)[latency:]
    # A raised cosine of 20 ms is at most this steep, and a fade may come on top of a ramp.
    assert np.ptp(gain) == 1 and np.abs(np.diff(gain)).max() < 2 * np.pi / 2 / (0.02 * RATE)
    assert engine.latency() == latency


def test_a_setting_has_arrived_after_20_ms():
    engine = engine_of(channels=1, threshold=SHUT)
    engine.process(np.ones((1, RATE)))
    engine.set(Gating(depth_db=20), SHUT)
    gain = engine.process(np.ones((1, 999)))[0]
    assert np.all(np.diff(gain[:442]) > 0) and np.all(gain[441:] == np.float32(0.1))


def test_the_pre_roll_gives_way_to_the_attack(busy):
    asked, fitted = (engine_of(attack_ms=120, pre_roll_ms=ms, **busy) for ms in (5000, 80))
    assert np.array_equal(played(asked, song()), played(fitted, song()))


def test_settings_out_of_range_are_the_nearest_in_range(busy):
    engine, settings = engine_of(), asdict(Gating(hold_ms=0, release_ms=0))
    engine.set(SimpleNamespace(**settings | {"hold_ms": -5, "release_ms": np.nan}), busy["threshold"])
    expected = rendered(song(), RATE, busy["threshold"], hold_ms=0, release_ms=0)
    assert np.array_equal(played(engine, song()), expected)


def test_no_decision_crosses_a_jump_and_no_audio_is_lost(busy):
    engine, threshold = engine_of(threshold=OPEN), busy["threshold"]
    first, second = song()[:, :30_011], song()
    parts = [engine.process(first)]
    engine.jump()
    engine.set(Gating(), SHUT)
    parts.append(engine.process(first))
    engine.jump()
    engine.set(Gating(), threshold)
    parts.append(engine.process(second))
    engine.jump()
    parts.append(engine.process(np.zeros((2, engine.latency()))))
    expected = [first, np.zeros_like(first), rendered(second, RATE, threshold)]
    assert np.array_equal(
        np.concatenate(parts, axis=1)[:, engine.latency() :], np.concatenate(expected, axis=1)
    )


@pytest.mark.parametrize(
    ("position", "found", "whole"), [(9.5, 0.3, True), (9.5, 0.6, False), (0, 0.3, False)]
)
def test_a_jump_into_a_word_that_is_soon_recognised_loses_none_of_it(position, found, whole):
    edges = {"pre_roll_ms": 0, "attack_ms": 0}
    engine = engine_of(channels=1, threshold=SHUT, **edges)
    parts = [engine.process(np.ones((1, RATE)))]
    engine.jump(int(position * RATE))
    parts.append(engine.process(np.ones((1, int(found * RATE)))))
    engine.set(Gating(**edges), OPEN)
    parts.append(engine.process(np.ones((1, RATE))))
    before, after = np.split(np.concatenate(parts, axis=1)[0, engine.latency() :], [RATE])
    assert not before.any() and after[-1] == 1
    assert after.all() == whole


def test_samples_that_are_no_sound_count_as_zero(busy):
    odd, clean, places = song(), song(), np.random.default_rng(0).integers(0, 5 * RATE, 50)
    odd[0, places], clean[0, places] = np.resize([np.nan, np.inf, -np.inf, 1e-42], 50), 0
    assert np.array_equal(played(engine_of(**busy), odd), played(engine_of(**busy), clean))


def test_the_readings_describe_the_output(busy):
    audio, engine, step = song(), engine_of(depth_db=12, **busy), RATE // 50
    played(engine, audio, 0)
    level, probability, gain = engine.read().T
    assert np.array_equal(level, np.abs(audio).reshape(2, -1, step).max(axis=(0, 2)))
    expected = detect(audio, RATE, model="live").probability
    np.testing.assert_allclose(probability, expected[(np.arange(len(level)) + 1) // 2], atol=1e-4)
    assert np.array_equal(
        gain, rendered(np.ones_like(audio), RATE, key=audio, depth_db=12, **busy)[0, step - 1 :: step]
    )
    assert not len(engine.read())


def test_an_unread_feed_keeps_its_oldest_readings():
    engine = engine_of(8000, 1)
    engine.process(np.arange(8000 * 22)[np.newaxis] // 160)
    assert np.array_equal(engine.read()[:, 0], np.arange(1024))


@pytest.mark.parametrize("layout", [(0, 2), (np.nan, 2), (1e6, 2), (48_000, 0), (48_000, 3)])
def test_a_layout_out_of_range_is_refused(layout):
    with pytest.raises(ValueError, match=r"sample rate|mono or stereo"):
        engine_of(*layout)
