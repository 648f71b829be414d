"""Halves a model file by storing its weights in 16 bits. The graph still computes in 32."""

from __future__ import annotations

import numpy as np
import onnx
from onnx import helper, numpy_helper


def with_half_weights(data: bytes) -> bytes:
    """Only kernels and matrices change, under the same names. onnxruntime casts them once, on loading."""
    proto = onnx.load_from_string(data)
    graph, widened = proto.graph, {}
    for tensor in graph.initializer:
        if tensor.data_type == onnx.TensorProto.FLOAT and len(tensor.dims) > 1:
            widened[tensor.name] = f"{tensor.name}_float"
            tensor.CopyFrom(
                numpy_helper.from_array(numpy_helper.to_array(tensor).astype(np.float16), tensor.name)
            )
    for node in graph.node:
        node.input[:] = [widened.get(name, name) for name in node.input]
    for name, wide in widened.items():
        graph.node.insert(0, helper.make_node("Cast", [name], [wide], to=onnx.TensorProto.FLOAT))
    return bytes(proto.SerializeToString())
