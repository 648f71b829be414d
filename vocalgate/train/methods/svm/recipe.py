"""Vembu and Baumann (2005), as Lehner et al. (2013) describe their baseline: an SVM on MFCC, PLP and LFPC."""

from __future__ import annotations

from dataclasses import dataclass

import onnx
from sklearn.svm import SVC

from vocalgate.base.stage import Floats
from vocalgate.features import LFPC, MFCC, PLP, FrontEnd
from vocalgate.stages.smoothing import Smoothing
from vocalgate.train.methods.shared.classical import FrameRecipe, Labels, extend
from vocalgate.train.recipe import setting

# The squared distances are expanded, so that one product serves all the support vectors.
_GRAPH = """
    centred = Sub (rows, mean)
    x = Div (centred, spread)
    products = Gemm (x, vectors, norms)
    norm = ReduceSumSquare <axes = [1]> (x)
    own = Mul (norm, gamma)
    exponents = Sub (products, own)
    bounded = Max (exponents, negligible)
    kernel = Exp (bounded)
    scores = Gemm (kernel, duals, intercept)
"""


@dataclass(frozen=True, kw_only=True)
class SVMRecipe(FrameRecipe):
    examples: int = setting(12_000, low=100, high=1e7)
    """Training time grows with at least the square of this."""
    c: float = setting(256.0, low=1e-3)
    sigma: float = setting(4.0, low=1e-3)
    """The width of the Gaussian kernel, in standard deviations of the features."""

    @property
    def front_end(self) -> FrontEnd:
        return FrontEnd(
            n_fft=4096,
            win_length=3200,
            hop=3200,
            window="hamming",
            n_mels=30,
            fmin=0,
            fmax=8000,
            features=(MFCC(count=13), PLP(order=12, deltas=2, delta_width=5), LFPC()),
        )

    def smoothings(self) -> list[Smoothing]:
        return [Smoothing(median_ms=0)]

    def fit(self, rows: Floats, vocal: Labels, seed: int) -> onnx.GraphProto:
        mean, spread, gamma = rows.mean(axis=0), rows.std(axis=0) + 1e-6, 0.5 / self.sigma**2
        machine = SVC(C=self.c, gamma=gamma, cache_size=600).fit((rows - mean) / spread, vocal)
        vectors = machine.support_vectors_
        return extend(
            onnx.GraphProto(),
            _GRAPH,
            mean=mean,
            spread=spread,
            gamma=gamma,
            vectors=2 * gamma * vectors.T,
            norms=-gamma * (vectors**2).sum(axis=1),
            negligible=-50.0,
            duals=machine.dual_coef_.T,
            intercept=machine.intercept_,
        )


RECIPE = SVMRecipe(description="A support vector machine, after Vembu and Baumann (2005).")
