"""Quasi-random points, and how far to trust a weighted mean over them."""

import numpy as np
from scipy.stats import qmc

from markov.arrays import FloatArray

BLOCKS = 8


def sobol_points(dimensions: int, count: int, rng: np.random.Generator) -> FloatArray:
    """(dimensions, points) inside the unit cube; `count` is raised to a power of two."""
    power = int(np.ceil(np.log2(max(count, 8 * BLOCKS))))
    even = min(dimensions, qmc.Sobol.MAXDIM)
    points = qmc.Sobol(even, bits=30, rng=rng).random_base2(power).T + 2.0**-31
    return np.vstack([points, rng.random((dimensions - even, 2**power))])


def normalised(log_weights: FloatArray) -> FloatArray:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def effective_size(weights: FloatArray) -> float:
    """The number of equally weighted points that would be as informative (Kish)."""
    return float(1 / (weights @ weights))


def standard_error(values: FloatArray, weights: FloatArray) -> FloatArray:
    """Of the weighted mean of values (..., points), from its scatter over blocks of points.

    Blocks of one Sobol sequence fill each other's gaps, so this errs on the high side.
    """
    if values.shape[-1] == 1:
        return np.zeros(values.shape[:-1])
    deviations = (values - (values @ weights)[..., None]) * weights
    blocks = deviations.reshape(*values.shape[:-1], BLOCKS, len(weights) // BLOCKS).sum(axis=-1)
    return np.sqrt((blocks**2).sum(axis=-1) * BLOCKS / (BLOCKS - 1))
