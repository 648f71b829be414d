"""``split``, ``slice``, and the options that turn a render around or drive it from another file."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf
from batch_helpers import RATE, cli_fixture, tree, write_song  # noqa: F401
from hypothesis import given
from hypothesis import strategies as st
from wavinfo import WavInfoReader

from vocalgate import Activity, detect, render
from vocalgate.base.envelope import Gating
from vocalgate.rendering.slicing import plan_phrases


def noise(path, seconds, subtype="PCM_16", rate=RATE):
    sf.write(path, np.random.default_rng(1).uniform(-0.9, 0.9, (round(seconds * rate), 2)), rate, subtype)
    return sf.read(path)[0]


def label(*segments):
    Path("song.lab").write_text("".join(f"{start} {end} sing\n" for start, end in segments))
    return "--labels", "song.lab"


def slices():
    return json.loads(Path("song.slices.json").read_text())["slices"]


@pytest.mark.parametrize(
    ("name", "subtype", "audio_format"),
    [
        *(("song.wav", kind, "wav") for kind in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")),
        ("song.ogg", "VORBIS", "aiff"),
        ("song.aiff", "PCM_24", "flac"),
    ],
)
def test_stems_sum_to_the_source_exactly(cli, name, subtype, audio_format):
    source = noise(name, 3, subtype)
    assert cli("split", name, *label((1, 1.5)), "--audio-format", audio_format).exit_code == 0
    vocal, rest = (sf.read(f"song.{stem}.{audio_format}")[0] for stem in ("vocal", "nonvocal"))
    assert np.array_equal(vocal + rest, source) and np.array_equal(source - rest, vocal)
    assert not rest[RATE : 3 * RATE // 2].any() and not vocal[: RATE // 2].any()
    gated = render(source, RATE, Activity.load("song.lab"))
    np.testing.assert_allclose(vocal, gated, atol=2.0**-8 if subtype == "PCM_U8" else 2.0**-16)


def test_stems_in_flac_sum_to_the_source_at_24_bits(cli):
    source = noise("song.wav", 3, "FLOAT")
    assert "rounded to 24 bits" in cli("split", "song.wav", *label((1, 2)), "--audio-format", "flac").stderr
    total = sf.read("song.vocal.flac")[0] + sf.read("song.nonvocal.flac")[0]
    assert np.array_equal(total, np.rint(source * 2**23) / 2**23)
    assert "not separation" in " ".join(cli("split", "--help").stdout.split())


@pytest.mark.parametrize(("subtype", "step"), [("PCM_U8", 2**-7), ("PCM_24", 2**-23), ("FLOAT", 2**-23)])
def test_when_vocal_turns_gate_and_duck_around(cli, subtype, step):
    source = noise("song.wav", 3, subtype)
    for verb in "gate", "duck":
        cli(verb, "song.wav", *label((1, 1.5)), "--when", "vocal")
    gated, ducked = sf.read("song.gated.wav")[0], sf.read("song.ducked.wav")[0]
    fade = render(np.ones(source.shape), RATE, Activity.load("song.lab"))
    assert not gated[fade == 1].any() and np.array_equal(ducked[fade == 0], source[fade == 0])
    np.testing.assert_allclose(gated, source * (1 - fade), atol=step / 2 + 1e-7, rtol=0)
    expected = source * (1 - fade + fade * 10 ** (-12 / 20))
    np.testing.assert_allclose(ducked, expected, atol=step / 2 + 2e-7, rtol=0)


@pytest.mark.parametrize("seconds", [1.5, 5])
def test_a_sidechain_of_another_rate_and_length_ducks_a_backing_track(cli, level_model, seconds, recwarn):
    singer, backing = write_song("singer.wav"), noise("backing.wav", seconds, rate=44_100)
    result = cli("duck", "backing.wav", "--sidechain", singer, "--when", "vocal", "-q")
    assert (result.exit_code, result.stderr) == (0, "")
    out, rate = sf.read("backing.ducked.wav")
    assert (out.shape, rate) == (backing.shape, 44_100)
    np.testing.assert_allclose(out[rate : 2 * rate], backing[rate : 2 * rate] * 10 ** (-12 / 20), atol=2**-16)
    assert np.array_equal(out[: rate // 2], backing[: rate // 2])
    assert np.array_equal(out[3 * rate :], backing[3 * rate :])
    render("backing.wav", "own.wav", detect(singer, model=level_model), when="vocal", depth_db=12)
    assert Path("own.wav").read_bytes() == Path("backing.ducked.wav").read_bytes() and not recwarn


def test_slices_are_the_source_at_the_manifests_times(cli):
    source = noise("song.wav", 9)
    segments = [(0.1, 0.5), (2, 5), (5.1, 6), (8.5, 8.9)]
    assert cli("slice", "song.wav", *label(*segments)).exit_code == 0
    assert [(s["vocal_start"], s["vocal_end"]) for s in slices()] == segments
    assert [(s["start"], s["end"]) for s in slices()] == [(0, 0.95), (1.8, 5.1), (5, 6.45), (8.3, 9)]
    assert [s["file"] for s in slices()] == [f"song.slices/song.00{n}.wav" for n in range(1, 5)]
    for entry in slices():
        audio, original = sf.read(entry["file"])[0], source[entry["start_sample"] : entry["end_sample"]]
        vocal = slice(*(round((entry[key] - entry["start"]) * RATE) for key in ("vocal_start", "vocal_end")))
        assert audio.shape == original.shape and np.array_equal(audio[vocal], original[vocal])
        assert np.abs(audio[0]).max() < 1e-3 and (np.abs(audio[-1]).max() < 1e-3 or entry["end"] == 9)
        assert WavInfoReader(entry["file"]).bext.time_reference == entry["start_sample"]


def test_slicing_again_leaves_no_stale_file_and_takes_no_slice_for_an_input(cli):
    noise("song.wav", 3)
    cli("slice", "song.wav", *label((0, 1), (2, 2.5)))
    result = cli("slice", "song.wav", *label((1, 2), (3.1, 4)), "--audio-format", "flac")
    assert "the labels run to 4.00 s" in result.stderr
    assert tree() == ["song.lab", "song.slices.json", "song.slices/song.001.flac", "song.wav"]
    assert cli.counts("slice", ".", "--threshold", "1") == (1, 0, 0)
    assert slices() == [] and tree() == ["song.lab", "song.slices.json", "song.wav"]


def test_max_length_cuts_at_the_least_vocal_moment(cli):
    audio = np.random.default_rng(0).uniform(-0.5, 0.5, 8 * RATE)
    audio[round(5.4 * RATE) : round(5.5 * RATE)] *= 0.1
    sf.write("song.wav", audio, RATE)
    cli("slice", "song.wav", "--max-length", "6.5")
    first, second = slices()
    assert 5.4 < first["vocal_end"] == second["vocal_start"] < 5.5
    result = cli("slice", "song.wav", "--max-length", "0.5")
    assert result.exit_code == 2 and "'--max-length': must be at least 0.85 seconds" in result.stderr


@given(
    spans=st.lists(st.tuples(st.floats(0, 60), st.floats(1e-3, 30)), max_size=5),
    max_length=st.floats(0.85, 20),
    rate=st.sampled_from([8000, 44_100]),
    flat=st.booleans(),
)
def test_phrases_fit_and_cover_each_vocal_once(spans, max_length, rate, flat):
    activity = Activity.from_segments([(start, start + length) for start, length in spans], 90)
    if not flat:
        activity.probability[:] = np.random.default_rng(0).random(len(activity.probability))
    phrases = plan_phrases(activity, Gating(), rate, max_length)
    for p in phrases:
        assert 0 <= p.start + p.fade_in <= p.vocal_start < p.vocal_end <= p.end - p.fade_out
        assert p.end - p.start <= max_length * rate
    assert all(a.vocal_end <= b.vocal_start and a.start <= b.start for a, b in pairwise(phrases))
    sung = sum(p.vocal_end - p.vocal_start for p in phrases) / rate
    assert sung == pytest.approx(sum(s.duration for s in activity.segments()), abs=1e-3)
