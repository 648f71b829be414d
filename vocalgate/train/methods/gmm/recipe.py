"""Two Gaussian mixtures on MFCCs, whose likelihoods are pooled between onsets."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
import onnx
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from vocalgate.base.stage import Floats
from vocalgate.errors import VocalgateError
from vocalgate.features import MFCC, FrontEnd
from vocalgate.stages.smoothing import Smoothing
from vocalgate.train.methods.gmm.mixtures import as_matrix, discriminate
from vocalgate.train.methods.shared.classical import FrameRecipe, Labels, extend
from vocalgate.train.recipe import setting

# One product scores every Gaussian of both mixtures.
_GRAPH = """
    centred = Sub (rows, mean)
    x = Div (centred, spread)
    squares = Mul (x, x)
    both = Concat <axis = 1> (x, squares)
    densities = Gemm (both, weights, biases)
    mixtures = Reshape (densities, by_mixture)
    best = ReduceMax <axes = [2]> (mixtures)
    below = Sub (mixtures, best)
    bounded = Max (below, negligible)
    shares = Exp (bounded)
    total = ReduceSum (shares, last_axis)
    rest = Log (total)
    each = Add (best, rest)
    likelihoods = Flatten (each)
    scores = MatMul (likelihoods, signs)
"""


@dataclass(frozen=True, kw_only=True)
class GMMRecipe(FrameRecipe):
    hears_level = False
    examples: int = setting(240_000, low=100, high=1e7)
    gaussians: int = setting(512, low=1, high=4096)
    iterations: int = setting(15, low=1, high=1000)
    """Of expectation-maximisation."""
    refinements: int = setting(500)
    """Steps of discriminative training after that. The paper has none."""
    delta_reach: int = setting(14, low=1, high=49)
    """The frames on each side that the deltas are fitted to."""
    level_deltas: bool = setting(True)
    """Whether the 0th coefficient's deltas join the paper's 39 features."""

    @property
    def front_end(self) -> FrontEnd:
        level = int(self.level_deltas)
        return FrontEnd(
            n_fft=512,
            win_length=480,
            hop=160,
            window="hamming",
            n_mels=22,
            fmin=40,
            fmax=5000,
            features=(
                MFCC(count=13 + level, first=1 - level, deltas=2, delta_width=2 * self.delta_reach + 1),
            ),
        )

    def smoothings(self) -> list[Smoothing]:
        return [
            Smoothing(
                method="onsets",
                threshold=threshold,
                onset_threshold=onset,
                min_gap_ms=gap,
                min_segment_ms=shortest,
            )
            for gap, shortest in ((0, 0), (300, 500), (600, 800))
            for threshold in (0.5, 0.45, 0.55)
            for onset in (0.46, 0.6, 0.75)
        ]

    def fit(self, rows: Floats, vocal: Labels, seed: int) -> onnx.GraphProto:
        if (fewest := min(vocal.sum(), (~vocal).sum())) < self.gaussians:
            raise VocalgateError(
                f"{self.gaussians} Gaussians need as many frames of each class, and one has {fewest}: "
                "add songs, or --set gaussians=N"
            )
        mean, spread = rows.mean(axis=0), rows.std(axis=0) + 1e-6
        first = int(self.level_deltas)  # The level itself is left out.
        scaled, matrices = ((rows - mean) / spread)[:, first:], []
        for chosen in ~vocal, vocal:
            mixture = GaussianMixture(
                self.gaussians,
                covariance_type="diag",
                reg_covar=1e-2,
                max_iter=self.iterations,
                init_params="k-means++",
                random_state=seed,
            )
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                matrices.append(as_matrix(mixture.fit(scaled[chosen])))
        both = np.hstack(
            list(
                discriminate(np.stack(matrices), scaled, vocal, self.refinements, np.random.default_rng(seed))
            )
        )
        weights = np.insert(both[:-1], [0, scaled.shape[1]], 0, axis=0) if first else both[:-1]
        return extend(
            onnx.GraphProto(),
            _GRAPH,
            mean=mean,
            spread=spread,
            weights=weights,
            biases=both[-1],
            by_mixture=[-1, 2, self.gaussians],
            negligible=-50.0,
            last_axis=[2],
            signs=[-1.0, 1.0],
        )


RECIPE = GMMRecipe(description="Two Gaussian mixtures on MFCCs, pooled between onsets.")
