"""Two ways to make a graph compute in 8-bit integers. Each takes features that show what it will be fed."""

from __future__ import annotations

import logging
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import onnx
from onnxruntime import quantization

from vocalgate.base.stage import Floats

Quantiser = Callable[[onnx.ModelProto, Floats], onnx.ModelProto]

# Seven-bit weights, since CPUs without VNNI saturate on eight.
_WEIGHTS = {"per_channel": True, "reduce_range": True, "weight_type": quantization.QuantType.QInt8}
_CALIBRATION_RUNS = 16


def matrices(proto: onnx.ModelProto, features: Floats) -> onnx.ModelProto:
    """Matrix products, whose inputs are scaled as they come. The file shrinks to a quarter."""
    with _on_disk(proto) as path:
        quantization.quantize_dynamic(path, path, ["MatMul"], **_WEIGHTS)
        return onnx.load(path)


def convolutions(proto: onnx.ModelProto, features: Floats) -> onnx.ModelProto:
    """All between the first convolution, which is faster in floats, and the last, which gives the logits.

    The scales are fixed here, so a result does not depend on where a chunk begins.
    """
    with _on_disk(proto) as path:
        quantization.quant_pre_process(path, path, skip_symbolic_shape=True)
        nodes = onnx.load(path).graph.node
        _, second, *_, last = (i for i, node in enumerate(nodes) if node.op_type == "Conv")
        quantization.quantize_static(
            path,
            path,
            _Batches(features),
            quantization.QuantFormat.QOperator,
            activation_type=quantization.QuantType.QUInt8,
            nodes_to_quantize=[node.name for node in nodes[second:last]],
            # A range is the mean of the runs' extremes, so that one outlier does not coarsen every step.
            extra_options={"CalibMovingAverage": True},
            **_WEIGHTS,
        )
        result = onnx.load(path)
    # The normalisations are now folded into the kernels. Fine-tuning needs them apart, so the originals stay.
    names = {tensor.name for tensor in result.graph.initializer}
    result.graph.initializer.extend(t for t in proto.graph.initializer if t.name not in names)
    return result


class _Batches(quantization.CalibrationDataReader):  # type: ignore[misc]
    def __init__(self, features: Floats) -> None:
        self._parts = iter(np.array_split(features, _CALIBRATION_RUNS))

    def get_next(self) -> dict[str, Floats] | None:
        return next(({"features": part[None]} for part in self._parts), None)


@contextmanager
def _on_disk(proto: onnx.ModelProto) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        onnx.save(proto, path := Path(folder, "model.onnx"))
        logging.disable(logging.WARNING)  # The quantisers advise a step that would rename the weights.
        try:
            yield path
        finally:
            logging.disable(logging.NOTSET)
