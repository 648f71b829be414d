"""Lehner, Sonnleitner and Widmer (2013): a random forest on the MFCCs of long windows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import onnx
from scipy.ndimage import uniform_filter1d
from skl2onnx import to_onnx
from skl2onnx.common.data_types import FloatTensorType
from sklearn.ensemble import RandomForestClassifier

from vocalgate.base.stage import Floats
from vocalgate.features import MFCC, FrontEnd
from vocalgate.stages.smoothing import Smoothing
from vocalgate.train.clips import RATE
from vocalgate.train.methods.shared.classical import OPSETS, FrameRecipe, Labels, extend
from vocalgate.train.recipe import setting

_FILTERS = 30
_MOTION = """
    statics, deltas = Split <axis = 1> (rows)
    sizes = Abs (deltas)
    image = Unsqueeze (sizes, two_axes)
    means = AveragePool <
        kernel_shape = [{width}, 1], pads = [{reach}, 0, {reach}, 0], count_include_pad = 1
    > (image)
    motion = Squeeze (means, two_axes)
    inputs = Concat <axis = 1> (statics, motion)
"""
_DEFAULTED = ("nodes_hitrates", "nodes_missing_value_tracks_true")


@dataclass(frozen=True, kw_only=True)
class ForestRecipe(FrameRecipe):
    coefficients: int = setting(30, low=1, high=_FILTERS)
    """Fewer than all leave out the 0th."""
    window_ms: int = setting(800, low=200, high=2000)
    deltas: bool = setting(True)
    motion: int = setting(3, high=25)
    """A delta becomes its mean size over this many frames on each side. The paper's signed deltas are 0."""
    trees: int = setting(128, low=1, high=1024)
    attributes: int = setting(5, low=1, high=2 * _FILTERS)
    """How many features each split may choose from."""
    leaves: int = setting(900, low=2, high=100_000)
    """The most that a tree may have."""

    @property
    def front_end(self) -> FrontEnd:
        window = self.window_ms * RATE // 1000
        mfcc = MFCC(
            count=self.coefficients,
            first=int(self.coefficients < _FILTERS),
            deltas=int(self.deltas),
            delta_width=3,
        )
        return FrontEnd(
            n_fft=1 << (window - 1).bit_length(),
            win_length=window,
            hop=RATE // 5,
            window="hamming",
            n_mels=_FILTERS,
            fmin=0,
            fmax=8000,
            features=(mfcc,),
        )

    @property
    def context(self) -> int:
        return self.motion if self.deltas else 0

    def prepare(self, features: Floats) -> Floats:
        rows = features.copy()
        if self.context:
            deltas = rows[:, self.coefficients :]
            deltas[:] = uniform_filter1d(np.abs(deltas), 2 * self.context + 1, axis=0, mode="constant")
        return rows

    def smoothings(self) -> list[Smoothing]:
        return [Smoothing(threshold=0.55, median_ms=1400)]

    def fit(self, rows: Floats, vocal: Labels, seed: int) -> onnx.GraphProto:
        forest = RandomForestClassifier(
            self.trees,
            max_features=min(self.attributes, rows.shape[1]),
            max_leaf_nodes=self.leaves,
            random_state=seed,
            n_jobs=-1,
        )
        trees = to_onnx(
            forest.fit(rows, vocal.astype(int)),
            initial_types=[("inputs", FloatTensorType([None, rows.shape[1]]))],
            target_opset=OPSETS,
            options={"zipmap": False},
        ).graph
        for node in trees.node:  # These only repeat their defaults, and would be a fifth of the file.
            for attribute in [a for a in node.attribute if a.name in _DEFAULTED]:
                node.attribute.remove(attribute)
        graph = onnx.GraphProto(initializer=trees.initializer)
        if self.context:
            extend(graph, _MOTION.format(width=2 * self.context + 1, reach=self.context), two_axes=[0, 1])
        else:
            extend(graph, "inputs = Identity (rows)")
        graph.node.extend(trees.node)
        text = """
            votes = Max (probabilities, least)
            logs = Log (votes)
            scores = MatMul (logs, signs)
        """
        return extend(graph, text, least=1e-3, signs=[-1.0, 1.0])


RECIPE = ForestRecipe(description="A random forest on MFCCs, after Lehner et al. (2013).")
