"""Diagonal Gaussian mixtures as matrices, and their discriminative training.

A component's log density is linear in ``[x, x**2, 1]``, so a mixture is a matrix with a column a component.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from vocalgate.base.stage import Floats
from vocalgate.train.clips import Random

_RUNS, _RUN_LENGTH = 48, 24
_LEARNING_RATE = 0.01
_LEAST_PRECISION = 0.02


def as_matrix(mixture: Any) -> Floats:
    """Turn a fitted ``GaussianMixture`` into its matrix, without the constant that all densities share."""
    means, precisions = mixture.means_.astype(float), mixture.precisions_.astype(float)
    biases = np.log(mixture.weights_) + (np.log(precisions) - means**2 * precisions).sum(axis=1) / 2
    return np.column_stack([means * precisions, -precisions / 2, biases]).T.astype(np.float32)


def discriminate(pair: Floats, rows: Floats, vocal: NDArray[np.bool_], steps: int, random: Random) -> Floats:
    """Refine the non-vocal and vocal mixtures, so that a run of rows' mean log ratio tells its class.

    This is maximum mutual information training (Bahl et al., 1986), by Adam.
    """
    pair, width = pair.copy(), rows.shape[1]
    length = min(_RUN_LENGTH, len(rows))
    mean, square = np.zeros_like(pair), np.zeros_like(pair)
    for step in range(steps):
        runs = random.integers(len(rows) - length + 1, size=(_RUNS, 1)) + np.arange(length)
        x = rows[runs.ravel()]
        terms = np.column_stack([x, x * x, np.ones(len(x), np.float32)])
        densities = terms @ pair
        best = densities.max(axis=2, keepdims=True)
        shares = np.exp(np.maximum(densities - best, -40))
        totals = shares.sum(axis=2, keepdims=True)
        music, voice = best + np.log(totals)
        errors = expit((voice - music).reshape(runs.shape).mean(axis=1)) - vocal[runs].mean(axis=1)
        pull = np.repeat(errors, length).astype(np.float32)[:, None]
        gradient = terms.T @ (shares * (np.stack([-pull, pull]) / totals))
        mean += 0.1 * (gradient - mean)
        square += 0.01 * (gradient**2 + 1e-20 - square)
        pair -= (
            _LEARNING_RATE * (1 - step / steps) * mean / (np.sqrt(square / (1 - 0.99 ** (step + 1))) + 1e-6)
        )
        pair[:, width:-1] = np.minimum(pair[:, width:-1], -_LEAST_PRECISION / 2)
    return pair
