"""The Gaussian copula of two variables, of which Brownian motion's time-copula is a case."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri, owens_t

from dbn.npbn.margins import SCORE_LIMIT
from markov.common.arrays import FloatArray
from markov.common.errors import ModelError


def to_product_moment(rank_correlation: ArrayLike) -> FloatArray:
    """The correlation of normal scores, 2 sin(pi r / 6), with 1 and -1 kept exact."""
    rank = np.asarray(rank_correlation, dtype=float)
    return np.where(np.abs(rank) == 1, rank, 2 * np.sin(np.pi * rank / 6))


def to_rank(correlation: ArrayLike) -> FloatArray:
    """Spearman's correlation of a Gaussian copula, (6 / pi) asin(rho / 2)."""
    rho = np.asarray(correlation, dtype=float)
    return np.where(np.abs(rho) > 1 - 1e-15, np.sign(rho), 6 / np.pi * np.arcsin(rho / 2))


def conditional_score(score: FloatArray, given: FloatArray, rho: ArrayLike) -> FloatArray:
    """The h-function, with normal scores in place of percentiles."""
    return (score - np.multiply(rho, given)) / np.sqrt(1 - np.square(rho))


def log_copula_density(first: FloatArray, second: FloatArray, rho: ArrayLike) -> FloatArray:
    """Log density of the Gaussian copula at two normal scores."""
    residual = conditional_score(second, first, rho)
    return 0.5 * (second**2 - residual**2 - np.log1p(-np.square(rho)))


@dataclass(frozen=True)
class GaussianCopula:
    """The copula of two normal variables with product-moment `correlation`.

    Its methods take percentiles `u` of the first variable and `v` of the second, which broadcast.

    >>> round(GaussianCopula.brownian(1, 4).rank_correlation, 4)
    0.4826
    """

    correlation: float

    def __post_init__(self) -> None:
        if not abs(self.correlation) < 1:
            raise ModelError(
                f"A copula with correlation {self.correlation:g} has no density.",
                "Give a correlation strictly between -1 and 1.",
            )

    @classmethod
    def brownian(cls, earlier: float, later: float) -> Self:
        """The time-copula of Brownian motion: correlation sqrt(s / t) (thesis eq. 6.20)."""
        if not 0 < earlier < later:
            raise ModelError(
                f"Brownian motion has no time-copula from {earlier:g} to {later:g}.",
                "Give two increasing times after 0, at which it is a constant.",
            )
        return cls(float(np.sqrt(earlier / later)))

    @property
    def rank_correlation(self) -> float:
        return float(to_rank(self.correlation))

    def pdf(self, u: ArrayLike, v: ArrayLike) -> FloatArray:
        return np.exp(log_copula_density(_scores(u), _scores(v), self.correlation))

    def cdf(self, u: ArrayLike, v: ArrayLike) -> FloatArray:
        """C(u, v), through Owen's T function."""
        x, y = (np.where(score == 0, 1e-100, score) for score in (_scores(u), _scores(v)))
        wedges = owens_t(x, conditional_score(y, x, self.correlation) / x)
        wedges += owens_t(y, conditional_score(x, y, self.correlation) / y)
        joint = (np.add(u, v) - (x * y < 0)) / 2 - wedges
        return np.clip(joint, np.maximum(np.add(u, v) - 1, 0), np.minimum(u, v))

    def h(self, v: ArrayLike, given: ArrayLike) -> FloatArray:
        """P(V <= v | U = given). By symmetry this is both h-functions (thesis eq. 6.6, 6.7)."""
        return ndtr(conditional_score(_scores(v), _scores(given), self.correlation))

    def h_inverse(self, probability: ArrayLike, given: ArrayLike) -> FloatArray:
        """The `v` at which `h(v, given)` equals the probability."""
        rho = self.correlation
        return ndtr(rho * _scores(given) + np.sqrt(1 - rho**2) * _scores(probability))


def _scores(percentiles: ArrayLike) -> FloatArray:
    scores = ndtri(np.asarray(percentiles, dtype=float))
    if np.isnan(scores).any():
        raise ModelError("A copula takes percentiles.", "Give values from 0 to 1.")
    return np.clip(scores, -SCORE_LIMIT, SCORE_LIMIT)
