"""Two Gaussian mixtures on MFCCs, whose likelihoods are pooled between onsets."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
import onnx
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

from vocalgate.errors import VocalgateError
from vocalgate.features import MFCC, FrontEnd
from vocalgate.smoothing import Smoothing
from vocalgate.train.classical import FrameRecipe, Labels, extend
from vocalgate.train.clips import Floats
from vocalgate.train.recipe import setting

# A diagonal Gaussian's log density is linear in x and x squared, so one product scores both mixtures.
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
    examples: int = setting(240_000, low=100, high=1e7)
    gaussians: int = setting(512, low=1, high=4096)
    iterations: int = setting(15, low=1, high=1000)
    """Of expectation-maximisation."""

    @property
    def front_end(self) -> FrontEnd:
        return FrontEnd(
            n_fft=512,
            win_length=480,
            hop=160,
            window="hamming",
            n_mels=22,
            fmin=40,
            fmax=5000,
            features=(MFCC(count=13, first=1, deltas=2),),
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
        weights, biases = [], []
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
                mixture.fit((rows[chosen] - mean) / spread)
            means, precisions = mixture.means_.astype(float), mixture.precisions_.astype(float)
            weights.append(np.hstack([means * precisions, -precisions / 2]))
            biases.append(
                np.log(mixture.weights_) + (np.log(precisions) - means**2 * precisions).sum(axis=1) / 2
            )
        return extend(
            onnx.GraphProto(),
            _GRAPH,
            mean=mean,
            spread=spread,
            weights=np.vstack(weights).T,
            biases=np.concatenate(biases),
            by_mixture=[-1, 2, self.gaussians],
            negligible=-50.0,
            last_axis=[2],
            signs=[-1.0, 1.0],
        )


RECIPE = GMMRecipe(description="Two Gaussian mixtures on MFCCs, pooled between onsets.")
