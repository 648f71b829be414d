"""From PyTorch to an ONNX model, and back for fine-tuning. Weights keep their PyTorch names in the file."""

from __future__ import annotations

import io
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import numpy_helper
from torch import Tensor, nn

from vocalgate.base.stage import Floats
from vocalgate.detection.graph import OnnxGraph
from vocalgate.detection.spec import ModelSpec
from vocalgate.detection.wrapping import with_spec
from vocalgate.errors import ModelError
from vocalgate.stages.smoothing import Smoothing
from vocalgate.train.networks.base import TorchNetwork
from vocalgate.train.quantising import Quantiser
from vocalgate.train.tuning import Write

_TOLERANCE = 2e-3


def writer(
    network: TorchNetwork, spec: ModelSpec, features: Floats, *, quantise: Quantiser | None = None
) -> Write:
    """What ``tune`` takes: exports the network with a smoothing in place of the spec's, and a calibration."""

    def write(smoothing: Smoothing, line: tuple[float, float]) -> bytes:
        network.calibration.copy_(torch.tensor(line))
        return export(network, replace(spec, smoothing=smoothing), features, quantise=quantise)

    return write


def export(
    network: TorchNetwork, spec: ModelSpec, features: Floats, *, quantise: Quantiser | None = None
) -> bytes:
    """The model file, after checking that it gives PyTorch's logits for one chunk of ``features``."""
    run = spec.network
    frames = run.chunk + 2 * run.context
    window = torch.from_numpy(np.resize(features, (1, frames, features.shape[1])))
    with torch.no_grad():
        expected, *states = network.eval()(window)
    names = [f"state{i}" for i in range(len(states))]
    free = {} if run.mode == "windowed" else {"features": {1: "frames"}, "logits": {1: "outputs"}}
    zeros = [torch.zeros_like(state) for state in states]
    inputs = dict(zip(["features", *names], [window, *zeros], strict=True))
    proto = trace(network, inputs, ["logits", *(f"next_{name}" for name in names)], free)
    data = with_spec(proto, spec)
    actual = OnnxGraph(data, spec.name).infer([tensor.numpy() for tensor in (window, *zeros)])[0]
    if (error := np.abs(actual - expected.numpy()).max()) > _TOLERANCE:
        raise ModelError(f"{spec.name}: the exported graph differs from PyTorch by {error:.2g}")
    return with_spec(quantise(proto, features), spec) if quantise else data


def trace(
    network: nn.Module, inputs: dict[str, Tensor], outputs: list[str], free: dict[str, dict[int, str]]
) -> onnx.ModelProto:
    """The bare graph. ``free`` names the axes of inputs and outputs that may have any length."""
    file = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # The tracer warns of each shape that it fixes.
        torch.onnx.export(
            network,
            tuple(inputs.values()),
            file,  # type: ignore[arg-type]
            input_names=list(inputs),
            output_names=outputs,
            dynamic_axes=free,
            do_constant_folding=False,
            opset_version=17,
            dynamo=False,
        )
    proto = onnx.load_from_string(file.getvalue())
    for node in proto.graph.node:
        node.doc_string = ""  # It would hold this machine's paths.
    return proto


def load_weights(network: nn.Module, path: Path) -> None:
    """Start from the weights in a model file that a recipe with the same layers exported."""
    graph = onnx.load(path, load_external_data=False).graph
    stored = {tensor.name: numpy_helper.to_array(tensor) for tensor in graph.initializer}
    for node in graph.node:  # The export stores equal tensors once.
        if node.op_type == "Identity" and node.input[0] in stored:
            stored[node.output[0]] = stored[node.input[0]]
    for name, tensor in network.state_dict().items():
        if name.endswith("num_batches_tracked"):
            continue
        if f"{name}_quantized" in stored:
            stored[name] = stored[f"{name}_quantized"] * stored[f"{name}_scale"]
        if name not in stored or stored[name].shape != tensor.shape:
            raise ModelError(f"{path}: not a model of this recipe, since it lacks the weights {name}")
        tensor.copy_(torch.tensor(stored[name]))
