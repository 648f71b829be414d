"""Edges from the sound of a vocal track, on made-up tracks whose every part lies at a known time."""

import json
from itertools import groupby
from pathlib import Path

import click
import numpy as np
import onnx
import pytest
import soundfile as sf
from batch_helpers import cli_fixture  # noqa: F401
from edges_helpers import RATE, breath, hearing, kept, near, noise, note, spans, track
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal
from streaming import run, split
from test_cli_settings import options

import vocalgate
from vocalgate.cli import main
from vocalgate.stages import edges
from vocalgate.stages.edges import Edges, masks
from vocalgate.stages.edges.sound import Sound

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("gain", [0.05, 4])
@pytest.mark.parametrize("bleed", [-70, -30, -18])
def test_a_phrase_has_the_edges_of_its_sound_whatever_the_model_heard_of_it(bleed, gain):
    audio = track(20, (2, note(3)), (8, note(6, -3)), bleed=bleed) * gain
    assert kept(audio, (1.6, 5.5), (8.12, 9)) == near((2, 5), (8, 14))


def test_bleed_8_db_under_is_muted_and_a_held_note_in_it_is_kept():
    audio = track(30, (10, note(3)), (16, note(5)), bleed=-8)
    found = kept(audio, (10, 13), (16, 17))
    assert found == near((9.9, 13.2), (15.9, 21.2), within=0.1)


def test_an_introduction_of_loud_bleed_is_muted_after_a_silence_too():
    audio = np.concatenate([np.zeros(10 * RATE, "f4"), track(50, (35, note(6)), (42, note(6)), bleed=-8)])
    assert kept(audio, (45, 51), (52, 58)) == near((45, 51), (52, 58), within=0.25)


def test_drums_that_come_in_between_the_phrases_are_muted():
    hits = ((start, noise(0.12, -4)) for start in np.arange(20, 26, 0.5))
    audio = track(30, (2, note(4)), (8, note(4)), *hits, bleed=-25)
    assert kept(audio, (2, 6), (8, 12)) == near((2, 6), (8, 12))


def test_a_stutter_that_the_model_misses_is_kept():
    chops = ((start, note(0.06, -4)) for start in np.arange(20, 26, 0.125))
    audio = track(30, (2, note(4)), (8, note(4)), *chops, bleed=-25)
    assert kept(audio, (2, 6), (8, 12)) == near((2, 6), (8, 12), (20, 25.94))


def test_fast_drums_are_no_stutter_where_nobody_has_sung():
    hits = ((start, noise(0.06, -4)) for start in np.arange(20, 26, 0.125))
    assert not len(kept(track(62, *hits, bleed=-25)))


@pytest.mark.parametrize("heard", [[], [(0, 1)]])
def test_a_chopped_loop_with_no_rest_is_kept_though_the_model_misses_it(heard):
    chops = ((start, note(0.06)) for start in np.arange(0, 8, 0.125))
    assert kept(track(8, *chops, bleed=-18), *heard) == near((0, 7.95), within=0.1)


def test_a_stutter_that_fills_the_rests_is_not_measured_as_the_bleed():
    chops = ((start, note(0.06, -4)) for start in np.arange(10, 30, 0.125))
    assert kept(track(30, (4, note(4)), *chops, bleed=-34), (4, 8)) == near((4, 8), (10, 29.95), within=0.1)


def test_a_short_word_beside_a_phrase_is_kept_though_the_model_misses_it():
    audio = track(12, (1.6, note(0.1, -3)), (2, note(6)), (8.3, note(0.1, -3)), bleed=-25)
    assert kept(audio, (2, 8)) == near((1.6, 1.7), (2, 8), (8.3, 8.4))


def test_a_note_that_fades_into_loud_bleed_is_kept_while_it_adds_to_the_level():
    audio = track(30, (10, note(6)), (16, noise(0.9, -5)), bleed=-8)
    assert kept(audio, (10, 16)) == near((9.9, 16.9), within=0.1)


def test_a_part_that_the_model_misses_for_a_minute_is_not_measured_as_the_bleed():
    audio = track(160, (40, note(10)), (55, note(10)), (70, noise(70, -3)), bleed=-25)
    assert kept(audio, (40, 50), (55, 65)) == near((40, 50), (55, 65), (70, 140))


def test_a_soft_part_that_the_model_suspects_is_not_measured_as_the_bleed():
    audio = track(90, (12, note(4)), (20, noise(70, -8)), bleed=-25)
    assert kept(audio, (12, 16), suspected=(20, 90)) == near((12, 16), (20, 90))


def test_a_loud_part_that_the_model_suspects_is_kept_though_no_bleed_can_be_measured():
    audio = track(40, (0, noise(40, 0)))
    assert kept(audio, (10, 14), suspected=(0, 40)) == near((0, 40))


def test_a_quiet_singer_in_the_bleed_is_muted_though_the_model_hears_them():
    audio = track(20, (2, note(6)), bleed=-30)
    assert kept(audio, (2, 8), (12, 14)) == near((2, 8))


def test_a_soft_verse_that_the_model_hears_is_kept():
    audio = track(20, (2, note(6)), (12, note(2, -28)), bleed=-45)
    assert kept(audio, (2, 8), (12, 14)) == near((2, 8), (12, 14))


def test_a_bare_part_that_the_model_never_hears_is_kept():
    audio = track(60, (10, note(35)), (50, noise(0.1, -6)), bleed=-200)
    assert kept(audio) == near((10, 45), (50, 50.1))


@pytest.mark.parametrize("bleed", [-200, -60, -8])
def test_a_track_with_no_voice_has_no_phrase(bleed):
    assert not len(kept(track(12, bleed=bleed)))


@pytest.mark.parametrize(("bleed", "end"), [(-70, 7.25), (-30, 6.25)])
def test_a_tail_is_kept_down_to_the_bleed(bleed, end):
    tail = noise(3, 0) * 10 ** -(np.arange(3 * RATE) / RATE)  # 20 dB a second
    audio = track(12, (2, note(3)), (5, tail), bleed=bleed)
    assert kept(audio, (2, 5)) == near((2, end), within=0.15)


@pytest.mark.parametrize("heard_from", [2.8, 3.1])
def test_a_breath_is_kept_or_removed_whole(heard_from):
    audio = track(12, (2.5, breath()), (3, note(3)), (6.05, breath(0.5)), (6.6, note(2)))
    heard = (heard_from, 6.1), (6.5, 8.6)
    assert kept(audio, *heard) == near((2.4, 8.6))
    assert kept(audio, *heard, breaths="remove") == near((3, 6), (6.6, 8.6))


def test_consonants_are_no_breaths():
    s, f, t = noise(0.3, -18, (5000, 7500)), noise(0.14, -22), noise(0.08, -20)
    audio = track(12, (1.86, f), (2, note(3)), (5.04, t), (7, note(2)), (9.03, s))
    assert kept(audio, (2, 5), (7, 9), breaths="remove") == near((1.86, 5.12), (7, 9.33), within=0.05)


@pytest.mark.parametrize("period", [100, 229, 640, 8000])
def test_rulings_do_not_depend_on_the_blocks_and_the_past_is_forgotten(monkeypatch, period):
    for name, steps in ("_CHUNK", 200), ("_PAST", 600), ("_FUTURE", 500):
        monkeypatch.setattr(edges, name, steps)
    audio = track(30.013, *((start, note(2.5)) for start in range(1, 28, 4)), bleed=-30)
    probability = hearing(audio, *((start, start + 2) for start in range(1, 28, 4)), period=period)
    stage = Edges(RATE, period, keep_breaths=True)
    whole = stage.flush(audio, probability)
    times = np.arange(len(probability)) * period / RATE
    clear = np.abs((times - 1 + 0.75) % 4 - 2) - 1.25  # The distance outside the nearest note.
    margin = 0.05 + period / RATE / 2
    assert (whole[(clear < 0) & (times < 28)] == 1).all() and (whole[clear > margin] == -1).all()
    for seed in range(2):
        parts, samples, frames = [], 0, 0
        for block in split(audio, seed, 20_000):
            samples += len(block)
            given = max(0, samples - 3000 * seed) // period
            parts.append(stage.push(block, probability[frames:given]))
            frames = given
            assert sum(map(len, parts)) >= frames - stage.lookahead * RATE / period
            assert len(stage._measures) < 1600 and len(stage._rulings) < 500
        np.testing.assert_array_equal(
            np.concatenate([*parts, stage.flush(audio[:0], probability[frames:])]), whole
        )


def test_the_measures_of_a_note_and_of_noise():
    audio = np.concatenate([note(1) + 0.3, noise(1, -20), noise(1, -10, (5000, 7000))]).astype("f4")
    rows = run(Sound(RATE), audio)
    np.testing.assert_array_equal(run(Sound(RATE), audio, seed=1), rows)
    level, periodicity, hiss = np.median(rows[:300].reshape(3, 100, 3), axis=1).T
    assert len(rows) == 301 and level == pytest.approx([-20, -40, -30], abs=0.5)
    assert periodicity[0] > 0.98 > 0.5 > periodicity[1] and hiss == pytest.approx([0, 0, 1], abs=0.02)


@given(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=1), st.integers(1, 6))
def test_the_operations_on_masks_equal_scipys(pairs, steps):
    mask, seeds = np.array(pairs).T
    window = np.ones(2 * steps + 1, bool)
    assert (masks.widen(mask, steps, steps) == ndimage.binary_dilation(mask, window)).all()
    assert (masks.touching(mask, seeds) == ndimage.binary_propagation(mask & seeds, mask=mask)).all()
    runs = [list(group) for _, group in groupby(mask)]
    assert masks.lasting(mask, steps).tolist() == [v and len(r) >= steps for r in runs for v in r]
    filled = [v or (0 < i < len(runs) - 1 and len(r) <= steps) for i, r in enumerate(runs) for v in r]
    assert masks.bridged(mask, steps).tolist() == filled


@pytest.fixture
def stem():
    """The level model hears the notes, and at a high threshold nothing else."""
    return track(8, (1.5, breath() / 8), (2, note(2)), (5.5, note(1)))


@pytest.mark.parametrize("settings", [{}, {"method": "onsets", "floor_db": -50, "breaths": "remove"}])
def test_a_stream_a_gate_and_a_saved_result_agree_with_detect(level_model, stem, tmp_path, settings):
    settings = settings | {"edges": "sound"}
    activity = vocalgate.detect(stem, RATE, model=level_model, **settings)
    assert spans(activity)[-1] == pytest.approx((5.5, 6.5), abs=0.05)
    stream = vocalgate.Model.load(level_model).stream(RATE, **settings)
    masks = [stream.push(block).mask for block in split(stem, 0, 9000)] + [stream.flush().mask]
    np.testing.assert_array_equal(np.concatenate(masks), activity.mask)
    assert 70 < stream.latency < 82
    gated = vocalgate.Gate(model=level_model, **settings)(stem, RATE)
    np.testing.assert_array_equal(gated, vocalgate.render(stem, RATE, activity))
    other = vocalgate.detect(stem, RATE, model=level_model, threshold=0.9, pad_ms=100, **settings)
    for name in "a.npz", "a.json":
        activity.save(tmp_path / name)
    again = vocalgate.Activity.load(tmp_path / "a.npz").smooth(threshold=0.9, pad_ms=100)
    assert again.segments() == other.segments()
    assert spans(vocalgate.Activity.load(tmp_path / "a.json").smooth(method="median")) == near(
        *spans(activity)
    )


@pytest.mark.parametrize("samples", [0, 1, 700])
def test_very_short_audio(level_model, samples):
    found = vocalgate.detect(note(1)[:samples], RATE, model=level_model, edges="sound")
    plain = vocalgate.detect(note(1)[:samples], RATE, model=level_model)
    np.testing.assert_array_equal(found.probability, plain.probability)


def test_what_needs_the_sound_again_is_refused(level_model, stem):
    activity = vocalgate.detect(stem, RATE, model=level_model, edges="sound")
    for change in {"edges": "model"}, {"breaths": "remove"}:
        with pytest.raises(ValueError, match="detect again"):
            activity.smooth(**change)
    with pytest.raises(ValueError, match="breaths must be one of keep, remove"):
        vocalgate.Smoothing(breaths="cut")


def test_a_stored_result_keeps_its_rulings():
    stored = vocalgate.Activity.load(STORED / "stem.npz")
    assert spans(stored.smooth(threshold=1)) == near((1, 2))


def test_the_labels_the_envelope_and_the_library_show_what_the_preset_renders(cli, stem):
    sf.write("stem.wav", stem, RATE, "FLOAT")
    cli("gate", "stem.wav", "--preset", "clean-stem")
    cli("detect", "stem.wav", "--preset", "clean-stem", "--format", "lab,envelope")
    gated = sf.read("stem.gated.wav", dtype="float32")[0]
    np.testing.assert_allclose(gated, stem * sf.read("stem.envelope.wav")[0], atol=1e-7)
    ramps = {"pre_roll_ms": 0, "attack_ms": 20, "hold_ms": 0, "release_ms": 50}
    labels = vocalgate.Activity.load("stem.lab")
    np.testing.assert_array_equal(vocalgate.render(stem, RATE, labels, **ramps), gated)
    assert spans(labels) == near((1.42, 4), (5.5, 6.5), within=0.08)


@pytest.mark.parametrize("db", [0, -40])
def test_clean_stem_keeps_a_quiet_take_as_it_does_a_loud_one(level_graph, tmp_path, db):
    network = onnx.load(level_graph)  # Made as sensitive as the take is quiet, as real models are.
    offset = np.float32(5 - db / 10 * np.log(10))
    network.graph.initializer[0].CopyFrom(onnx.numpy_helper.from_array(np.array(offset), "offset"))
    onnx.save(network, tmp_path / "bare.onnx")
    model = tmp_path / "model.onnx"
    vocalgate.wrap_onnx(
        tmp_path / "bare.onnx", model, front_end=vocalgate.FrontEnd(), network=vocalgate.Network()
    )
    take = track(12, (1, note(5)), (6.5, note(5, -3)), bleed=-35) * np.float32(10 ** (db / 20))
    found = vocalgate.detect(take, RATE, model=model, preset="clean-stem")
    assert spans(found) == near((1, 6), (6.5, 11.5))


@pytest.mark.parametrize(
    ("command", "silent"),
    [("gate", True), ("gate --when vocal", False), ("gate --band-hz 200-4000", False), ("duck", False)],
)
def test_a_render_that_is_wholly_muted_gets_a_warning(cli, stem, command, silent):
    sf.write("bleed.wav", track(2), RATE, "FLOAT")
    sf.write("stem.wav", stem, RATE)
    said = cli(*command.split(), "bleed.wav", "stem.wav", "-o", "out").stderr
    assert sf.read(next(Path("out").glob("bleed.*")))[0].any() != silent
    assert said.count("is silent") == said.count("bleed.wav: there is no vocal section") == silent


def test_a_slice_starts_just_before_its_first_sound(cli, stem):
    sf.write("stem.wav", stem, RATE)
    cli("slice", "stem.wav", "--preset", "sample-phrases")
    starts = [row["start"] for row in json.loads(Path("stem.slices.json").read_text())["slices"]]
    assert starts == pytest.approx([2 - 0.035, 5.5 - 0.035], abs=0.025)


def test_a_preset_has_short_ramps_only_with_edges_from_the_sound(cli):
    Path("my.toml").write_text("edges = 'Model'")
    preset = "--preset=clean-stem"
    assert options("gate", preset)["pre_roll_ms"] == 0
    for arguments in (preset, "--edges=model"), ("--edges=model", preset), (preset, "--config=my.toml"):
        assert options("gate", *arguments)["pre_roll_ms"] == 150
    assert options("gate", preset, "--config=my.toml", "--edges=sound")["pre_roll_ms"] == 0
    root = click.Context(main)
    live = main.get_command(root, "stream").make_context("stream", [preset], root).params
    assert live["pre_roll_ms"] == 150 and "edges" not in live


def test_breaths_without_edges_gets_a_warning(cli, stem):
    sf.write("stem.wav", stem, RATE)
    assert "--breaths has no effect without" in cli("detect", "stem.wav", "--breaths", "remove").stderr


@pytest.mark.parametrize("how", [[], ["--labels", "stem.lab"]])
def test_max_length_cuts_in_the_dip_between_words_and_not_in_a_shorter_one(cli, how):
    audio = track(9, (0.5, note(2.5)), (3.02, note(2.28)), (5.3, note(0.1, -15)), (5.4, note(3)))
    sf.write("stem.wav", signal.resample_poly(audio, 3, 1), 3 * RATE)
    Path("stem.lab").write_text("0.5 8.4 sing\n")
    cli("slice", "stem.wav", "--max-length", "7", *how)
    first, second = json.loads(Path("stem.slices.json").read_text())["slices"]
    assert 5.3 < first["vocal_end"] == second["vocal_start"] < 5.4
