"""Correlations of data with ties, such as ratings: those of the continuous scores behind them.

Ties hide a part of the dependence. By Mehler's formula, functions f and g of two normal scores
with correlation r have the covariance sum_k f_k g_k r^k, where f_k and g_k are their coefficients
in Hermite's polynomials. That is solved for r, which gives the polyserial and the polychoric
correlation by the method of moments.
"""

from functools import cache
from itertools import combinations

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from markov.common.arrays import FloatArray

TERMS = 80
_SCORES = np.linspace(-7, 7, 4000)
_WEIGHTS = softmax(-(_SCORES**2) / 2)


def rank_scores(values: FloatArray) -> FloatArray:
    """Normal scores of the ranks (records,), at mean 0 and variance 1. Ties share their mean."""
    _, position, counts = np.unique(values, return_inverse=True, return_counts=True)
    untied = ndtri(np.arange(1, len(values) + 1) / (len(values) + 1))
    scores = (np.add.reduceat(untied, np.cumsum(counts) - counts) / counts)[position]
    return scores / max(scores.std(), 1e-300)


def latent_correlations(values: FloatArray) -> FloatArray:
    """The correlation matrix of the normal scores behind data (variables, records)."""
    matrix = np.atleast_2d(np.corrcoef([rank_scores(row) for row in values]))
    coefficients = [_hermite_coefficients(row) for row in values]
    if all(len(terms) == 1 for terms in coefficients):
        return matrix
    candidates = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 2001))
    for first, second in combinations(range(len(values)), 2):
        products = [a * b for a, b in zip(coefficients[first], coefficients[second], strict=False)]
        seen = np.maximum.accumulate(np.polynomial.polynomial.polyval(candidates, [0, *products]))
        matrix[first, second] = np.interp(matrix[first, second], seen, candidates)
        matrix[second, first] = matrix[first, second]
    # Pairs that were solved one by one need not fit together.
    variances, directions = np.linalg.eigh(matrix)
    matrix = (directions * np.maximum(variances, 0)) @ directions.T
    return matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))


def _hermite_coefficients(values: FloatArray) -> FloatArray:
    """Of the standardised score that the data show, as a function of the one behind it."""
    counts = np.unique(values, return_counts=True)[1]
    if counts.max() == 1:
        return np.ones(1)
    group = np.searchsorted(np.cumsum(counts)[:-1] / len(values), ndtr(_SCORES))
    means = np.bincount(group, _WEIGHTS * _SCORES)[group] / np.bincount(group, _WEIGHTS)[group]
    shown = np.where(counts[group] > 1, means, _SCORES)
    return _weighted_polynomials() @ shown / np.sqrt(_WEIGHTS @ shown**2)


@cache
def _weighted_polynomials() -> FloatArray:
    """(TERMS, scores) Hermite's polynomials from degree 1, at unit variance, times the weights."""
    rows = [_WEIGHTS, _SCORES * _WEIGHTS]
    for degree in range(1, TERMS):
        rows.append((_SCORES * rows[-1] - np.sqrt(degree) * rows[-2]) / np.sqrt(degree + 1))
    return np.array(rows[1:])
