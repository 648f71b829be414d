"""An ONNX graph and its spec."""

from __future__ import annotations

from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from vocalgate.base.stage import Chain, Floats, finish
from vocalgate.detection.session import OnnxSession
from vocalgate.detection.spec import METADATA_KEY, ModelSpec
from vocalgate.detection.student import StudentStage, live_model
from vocalgate.errors import ModelError
from vocalgate.stages.frontend import open_features
from vocalgate.stages.network import NetworkStage
from vocalgate.stages.partner import Partnership

if TYPE_CHECKING:
    from vocalgate._core import LiveModel
    from vocalgate.base.team import Team
    from vocalgate.stages.separation import Separation, Separator

_MOST_STATE_VALUES = 1 << 24
_PROBE_FRAMES = 32


class OnnxGraph:
    """A model file's network and its ``spec``. Threads can share it.

    ``source`` names the file in messages.
    """

    def __init__(self, data: bytes, source: str, *, capped: bool = False, is_partner: bool = False) -> None:
        self._source = source
        self._session = OnnxSession(data, source, capped=capped)
        text = self._session.metadata.get(METADATA_KEY)
        if text is None:
            raise self._error("the model has no vocalgate metadata; add it with vocalgate.wrap_onnx")
        try:
            self.spec = ModelSpec.from_json(text)
        except ValueError as error:
            raise self._error(f"the model's metadata cannot be used: {error}") from None
        self._state_shapes = list(self._session.inputs.values())[1:]
        self._check_states()
        self._stateful_data = data if self.spec.network.mode == "stateful" else None
        separator = self.spec.separator
        self._mask = separator and _Mask(separator, f"{source}: its separator", capped=capped)
        if self.spec.partner and is_partner:
            raise self._error("a partner may not have one of its own")
        self.partner = self._load_partner(self.spec.partner.model, capped) if self.spec.partner else None

    def _load_partner(self, data: bytes, capped: bool) -> OnnxGraph:
        partner = OnnxGraph(data, f"{self._source}: its partner", capped=capped, is_partner=True)
        ours, theirs = ((s.front_end.sample_rate, s.frame_period) for s in (self.spec, partner.spec))
        if ours != theirs:
            raise self._error("its partner has another sample rate or frame period")
        return partner

    def open_logits(self, *, eager: bool, long_blocks: bool = False, team: Team | None = None) -> Chain:
        """Start all the stages from mono samples, at the front end's rate, to the model's logits."""
        front_end = self.spec.front_end
        features = self.open_features()
        network = self.open_network(eager=eager, long_blocks=long_blocks, team=team)
        lookahead = features.lookahead + network.lookahead * front_end.hop / front_end.sample_rate
        own = Chain(features, network, lookahead=lookahead)
        if not (self.partner and self.spec.partner):
            return own
        other = self.partner.open_logits(eager=eager, long_blocks=long_blocks, team=team)
        both = Partnership(own, other, self.spec.partner.share)
        return Chain(both, lookahead=both.lookahead)

    def open_features(self) -> Chain:
        """Start the stages from mono samples, at the front end's rate, to the network's input."""
        front_end = self.spec.front_end
        features = open_features(front_end)
        if not self._mask:
            return features
        separation = self._mask.open()
        return Chain(
            separation, features, lookahead=separation.lookahead / front_end.sample_rate + features.lookahead
        )

    def open_network(
        self, *, eager: bool, long_blocks: bool = False, team: Team | None = None
    ) -> NetworkStage | StudentStage:
        """Start the stage from features to logits. Our runner is faster on short blocks, and only there."""
        if eager and not long_blocks and self._student:
            return StudentStage(self._student, self.spec.network.lookahead)
        silence = self.spec.front_end.silence()
        return NetworkStage(
            self.spec.network, self.infer, self._state_shapes, silence, eager=eager, team=team
        )

    @cached_property
    def _student(self) -> LiveModel | None:
        """The model for our own runner, if it has ``live``'s network and gives onnxruntime's logits there."""
        if self._stateful_data is None:
            return None
        try:
            model = live_model(self._stateful_data)
            ours = StudentStage(model, self.spec.network.lookahead)
        except ValueError:
            return None
        rows = 6 * np.sin(np.arange(_PROBE_FRAMES * self.spec.front_end.width, dtype=np.float32) ** 1.5) - 8
        rows = rows.reshape(_PROBE_FRAMES, -1)
        expected = finish(self.open_network(eager=False), rows)
        return model if np.allclose(finish(ours, rows), expected, rtol=0, atol=1e-3) else None

    def _check_states(self) -> None:
        shapes = self._state_shapes
        if shapes and self.spec.network.mode != "stateful":
            raise self._error("the graph has several inputs, which only a stateful network may")
        if not all(isinstance(size, int) and size >= 0 for shape in shapes for size in shape):
            raise self._error("the graph's state inputs need fixed shapes")
        if sum(np.prod(shape, dtype=float) for shape in shapes) > _MOST_STATE_VALUES:
            raise self._error(f"the graph's states hold more than {_MOST_STATE_VALUES:,} values")

    def infer(self, inputs: list[Floats]) -> list[Floats]:
        """Run the network once on features and states, and return its checked logits and new states."""
        outputs = self._session.run(inputs, f"{self._source}: the graph does not run on its own front end")
        if not isinstance(outputs[0], np.ndarray) or outputs[0].dtype.kind != "f":
            raise self._error("the graph's first output must be a tensor of floats")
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


def trial_run(data: bytes, source: str) -> None:
    """Run a model on silence, for a whole chunk and for less.

    Raise ModelError if it fails or exceeds a limit.
    """
    main = OnnxGraph(data, source, capped=True)
    for graph in filter(None, (main, main.partner)):
        network, row = graph.spec.network, finish(graph.open_features(), np.zeros(1, np.float32))[:1]
        frames = network.chunk + (0 if network.mode == "windowed" else network.stride)
        finish(graph.open_network(eager=False), np.tile(row, (frames, 1)))


class _Mask:
    """The second network of a model that separates the voice first: it masks a spectrogram."""

    def __init__(self, spec: Separator, source: str, *, capped: bool = False) -> None:
        self._spec, self._source = spec, source
        self._session = OnnxSession(spec.graph, source, capped=capped)

    def open(self) -> Separation:
        from vocalgate.stages.separation import Separation

        return Separation(self._spec, self._infer)

    def _infer(self, magnitudes: Floats) -> Floats:
        mask = self._session.run([magnitudes], f"{self._source} does not run on its own spectrum")[0]
        if not isinstance(mask, np.ndarray) or mask.dtype != np.float32 or mask.shape != magnitudes.shape:
            raise ModelError(f"{self._source} must give a float32 mask of shape {magnitudes.shape}")
        if not np.isfinite(mask).all():
            raise ModelError(f"{self._source} gives NaN or infinity")
        return mask


def separate(separator: Separator, audio: Floats) -> Floats:
    """Separate the voice from mono audio. The result is aligned with it, and as long."""
    return finish(_loaded(separator).open(), audio)


@lru_cache(maxsize=1)
def _loaded(separator: Separator) -> _Mask:
    return _Mask(separator, "the separator")
