"""An ONNX graph and its spec: the only module that knows onnxruntime."""

from __future__ import annotations

import os
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from vocalgate.errors import ModelError
from vocalgate.frontend import open_features
from vocalgate.network import Floats, Runner
from vocalgate.spec import METADATA_KEY, ModelSpec
from vocalgate.stage import Chain, finish

if TYPE_CHECKING:
    from vocalgate.separation import Separation, Separator

# The official wheels send telemetry unless this is set before their first import.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

_MOST_STATE_VALUES = 1 << 24


class Graph:
    """Immutable, and safe to run from many threads. ``source`` names the file in messages."""

    def __init__(self, data: bytes, source: str) -> None:
        self._source = source
        self._session = _open(data, source)
        text = self._session.get_modelmeta().custom_metadata_map.get(METADATA_KEY)
        if text is None:
            raise self._error("the model has no vocalgate metadata; add it with vocalgate.wrap_onnx")
        try:
            self.spec = ModelSpec.from_json(text)
        except ValueError as error:
            raise self._error(f"the model's metadata cannot be used: {error}") from None
        inputs = self._session.get_inputs()
        self._input_names = [tensor.name for tensor in inputs]
        self._state_shapes = [tuple(tensor.shape) for tensor in inputs[1:]]
        self._check_states()
        separator = self.spec.separator
        self._mask = separator and _Mask(separator, f"{source}: its separator")

    def open_features(self) -> Chain:
        """From mono samples at the front end's rate to the network's input."""
        front_end = self.spec.front_end
        features = open_features(front_end)
        if not self._mask:
            return features
        separation = self._mask.open()
        return Chain(
            separation, features, lookahead=separation.lookahead / front_end.sample_rate + features.lookahead
        )

    def open(self, *, eager: bool) -> Runner:
        silence = self.spec.front_end.silence()
        return Runner(self.spec.network, self.infer, self._state_shapes, silence, eager=eager)

    def _check_states(self) -> None:
        shapes = self._state_shapes
        if shapes and self.spec.network.mode != "stateful":
            raise self._error("the graph has several inputs, which only a stateful network may")
        if not all(isinstance(size, int) and size >= 0 for shape in shapes for size in shape):
            raise self._error("the graph's state inputs need fixed shapes")
        if sum(np.prod(shape, dtype=float) for shape in shapes) > _MOST_STATE_VALUES:
            raise self._error(f"the graph's states hold more than {_MOST_STATE_VALUES:,} values")

    def infer(self, inputs: list[Floats]) -> list[Floats]:
        try:
            outputs: list[Floats] = self._session.run(None, dict(zip(self._input_names, inputs, strict=True)))
        except Exception as error:
            raise self._error(f"the graph does not run on its own front end ({_first_line(error)})") from None
        frames = inputs[0].shape[1]
        expected = (1, frames // self.spec.network.stride)
        if len(outputs) < len(inputs) or np.shape(outputs[0]) != expected:
            raise self._error(
                f"for {frames} frames the graph must give logits of shape {expected} and {len(inputs) - 1} "
                f"states, not {np.shape(outputs[0])} and {len(outputs) - 1}"
            )
        if np.isnan(outputs[0]).any():
            raise self._error("the graph gives NaN")
        return outputs[: len(inputs)]

    def _error(self, cause: str) -> ModelError:
        return ModelError(f"{self._source}: {cause}")


class _Mask:
    """A separator's graph."""

    def __init__(self, spec: Separator, source: str) -> None:
        self._spec, self._source = spec, source
        self._session = _open(spec.graph, source)

    def open(self) -> Separation:
        from vocalgate.separation import Separation

        return Separation(self._spec, self._infer)

    def _infer(self, magnitudes: Floats) -> Floats:
        try:
            mask = self._session.run(None, {self._session.get_inputs()[0].name: magnitudes})[0]
        except Exception as error:
            raise ModelError(
                f"{self._source} does not run on its own spectrum ({_first_line(error)})"
            ) from None
        if not isinstance(mask, np.ndarray) or mask.dtype != np.float32 or mask.shape != magnitudes.shape:
            raise ModelError(f"{self._source} must give a float32 mask of shape {magnitudes.shape}")
        if not np.isfinite(mask).all():
            raise ModelError(f"{self._source} gives NaN or infinity")
        return mask


def separate(separator: Separator, audio: Floats) -> Floats:
    """What a separator keeps of mono audio, aligned and of the same length."""
    return finish(_loaded(separator).open(), audio)


@lru_cache(maxsize=1)
def _loaded(separator: Separator) -> _Mask:
    return _Mask(separator, "the separator")


def _open(data: bytes, source: str) -> Any:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    # Parallelism is across files. Idle worker threads would only spin.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    # A plan for each chunk length would be kept for ever.
    options.enable_mem_pattern = False
    # Tensors stored in other files resolve under a path that cannot be a folder, so none is ever read.
    options.add_session_config_entry("session.model_external_initializers_file_folder_path", __file__)
    try:
        return onnxruntime.InferenceSession(
            data, options, providers=["CPUExecutionProvider"], enable_fallback=False
        )
    except Exception as error:  # onnxruntime's errors share no narrower base.
        raise ModelError(f"{source}: not a self-contained ONNX model ({_first_line(error)})") from None


def _first_line(error: Exception) -> str:
    return " ".join(str(error).split(" : ", 3)[-1].split())[:200]
