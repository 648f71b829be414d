"""The base of the forest, GMM and SVM recipes, which classify each frame with a scikit-learn model."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper

from vocalgate.base.grid import on_grid
from vocalgate.base.reading import Reading
from vocalgate.base.references import labels_beside
from vocalgate.base.stage import Floats
from vocalgate.detection.spec import ModelSpec
from vocalgate.detection.wrapping import with_spec
from vocalgate.errors import VocalgateError
from vocalgate.formats import read_timeline
from vocalgate.stages.frontend import FrontEnd
from vocalgate.stages.network import Network
from vocalgate.stages.smoothing import Smoothing
from vocalgate.train.clips import GRID, RATE, Cache, Clip, Random
from vocalgate.train.corpus import load, read_mono
from vocalgate.train.recipe import Recipe, Report, Run, setting
from vocalgate.train.tuning import tune

Labels = NDArray[np.bool_]

OPSETS = {"": 17, "ai.onnx.ml": 1}
_HEADROOM = 4  # Decoded masters peak well above 1.


@dataclass(frozen=True, kw_only=True)
class FrameRecipe(Recipe):
    """Trains a scikit-learn model on single frames, and writes it as an ONNX graph."""

    examples: int = setting(100_000, low=100, high=1e7)
    """About this many frames are drawn to learn from, if the songs have more."""
    hears_level: ClassVar[bool] = True
    """Whether the features depend on the level, so that songs must not be scaled to a peak of 1."""

    @property
    @abstractmethod
    def front_end(self) -> FrontEnd: ...

    @abstractmethod
    def smoothings(self) -> Sequence[Smoothing]:
        """The candidates for the default, of which validation picks one."""

    @abstractmethod
    def fit(self, rows: Floats, vocal: Labels, seed: int) -> onnx.GraphProto:
        """Fit the model, as a graph from ``rows``, ``(frames, width)``, to ``scores``, their logits."""

    @property
    def context(self) -> int:
        """How many frames on each side ``prepare`` looks at."""
        return 0

    def prepare(self, features: Floats) -> Floats:
        """Turn one song's features into the rows that ``fit`` learns from."""
        return features

    def unused(self) -> tuple[str, ...]:
        return "steps", "lr_scale", "init", "teacher", "synthesise"

    def train(self, run: Run, report: Report) -> bytes:
        cache = Cache(run.work)
        pool, valid = load(cache, run.sources, "songs"), load(cache, run.sources, "valid").clips
        if self.hears_level:
            paths, reading = run.sources.songs, run.sources.reading
            pool = cache.pool("recorded", pool.key, lambda: map(_as_recorded, paths, map(reading, paths)))
        songs = pool.clips
        random = np.random.default_rng(run.seed)
        rows, vocal = self.draw(songs, random)
        if min(vocal.sum(), (~vocal).sum()) < 2:
            raise VocalgateError("the labelled songs must hold both vocal and non-vocal sections")
        report(f"learning from {len(rows):,} frames of {rows.shape[1]} features")
        graph = self.fit(rows, vocal, int(random.integers(2**31)))
        hours = round(sum(len(clip.samples) for clip in songs) / RATE / 3600, 3)
        provenance = self.provenance(run, hours={"songs": hours}, frames=len(rows))

        def write(smoothing: Smoothing, _line: tuple[float, float]) -> bytes:
            spec = ModelSpec(
                name=run.name,
                front_end=self.front_end,
                network=Network(chunk=500, context=self.context),
                smoothing=smoothing,
                provenance=provenance,
            )
            return with_spec(_model(graph, self.front_end.width), spec)

        return tune(write, self.smoothings(), valid, report, calibrated=False)

    def draw(self, songs: Sequence[Clip], random: Random) -> tuple[Floats, Labels]:
        """Draw frames from all through the songs. Returns their features, and which are vocal."""
        front_end = self.front_end
        share = self.examples * front_end.hop / max(1, sum(len(clip.samples) for clip in songs))
        rows, labels = [np.empty((0, front_end.width), np.float32)], [np.empty(0, np.bool_)]
        gain = _HEADROOM if self.hears_level else 1
        for clip in songs:
            features = self.prepare(front_end.extract(clip.audio * np.float32(gain), RATE))
            target = clip.target[:: front_end.hop // GRID]
            kept = np.flatnonzero(random.random(len(target)) < share)
            rows.append(features[kept])
            labels.append(target[kept] > 0.5)
        return np.concatenate(rows), np.concatenate(labels)


def _as_recorded(path: Path, reading: Reading) -> Clip:
    """Load a labelled song at its own level, divided by ``_HEADROOM`` so that it fits in int16."""
    audio = read_mono(path, reading)
    labels = labels_beside(path)
    clip = Clip.of(audio, on_grid(read_timeline(labels, len(audio) / RATE)) if labels else None)
    samples = np.clip(np.rint(audio[: len(clip.samples)] * (32_768 / _HEADROOM)), -32_767, 32_767)
    return Clip(samples.astype(np.int16), clip.target, clip.level)


def extend(graph: onnx.GraphProto, text: str, **constants: object) -> onnx.GraphProto:
    """Add nodes, written in ONNX's text syntax, and the constants that they name. Floats become float32."""
    graph.node.extend(onnx.parser.parse_graph(f"part () => () {{ {text} }}").node)
    for name, value in constants.items():
        array = np.asarray(value)
        graph.initializer.append(
            numpy_helper.from_array(array.astype(np.float32 if array.dtype.kind == "f" else np.int64), name)
        )
    return graph


def _model(classifier: onnx.GraphProto, width: int) -> onnx.ModelProto:
    graph = helper.make_graph(
        [],
        "frames",
        [helper.make_tensor_value_info("features", TensorProto.FLOAT, [1, "frames", width])],
        [helper.make_tensor_value_info("logits", TensorProto.FLOAT, [1, "frames"])],
        classifier.initializer,
    )
    extend(graph, "rows = Flatten <axis = 2> (features)")
    graph.node.extend(classifier.node)
    extend(graph, "logits = Reshape (scores, one_row)", one_row=[1, -1])
    opsets = [helper.make_opsetid(domain, version) for domain, version in OPSETS.items()]
    return helper.make_model(graph, opset_imports=opsets, ir_version=8)
