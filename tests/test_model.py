"""Loading models, and wrapping ONNX files. A model file is data: a bad one gets one clear line."""

import hashlib
import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import onnx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from onnx import TensorProto, helper, numpy_helper

import vocalgate
from vocalgate import FrontEnd, Model, ModelError, Network, OutputError, Smoothing, wrap_onnx

SECOND = np.random.default_rng(0).normal(0, 0.01, 16_000)
DEFAULTS = {"front_end": FrontEnd(), "network": Network()}


def with_metadata(model, text):
    proto = onnx.load(model)
    helper.set_model_props(proto, {"vocalgate": text})
    return proto.SerializeToString()


def document_of(model):
    return json.loads(onnx.load(model).metadata_props[0].value)


def refusal(path):
    with pytest.raises(ModelError) as caught:
        vocalgate.detect(SECOND, 16_000, model=path)
    message = str(caught.value)
    assert message.startswith(f"{path}: ") and "\n" not in message
    return message


def test_numpys_scalars_are_as_good_as_pythons(level_graph, tmp_path):
    def wrap(name, whole, real):
        features = [vocalgate.features.MFCC(count=whole(96))]
        front_end = FrontEnd(sample_rate=whole(16_000), fmin=real(30), features=features)
        settings = {"network": Network(chunk=whole(200)), "smoothing": Smoothing(pad_ms=real(40))}
        wrap_onnx(level_graph, tmp_path / name, name="mine", front_end=front_end, **settings)
        return (tmp_path / name).read_bytes()

    assert wrap("a.onnx", np.int16, np.float32) == wrap("b.onnx", int, float)
    assert repr(vocalgate.detect(SECOND[:1001], np.float32(16_000)).duration) == "0.0625625"


def test_what_was_wrapped_comes_back(level_graph, tmp_path):
    front_end, smoothing = FrontEnd(hop=160, fmin=30), Smoothing(method="viterbi", threshold=0.4)
    path = tmp_path / "mine.onnx"
    wrap_onnx(
        level_graph,
        path,
        front_end=front_end,
        network=Network(),
        smoothing=smoothing,
        provenance={"by": ["é"]},
    )
    model = Model.load(path)
    assert (model.name, model.front_end, model.smoothing, model.frame_period) == (
        "mine",
        front_end,
        smoothing,
        0.01,
    )
    assert model.digest == hashlib.sha256(path.read_bytes()).hexdigest()
    model.provenance["by"].clear()
    assert model.provenance == {"by": ["é"]}
    assert len(vocalgate.detect(SECOND, 16_000, model=path).probability) == 101


def test_wrapping_replaces_nothing_unasked(level_graph, tmp_path):
    path = tmp_path / "mine.onnx"
    path.write_text("precious")
    with pytest.raises(OutputError):
        wrap_onnx(level_graph, path, **DEFAULTS)
    assert path.read_text() == "precious"
    wrap_onnx(level_graph, path, **DEFAULTS, overwrite=True)
    assert Model.load(path).name == "mine"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"front_end": FrontEnd(n_mels=40)}, "does not run"),
        ({"network": Network(stride=2)}, "must give logits"),
    ],
)
def test_a_graph_that_belies_its_spec_is_not_wrapped(level_graph, tmp_path, changes, cause):
    with pytest.raises(ModelError, match=cause):
        wrap_onnx(level_graph, tmp_path / "mine.onnx", **DEFAULTS | changes)
    assert not list(tmp_path.iterdir())


def test_wrapping_names_a_missing_or_foreign_file(tmp_path):
    with pytest.raises(ModelError, match=r"a\.pt: No such file"):
        wrap_onnx(tmp_path / "a.pt", tmp_path / "mine.onnx", **DEFAULTS)
    (tmp_path / "a.pt").write_bytes(b"PK\x03\x04" * 9)
    with pytest.raises(ModelError, match=r"a\.pt: not an ONNX model"):
        wrap_onnx(tmp_path / "a.pt", tmp_path / "mine.onnx", **DEFAULTS)


def test_a_file_is_loaded_once_and_again_when_it_changes(level_model, tmp_path):
    path = tmp_path / "copy.onnx"
    shutil.copy(level_model, path)
    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(Model.load, [path, str(path)] * 8))) == 1
    path.write_bytes(with_metadata(level_model, json.dumps(document_of(level_model) | {"name": "renamed"})))
    assert Model.load(path).name == "renamed"


def test_an_unknown_name_or_a_folder_is_explained(tmp_path):
    assert "neither a model file nor one of" in refusal("fastest")
    assert "neither a model file" in refusal(tmp_path)


@pytest.mark.parametrize("content", [b"", b"version https://git-lfs", bytes(range(256))])
def test_a_file_that_is_no_model(tmp_path, content):
    (tmp_path / "a.onnx").write_bytes(content)
    assert "not a self-contained ONNX model" in refusal(tmp_path / "a.onnx")


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "a.onnx").open("wb") as file:
        file.truncate(2**31)
    assert "at most" in refusal(tmp_path / "a.onnx")


def test_missing_metadata_points_to_the_cure(level_graph):
    assert "wrap_onnx" in refusal(level_graph)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda d: json.dumps({"version": 99}), "upgrade vocalgate"),
        (lambda d: json.dumps(d)[:-9], "malformed"),
        (lambda d: "[" * 100_000, "malformed"),
        (lambda d: json.dumps(d | {"version": "1"}), "malformed"),
        (lambda d: json.dumps({k: v for k, v in d.items() if k != "network"}), "lacks the field 'network'"),
        (lambda d: json.dumps(d | {"smoothing": {"colour": 1}}), "colour"),
        (lambda d: json.dumps(d | {"front_end": {"n_fft": 2**40}}), "n_fft must be"),
        (lambda d: json.dumps(d | {"network": {"stride": 2}}), "must give logits"),
    ],
)
def test_bad_metadata(level_model, tmp_path, edit, cause):
    (tmp_path / "a.onnx").write_bytes(with_metadata(level_model, edit(document_of(level_model))))
    assert cause in refusal(tmp_path / "a.onnx")


@given(
    data=st.data(), value=st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.just([{}])
)
def test_any_value_in_any_field_runs_or_is_refused(level_model, data, value):
    document = document_of(level_model)
    table = data.draw(
        st.sampled_from([document, *(v for v in document.values() if isinstance(v, dict) and v)])
    )
    table[data.draw(st.sampled_from(sorted(table)))] = value
    try:
        model = Model(with_metadata(level_model, json.dumps(document)), "a.onnx")
        assert vocalgate.detect(SECOND, 16_000, model=model).duration == 1
    except ModelError as error:
        assert str(error).startswith("a.onnx: ")


def test_a_graph_that_gives_nan(level_model, tmp_path):
    proto = onnx.load(level_model)
    proto.graph.initializer[0].CopyFrom(numpy_helper.from_array(np.array(np.nan, np.float32), "offset"))
    onnx.save(proto, tmp_path / "a.onnx")
    assert "gives NaN" in refusal(tmp_path / "a.onnx")


@pytest.mark.parametrize(
    ("mode", "shape", "cause"),
    [
        ("convolutional", [1], "only a stateful"),
        ("stateful", ["n"], "fixed shapes"),
        ("stateful", [2**40], "more than"),
    ],
)
def test_states_that_cannot_be_made(level_graph, tmp_path, mode, shape, cause):
    proto = onnx.load(level_graph)
    proto.graph.input.append(helper.make_tensor_value_info("state", TensorProto.FLOAT, shape))
    onnx.save(proto, tmp_path / "a.onnx")
    with pytest.raises(ModelError, match=cause):
        wrap_onnx(tmp_path / "a.onnx", tmp_path / "b.onnx", front_end=FrontEnd(), network=Network(mode=mode))


def store_outside(proto, folder, location, holder):
    """Move the graph's one weight to the file ``offset.bin``, which it names as ``location``."""
    tensor = proto.graph.initializer[0]
    (folder / "offset.bin").write_bytes(tensor.raw_data)
    onnx.external_data_helper.set_external_data(tensor, location)
    tensor.ClearField("raw_data")
    if holder == "constant":
        proto.graph.node.insert(0, helper.make_node("Constant", [], ["offset"], value=tensor))
        del proto.graph.initializer[0]
    (folder / "a.onnx").write_bytes(proto.SerializeToString())


@pytest.mark.parametrize("holder", ["initializer", "constant"])
@pytest.mark.parametrize(
    "location", ["offset.bin", "./offset.bin", "../{name}/offset.bin", "{folder}/offset.bin"]
)
def test_a_model_cannot_read_other_files(level_model, tmp_path, monkeypatch, location, holder):
    monkeypatch.chdir(tmp_path)
    store_outside(
        onnx.load(level_model), tmp_path, location.format(name=tmp_path.name, folder=tmp_path), holder
    )
    assert "not a self-contained" in refusal(tmp_path / "a.onnx")


def test_wrapping_takes_in_the_weights_that_an_exporter_put_beside_the_graph(level_model, tmp_path):
    store_outside(onnx.load(level_model), tmp_path, "offset.bin", "initializer")
    wrap_onnx(tmp_path / "a.onnx", tmp_path / "b.onnx", **DEFAULTS)
    (tmp_path / "offset.bin").unlink()
    results = [
        vocalgate.detect(SECOND, 16_000, model=path).probability
        for path in (tmp_path / "b.onnx", level_model)
    ]
    assert np.array_equal(*results)
