import json
from dataclasses import replace

import numpy as np
import onnx
import pytest
import scipy.signal
from numpy.testing import assert_allclose, assert_array_equal
from onnx import TensorProto, helper, numpy_helper
from streaming import run, split

import vocalgate
from vocalgate.base.growth import Growth
from vocalgate.detection.graph import separate
from vocalgate.detection.spec import ModelSpec
from vocalgate.detection.wrapping import with_spec
from vocalgate.stages.separation import Separation, Separator

RATE = 16_000
NOISE = np.random.default_rng(0).normal(0, 0.1, 9001).astype(np.float32)
LOW_PASS = (np.arange(513) < 128).astype(np.float32)


def fixed_mask(mask, edit=lambda tensor: None):
    nodes = [
        helper.make_node("Shape", ["in"], ["shape"]),
        helper.make_node("Expand", ["mask", "shape"], ["out"]),
    ]
    ends = [[helper.make_tensor_value_info(name, TensorProto.FLOAT, None)] for name in ("in", "out")]
    edit(tensor := numpy_helper.from_array(np.asarray(mask, np.float32), "mask"))
    graph = helper.make_graph(nodes, "mask", *ends, [tensor])
    return helper.make_model(
        graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8
    ).SerializeToString()


def spec_with(graph):
    return ModelSpec(
        name="separated",
        front_end=vocalgate.FrontEnd(),
        network=vocalgate.Network(),
        smoothing=vocalgate.Smoothing(),
        separator=Separator(graph=graph, chunk=6, context=2),
        growth=Growth(),
    )


def model_with(level_graph, graph):
    return vocalgate.Model(with_spec(onnx.load(level_graph), spec_with(graph)), "two.onnx")


@pytest.mark.parametrize("hop", [128, 512])
@pytest.mark.parametrize("length", [0, 1, 511, 512, 1024, 9001])
def test_a_mask_of_ones_changes_nothing(hop, length):
    separator = Separator(graph=fixed_mask(1), hop=hop, chunk=5, context=1)
    assert_allclose(separate(separator, NOISE[:length]), NOISE[:length], atol=1e-6)


def test_masking_equals_scipys_stft_and_inverse():
    spectrum = scipy.signal.stft(np.pad(NOISE, (0, 1024)), nperseg=1024)[2]
    expected = scipy.signal.istft(spectrum * LOW_PASS[:, None])[1][: len(NOISE)]
    assert_allclose(separate(Separator(graph=fixed_mask(LOW_PASS)), NOISE), expected, atol=1e-6)


def test_blocks_do_not_matter_even_to_a_mask_that_sees_its_whole_window():
    stage = Separation(Separator(graph=b"", hop=256, chunk=4, context=3), lambda m: m / (m + m.mean() + 1e-9))
    expected = run(stage, NOISE)
    for seed in range(5):
        assert_array_equal(run(stage, NOISE, seed), expected)
    given = np.cumsum([len(stage.push(sample)) for sample in NOISE[:, None]])
    assert 0 <= stage.lookahead - (np.arange(1, len(NOISE) + 1) - given).max() <= 1


def test_a_model_hears_only_what_its_separator_keeps(level_graph, level_model):
    time = np.arange(3 * RATE) / RATE
    audio = 0.3 * np.sin(2 * np.pi * np.where(time < 1.5, 500, 5000) * time) * np.hanning(len(time)) ** 0.1
    model = model_with(level_graph, fixed_mask(LOW_PASS))
    activity = vocalgate.detect(audio, RATE, model=model)
    assert [segment.end for segment in activity.segments()] == pytest.approx([1.5], abs=0.06)
    assert vocalgate.detect(audio, RATE, model=level_model).mask[5:-5].all()
    stream = model.stream(RATE)
    parts = [*map(stream.push, split(audio, 1)), stream.flush()]
    assert_array_equal(np.concatenate([part.probability for part in parts]), activity.probability)
    assert stream.latency > vocalgate.Model.load(level_model).stream(RATE).latency + 8 * 512 / RATE


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (b"junk", "not a self-contained ONNX model"),
        (fixed_mask(np.nan), "gives NaN"),
        (fixed_mask(np.ones(7)), "does not run"),
        (fixed_mask(np.ones((2, 1, 1))), r"mask of shape \(1, 10, 513\)"),
    ],
    ids=["junk", "nan", "bins", "shape"],
)
def test_a_bad_separator_is_named(level_graph, graph, message):
    with pytest.raises(vocalgate.ModelError, match=f"two.onnx: its separator.*{message}"):
        vocalgate.detect(NOISE, RATE, model=model_with(level_graph, graph))


def test_a_separator_cannot_keep_its_weights_in_another_file(level_graph, tmp_path, monkeypatch):
    def move_out(tensor):
        (tmp_path / "weights").write_bytes(tensor.raw_data)
        onnx.external_data_helper.set_external_data(tensor, "weights")
        tensor.ClearField("raw_data")

    monkeypatch.chdir(tmp_path)
    with pytest.raises(vocalgate.ModelError, match="its separator: not a self-contained"):
        model_with(level_graph, fixed_mask(LOW_PASS, move_out))


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("unet.onnx", "malformed"),
        ({"graph": "unet.onnx"}, "not base64"),
        ({"graph": "", "hop": 300}, "divide"),
    ],
)
def test_a_spec_with_a_bad_separator_is_refused(entry, message):
    spec = spec_with(b"\x00\xff")
    assert ModelSpec.from_json(spec.to_json()) == spec
    document = json.loads(replace(spec, separator=None).to_json())
    with pytest.raises(ValueError, match=message):
        ModelSpec.from_json(json.dumps(document | {"separator": entry}))
