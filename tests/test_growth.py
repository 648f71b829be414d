"""The growth of sure vocals: the kernel against its definition, and everything that shows or applies it."""

import json
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
from batch_helpers import cli_fixture  # noqa: F401
from hypothesis import given
from hypothesis import strategies as st
from streaming import split

import vocalgate
from vocalgate import Activity, Gate, Model, _core
from vocalgate.base.envelope import Gating
from vocalgate.base.growth import Growth
from vocalgate.base.timeline import Details, details_of, runs
from vocalgate.detection.model import graph_of, shipped_models
from vocalgate.detection.spec import ModelSpec

RATE = 16_000
STORED = Path(__file__).with_name("stored")
BARE = ("--pre-roll-ms", "0", "--hold-ms", "0", "--attack-ms", "0", "--release-ms", "0")


def by_definition(probability, vocal, sure, near, far, before, after, bridge):
    kept = vocal.copy()
    for seed in np.flatnonzero(vocal & (probability > sure)):
        for i in range(max(0, seed - before), min(len(kept), seed + after + 1)):
            if i != seed:
                share = (seed - i) / before if i < seed else (i - seed) / after
                kept[i] |= probability[i] > near * (far / near) ** share
    for start, end in runs(~kept):
        if start > 0 and end < len(kept) and end - start <= bridge and (probability[start:end] > near).all():
            kept[start:end] = True
    return kept


@given(st.integers(0, 10**6), st.sampled_from([0, 1, 300]), st.tuples(*[st.sampled_from([0, 1, 4, 25])] * 3))
def test_the_kernel_follows_its_definition_in_any_blocks_and_within_its_lookahead(seed, count, lengths):
    random = np.random.default_rng(seed)
    logits = np.repeat(random.normal(-1.5, 2, count), 5)[:count] + random.normal(0, 0.7, count)
    probability = (1 / (1 + np.exp(-logits))).astype(np.float32)
    vocal, settings = np.roll(probability, seed % 2) > 0.5, (0.8, 0.03, 0.4, *lengths)
    stage = _core.Grow(*settings)
    stage.push(np.ones(3), np.ones(3))
    stage.flush()
    kept, pushed = [], 0
    for block in split(np.arange(count), seed):
        kept += stage.push(probability[block], vocal[block]).tolist()
        pushed += len(block)
        assert 0 <= pushed - len(kept) <= lengths[0] + lengths[2]
    assert kept + stage.flush().tolist() == by_definition(probability, vocal, *settings).tolist()


def spans(timeline):
    return pytest.approx([t for s in timeline.segments() for t in (s.start, s.end)], abs=0.11)


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ([0.5, 0.5, 0.9, 0.5, 0.5], [1, 4]),  # The reach is a second each way.
        ([0.1, 0.1, 0.9, 0.1, 0.1], [1.5, 3.5]),  # The bar passes 0.1 halfway.
        ([0.5, 0.5, 0.7, 0.5, 0.5], [2, 3]),  # An unsure vocal does not grow.
        ([0.01, 0.01, 0.9, 0.01, 0.01], [2, 3]),
        ([0.7, 0.05, 0.05, 0.7, 0], [0, 4]),  # A plausible gap is bridged.
        ([0.7, 0.05, 0.01, 0.7, 0], [0, 1, 3, 4]),
        ([0.7, 0.05, 0.05, 0.05, 0.7], [0, 1, 4, 5]),
    ],
)
def test_what_is_kept_of_five_seconds(levels, expected):
    growth = Growth(sure=0.8, near=0.025, far=0.4, before_ms=1000, after_ms=1000, bridge_ms=2000)
    probability = np.repeat(np.float32(levels), 10)
    result = Activity(duration=5, frame_period=0.1, probability=probability, _details=Details(growth=growth))
    result = result.smooth(threshold=0.6)
    assert spans(Gating().kept(result)) == expected
    assert Gating(grow=False).kept(result).segments() == result.segments()


def doubtful():
    """The level model is sure from 2 to 3 s, and finds a voice just plausible for half a second each side."""
    time = np.arange(6 * RATE) / RATE
    level = np.select([abs(time - 2.5) < 0.5, abs(time - 2.5) < 1], [0.1, 0.0012], 0.0001)
    return (level * np.sin(2 * np.pi * 440 * time)).astype(np.float32)


def heard(path):
    sounding = np.flatnonzero(soundfile.read(path)[0])
    return pytest.approx([sounding[0] / RATE, sounding[-1] / RATE], abs=0.06)


@pytest.fixture
def song(cli):
    soundfile.write("song.wav", doubtful(), RATE, "FLOAT")
    return "song.wav"


@pytest.mark.parametrize(("option", "expected"), [("--grow", [1.5, 3.5]), ("--no-grow", [2, 3])])
def test_every_render_and_all_that_shows_one_keep_the_same(cli, song, option, expected):
    for verb in ["gate"], ["split"], ["slice"], ["detect", "--format", "lab,envelope,reaper"]:
        assert cli(*verb, song, option, *BARE).exit_code == 0
    assert spans(Activity.load("song.lab")) == [2, 3]
    for name in "song.gated.wav", "song.vocal.wav", "song.envelope.wav":
        assert heard(name) == expected
    (piece,) = json.loads(Path("song.slices.json").read_text())["slices"]
    project = [line.split() for line in Path("song.rpp").read_text().splitlines()]
    assert heard("song.gated.wav") == [piece["start"], piece["end"]]
    assert heard("song.gated.wav") == [float(row[2]) for row in project if row[0] == "MARKER"]
    assert heard("song.gated.wav") == [float(row[1]) for row in project if row[0] == "PT" and float(row[2])]
    cli("gate", song, option, *BARE, "--when", "vocal")
    assert np.array_equal(soundfile.read("song.gated.wav")[0], soundfile.read("song.nonvocal.wav")[0])


def test_labels_are_obeyed_and_saved_probabilities_render_as_the_audio_does(cli, song):
    cli("detect", song, "--format", "lab,json,npz")
    for name, expected in ("song.lab", [2, 3]), ("song.json", [2, 3]), ("song.npz", [1.5, 3.5]):
        assert cli("gate", song, "--labels", name, *BARE).exit_code == 0
        assert heard("song.gated.wav") == expected
    Activity.load("song.json").save("bare.npz")
    assert details_of(Activity.load("bare.npz")).growth is None


@pytest.mark.parametrize("grow", [True, False])
def test_a_streamed_gate_grows_as_a_render_does(level_model, grow):
    audio = np.concatenate([doubtful()[RATE:], doubtful()[: round(3.3 * RATE) + 7]])
    gate = Gate(model=level_model, grow=grow)
    expected = vocalgate.render(audio, RATE, vocalgate.detect(audio, RATE, model=level_model), grow=grow)
    late = np.concatenate([*(gate(block, RATE, reset=False) for block in split(audio, 0, 900)), gate.flush()])
    assert np.array_equal(late[gate.latency_samples :], expected)
    assert expected[round(0.6 * RATE) :][:100].any() == grow


def test_growth_adds_nothing_to_the_latency_of_live():
    gates = Gate(model="live"), Gate(model="live", grow=False)
    for gate in gates:
        gate.prepare(48_000, 2)
    assert (
        gates[0].latency_samples == gates[1].latency_samples
        and graph_of(Model.load("live")).spec.growth.after_ms > 0
    )


def test_a_model_file_states_its_growth_or_gets_the_default():
    spec = graph_of(Model.load(shipped_models()["fast"])).spec
    own = Growth(near=0.2, bridge_ms=0)
    document = json.loads(replace(spec, growth=own).to_json())
    document["growth"]["from_a_later_release"] = 1
    assert ModelSpec.from_json(json.dumps(document)).growth == own
    del document["growth"]
    assert ModelSpec.from_json(json.dumps(document)).growth == Growth()
    for wrong in 3, {"near": 0}, {"near": 0.5, "far": 0.4}, {"before_ms": 1e9}, {"sure": "high"}:
        with pytest.raises(ValueError, match="growth"):
            ModelSpec.from_json(json.dumps(document | {"growth": wrong}))


def test_stored_results_keep_their_growth_or_get_the_default():
    assert details_of(Activity.load(STORED / "song.npz")).growth == Growth()
    stated = {"sure": 0.9, "near": 0.05, "far": 0.3, "before_ms": 500, "after_ms": 700, "bridge_ms": 900}
    assert asdict(details_of(Activity.load(STORED / "song.grown.npz").smooth(threshold=0.4)).growth) == stated
