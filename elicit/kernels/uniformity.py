"""The scale-free calibration scores: CRPS, Kolmogorov-Smirnov, Cramér-von Mises, Anderson-Darling.

If an expert is well calibrated, the probabilities that they gave to values below the realizations
are uniform. Each score is the p-value of a test of that. SciPy's tests take one sample at a time
and round far tails to 0, whereas cross-validation scores millions and must still rank the worst.
"""

from collections.abc import Callable

import numpy as np

from elicit.arrays import BoolArray, FloatArray
from elicit.kernels import tails

# A realization on the very end of a range counts as this far inside it.
LEAST_PROBABILITY = 1e-12


def log_p_value(test: str, realized: FloatArray, counted: BoolArray) -> FloatArray:
    """Log of the chance that as many uniform numbers stray at least this far; NaN for none.

    realized, counted: (..., items). Result: (...,).
    """
    inside = realized.clip(LEAST_PROBABILITY, 1 - LEAST_PROBABILITY)
    ordered = np.sort(np.where(counted, inside, np.inf))
    sizes = counted.sum(axis=-1)
    log_p = np.full(sizes.shape, np.nan)
    for size in np.unique(sizes[sizes > 0]).tolist():
        # With one number, all four tests ask how far it lies from a half.
        score = TESTS[test] if size > 1 else _lone_value
        log_p[sizes == size] = score(ordered[..., :size][sizes == size])
    return np.minimum(log_p, 0)


def _lone_value(ordered: FloatArray) -> FloatArray:
    return np.log(2 * np.minimum(ordered, 1 - ordered))[:, 0]


def _crps(ordered: FloatArray) -> FloatArray:
    """Nane and Cooke's score. ordered, here and below: (samples, size), rising."""
    statistic = ((2 * ordered - 1) ** 2).sum(axis=-1)
    return tails.sum_of_squares(statistic, ordered.shape[1])


def _kolmogorov_smirnov(ordered: FloatArray) -> FloatArray:
    size = ordered.shape[1]
    statistic = np.abs(ordered - _midpoints(size)).max(axis=-1) + 0.5 / size
    return tails.kolmogorov_smirnov(statistic, size)


def _cramer_von_mises(ordered: FloatArray) -> FloatArray:
    size = ordered.shape[1]
    statistic = ((ordered - _midpoints(size)) ** 2).sum(axis=-1) + 1 / (12 * size)
    return tails.cramer_von_mises(statistic, size)


def _anderson_darling(ordered: FloatArray) -> FloatArray:
    size = ordered.shape[1]
    statistic = -size - 2 * np.log(ordered * (1 - ordered[:, ::-1])) @ _midpoints(size)
    return tails.anderson_darling(statistic, size)


def _midpoints(size: int) -> FloatArray:
    """Where the most even sample of this size lies."""
    return (np.arange(size) + 0.5) / size


TESTS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "crps": _crps,
    "ks": _kolmogorov_smirnov,
    "cvm": _cramer_von_mises,
    "ad": _anderson_darling,
}
