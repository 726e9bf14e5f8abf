"""The Nataf model: values as functions of standard normal scores, and their correlations."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from dbn.physical.kernels.quadrature import normal_axis
from markov.common.arrays import FloatArray
from markov.common.errors import ModelError
from markov.common.uncertain import Uncertain, Value, at_scores


def chance_below(value: Value, bound: ArrayLike) -> FloatArray:
    """The probability that the value is less than each bound."""
    if isinstance(value, Uncertain):
        return np.asarray(value.cdf(bound), dtype=float)
    return np.greater(bound, value).astype(float)


def spread(value: Value) -> float:
    """Half the distance between the scores -1 and 1, which for a normal value is its sd."""
    return float(np.ptp(at_scores(value, [-1.0, 1.0]))) / 2


def value_correlation(first: Uncertain, second: Uncertain, normal: float) -> float:
    """The product-moment correlation of two values whose normal scores have this correlation."""
    scores, weights = normal_axis(61)
    left = at_scores(first, scores[:, None] * np.ones_like(scores))
    right = at_scores(second, normal * scores[:, None] + np.sqrt(1 - normal**2) * scores)
    covariance = np.cov(left.ravel(), right.ravel(), aweights=np.outer(weights, weights).ravel())
    return float(covariance[0, 1] / np.sqrt(covariance[0, 0]) / np.sqrt(covariance[1, 1]))


def normal_correlation(first: Uncertain, second: Uncertain, correlation: float) -> float:
    """The correlation of normal scores that gives two values this product-moment correlation."""
    if correlation == 0:
        return 0.0
    achieved = partial(value_correlation, first, second)
    least, most = achieved(-1.0), achieved(1.0)
    if not least - 1e-6 <= correlation <= most + 1e-6:
        raise ModelError(
            f"Two values with these distributions cannot have a correlation of {correlation:g}.",
            f"Give one from {least:.3f} to {most:.3f}.",
        )
    reachable = min(max(correlation, least), most)
    return float(brentq(lambda normal: achieved(normal) - reachable, -1, 1, xtol=1e-8))


def cholesky_factor(correlations: FloatArray) -> FloatArray:
    """The lower factor of a correlation matrix, which may hold correlations of 1 or -1."""
    return np.linalg.cholesky(correlations + 1e-9 * np.eye(len(correlations))).astype(float)
