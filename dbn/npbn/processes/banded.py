"""Kernels for the normal scores of a Markov process of order k, all linear in its length.

A band is (times, k + 1): entry [t, lag] belongs to row t and column t - lag of a matrix.
`partials` is (times, k): entry [t, lag - 1] correlates times t and t - lag, given those between.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.linalg.lapack import dtbtrs
from scipy.sparse.linalg import spsolve_triangular

from dbn.npbn.pair_copula import conditional_score, log_copula_density
from markov.common.arrays import BoolArray, FloatArray


def log_pair_copulas(partials: FloatArray, scores: FloatArray) -> FloatArray:
    """The log of the product of conditional pair-copula densities in thesis eq. 6.15.

    scores: (..., times). Each pass adds one lag, and its h-functions give the next one's arguments.
    """
    later, earlier, total = scores, scores, np.zeros(scores.shape[:-1])
    for lag in range(1, partials.shape[1] + 1):
        rho, later, earlier = partials[lag:, lag - 1], later[..., 1:], earlier[..., :-1]
        total = total + log_copula_density(earlier, later, rho).sum(axis=-1)
        later, earlier = (
            conditional_score(later, earlier, rho),
            conditional_score(earlier, later, rho),
        )
    return total


def whitening(partials: FloatArray) -> FloatArray:
    """The band of the matrix that turns the scores into independent standard normal values."""
    return _lattice(partials.shape, lambda lag, *_: partials[:, lag - 1])[0]


def partial_correlations(correlations: FloatArray) -> FloatArray:
    """From plain correlations, laid out alike. Any outside (-1, 1) marks an impossible input."""

    def partial(lag: int, later: FloatArray, earlier: FloatArray) -> FloatArray:
        rho = later[:, 0] * np.sum(earlier[:, 1:] * correlations, axis=1)
        return np.where(np.arange(len(rho)) >= lag, rho, 0)

    with np.errstate(all="ignore"):
        return _lattice(correlations.shape, partial)[1]


def _lattice(
    shape: tuple[int, ...], partial: Callable[[int, FloatArray, FloatArray], FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """The recursion of `log_pair_copulas`, on the coefficients of the scores (Levinson)."""
    later = np.zeros((shape[0], shape[1] + 1))
    later[:, 0] = 1
    earlier, partials = later, np.zeros(shape)
    for lag in range(1, shape[1] + 1):
        earlier = np.pad(earlier[:-1, :-1], ((1, 0), (1, 0)))
        partials[:, lag - 1] = partial(lag, later, earlier)
        rho = partials[:, lag - 1, None]
        later, earlier = (
            conditional_score(later, earlier, rho),
            conditional_score(earlier, later, rho),
        )
    return later, partials


def as_matrix(band: FloatArray) -> sparse.csr_array:
    lags = range(min(band.shape[1], len(band)))
    return sparse.diags_array([band[lag:, lag] for lag in lags], offsets=[-j for j in lags]).tocsr()


@dataclass(frozen=True, eq=False)
class ConditionalScores:
    """Scores given some of them: their `centre`, and the Cholesky factor of their precision.

    factor: (k + 1, times) in LAPACK's lower storage; a known score has a unit row of its own.
    """

    known: BoolArray
    centre: FloatArray
    factor: FloatArray

    @classmethod
    def given(cls, band: FloatArray, known: BoolArray, scores: FloatArray) -> "ConditionalScores":
        """The normal scores, conditioned on those that are known.

        band: from `whitening`. scores: (times,), zero where not known.
        """
        matrix = as_matrix(band)
        precision = matrix.T @ matrix
        lower = np.zeros((min(band.shape[1], len(band)), len(band)))
        for lag in range(len(lower)):
            end = len(band) - lag
            lower[lag, :end] = precision.diagonal(lag) * ~(known[lag:] | known[:end])
        lower[0, known] = 1
        factor = cholesky_banded(lower, lower=True)
        pull = np.where(known, scores, -(precision @ scores))
        return cls(known, cho_solve_banded((factor, True), pull), factor)

    def spread(self) -> FloatArray:
        """Standard deviations, by Takahashi's equations for the band of an inverse.

        With Q = L L', S[i, j] = [i = j] / L[i, i]^2 - sum over m > i of L[m, i] / L[i, i] S[m, j].
        That is one sparse triangular system in the entries S[i, i + lag].
        """
        width, size = self.factor.shape
        time, lag, term = np.ogrid[:size, :width, :width]
        column = (time + np.minimum(lag, term)) * width + np.abs(lag - term)
        entries = np.broadcast_to((self.factor / self.factor[0]).T[:, None, :], column.shape)
        beyond = column >= size * width
        system = sparse.csr_array(
            (
                np.where(beyond, 0, entries).ravel(),
                np.minimum(column, size * width - 1).astype(np.int32).ravel(),
                np.arange(0, column.size + 1, width, dtype=np.int32),
            )
        )
        diagonal = np.zeros((size, width))
        diagonal[:, 0] = self.factor[0] ** -2
        band = spsolve_triangular(system, diagonal.ravel(), lower=False, unit_diagonal=True)
        return np.sqrt(np.maximum(band[::width], 0)) * ~self.known

    def rounding_error(self) -> float:
        """About how far rounding moves a score: the condition number, by inverse iteration."""
        scale = np.abs(self.factor).sum(axis=0)
        vector = np.cos(np.arange(len(scale)) ** 2.0) + 0.5
        for _ in range(2):
            vector = scale * vector / np.linalg.norm(vector)
            vector = scale * cho_solve_banded((self.factor, True), vector)
        return float(np.linalg.norm(vector) * np.finfo(float).eps)

    def sample(self, size: int, rng: np.random.Generator) -> FloatArray:
        """(size, times)"""
        noise = rng.standard_normal((size, len(self.centre))) * ~self.known
        return self.centre + dtbtrs(self.factor, noise.T, uplo="L", trans="T")[0].T

    def log_density_of_known(self, band: FloatArray) -> float:
        """p(known) = p(known, rest) / p(rest | known), taken where the rest is at its centre."""
        residuals = as_matrix(band) @ self.centre
        determinants = np.log(band[:, 0]).sum() - np.log(self.factor[0]).sum()
        return determinants - 0.5 * (residuals @ residuals + self.known.sum() * np.log(2 * np.pi))
