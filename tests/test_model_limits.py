"""A model file of a few hundred bytes must not be able to take the machine's memory, or hang a batch."""

import subprocess
import sys

import numpy as np
import onnx
import pytest
from batch_helpers import environment
from onnx import TensorProto, helper, numpy_helper

import vocalgate
from vocalgate import ModelError
from vocalgate.detection import session

SECOND = np.random.default_rng(0).normal(0, 0.1, 16_000)
node = helper.make_node


def constant(name, value, dtype=np.int64):
    return node("Constant", [], [name], value=numpy_helper.from_array(np.array(value, dtype)))


def altered(level_model, path, *nodes):
    """The level model, with the sum of the nodes' tensor ``extra`` added to its logits."""
    proto = onnx.load(level_model)
    proto.graph.node[-1].output[0] = "plain"
    total = node("ReduceSum", ["extra"], ["total"], keepdims=0)
    proto.graph.node.extend([*nodes, total, node("Add", ["plain", "total"], ["logits"])])
    onnx.save(proto, path)
    return path


def loop(turns):
    """Negates the model's offset so many times."""
    value = helper.make_tensor_value_info
    flags = [value(name, TensorProto.BOOL, []) for name in ("go", "again")]
    numbers = [value(name, TensorProto.FLOAT, []) for name in ("x", "y")]
    body = helper.make_graph(
        [node("Identity", ["go"], ["again"]), node("Neg", ["x"], ["y"])],
        "body",
        [value("turn", TensorProto.INT64, []), flags[0], numbers[0]],
        [flags[1], numbers[1]],
    )
    repeat = node("Loop", ["turns", "true", "offset"], ["extra"], body=body)
    return constant("turns", turns), constant("true", True, bool), repeat


GREEDY = {
    "a constant": [constant("shape", [400_000_000]), node("ConstantOfShape", ["shape"], ["extra"])],
    "only on a whole chunk": [
        constant("repeats", [2000, 1, 1]),
        node("Tile", ["features", "repeats"], ["extra"]),
    ],
    "past any machine": [constant("shape", [2**20, 2**20]), node("Expand", ["offset", "shape"], ["extra"])],
}
LOADER = """
import sys, vocalgate
for path in sys.argv[1:]:
    try:
        vocalgate.Model.load(path)
    except vocalgate.ModelError as error:
        print(error)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_a_huge_tensor_is_refused_without_being_made(level_model, tmp_path):
    paths = [altered(level_model, tmp_path / f"{name}.onnx", *nodes) for name, nodes in GREEDY.items()]
    command = [sys.executable, "-c", LOADER, *paths]
    *messages, peak_kb = subprocess.check_output(command, env=environment(), text=True).splitlines()
    assert messages == [f"{p}: the graph needs more than the limit of 1024 MB for one chunk" for p in paths]
    assert int(peak_kb) < 250_000


def test_an_endless_loop_is_ended_and_a_short_one_runs(level_model, tmp_path, monkeypatch):
    short = altered(level_model, tmp_path / "short.onnx", *loop(3))
    assert vocalgate.detect(SECOND, 16_000, model=short).duration == 1
    monkeypatch.setattr(session, "MAX_LOOP_SECONDS", 0.2)
    with pytest.raises(ModelError, match=r"endless\.onnx: the graph loops past the limit"):
        vocalgate.Model.load(altered(level_model, tmp_path / "endless.onnx", *loop(2**62)))


def test_logits_that_are_not_numbers_are_refused(level_model, tmp_path):
    proto = onnx.load(level_model)
    proto.graph.node.append(node("Cast", ["logits"], ["words"], to=TensorProto.STRING))
    proto.graph.output[0].CopyFrom(helper.make_tensor_value_info("words", TensorProto.STRING, [1, "frames"]))
    onnx.save(proto, tmp_path / "a.onnx")
    with pytest.raises(ModelError, match="tensor of floats"):
        vocalgate.Model.load(tmp_path / "a.onnx")
