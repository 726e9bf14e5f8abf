"""Correlations from "if these are above their medians, how likely is that one to be?".

The question is that of Morales, Kurowicka and Roelen (2008).
"""

import numpy as np
from scipy.optimize import brentq

from markov.common.arrays import FloatArray
from markov.common.errors import ModelError

MOST_PARENTS = 6
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
# t = cos(angle) takes the singularity at t = 1 out of an integral over t from 0 to 1.
_ANGLES = (_NODES + 1) * np.pi / 4
_SHARES, _SHARE_WEIGHTS = np.cos(_ANGLES), _WEIGHTS * np.sin(_ANGLES) * np.pi / 4


def all_above_median(covariance: FloatArray) -> FloatArray:
    """Chance that centred normal variables are all positive. covariance: (..., n, n).

    Closed form up to three variables. Beyond, the last variable's correlations grow from nothing
    to their values, and Plackett's identity gives the change from problems of two variables less.
    """
    size = covariance.shape[-1]
    sd = np.sqrt(np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), 1e-30))
    correlation = np.clip(covariance / sd[..., None] / sd[..., None, :], -1, 1)
    if size <= 3:
        angles = np.arcsin(np.triu(correlation, 1)).sum(axis=(-2, -1))
        return (1 + 2 * angles / np.pi) / 2**size
    path = np.repeat(correlation[..., None, :, :], len(_SHARES), axis=-3)
    path[..., -1, :-1] *= _SHARES[:, None]
    path[..., :-1, -1] *= _SHARES[:, None]
    chance = all_above_median(correlation[..., :-1, :-1]) / 2
    for other in range(size - 1):
        rest = np.delete(np.arange(size - 1), other)
        remaining = _given(_given(path, other), -1)[..., rest[:, None], rest]
        density = 1 / (2 * np.pi * np.sqrt(1 - path[..., other, -1] ** 2))
        change = (density * all_above_median(remaining)) @ _SHARE_WEIGHTS
        chance = chance + correlation[..., other, -1] * change
    return chance


def _given(covariance: FloatArray, known: int) -> FloatArray:
    column = covariance[..., :, known, None]
    return covariance - column * column.mT / column[..., known, None, :]


class ExceedanceQuestion:
    """The chance that a child is above its median, given that all its parents so far are.

    parents: (parents, sources) their rows of the network's factor, the one asked about last.
    settled: (sources,) the part of the child's row that its earlier arcs fix.
    direction: (sources,) what a partial correlation of 1 with the last parent would add to it.
    """

    def __init__(self, parents: FloatArray, settled: FloatArray, direction: FloatArray) -> None:
        if len(parents) > MOST_PARENTS:
            what = f"An exceedance question can ask about at most {MOST_PARENTS} parents."
            raise ModelError(what, "Give a rank correlation instead.")
        self._between_parents = parents @ parents.T
        self._settled = parents @ settled
        self._direction = parents @ direction
        self._condition = float(all_above_median(self._between_parents))
        if self._condition < 1e-6:
            what = "The question supposes all parents above their medians, which cannot happen."
            raise ModelError(what, "Give a rank correlation instead.")

    def answer(self, partial_correlation: float) -> float:
        with_child = self._settled + partial_correlation * self._direction
        family = np.block([[self._between_parents, with_child[:, None]], [with_child, np.ones(1)]])
        return float(np.clip(all_above_median(family) / self._condition, 0, 1))

    def feasible_range(self) -> tuple[float, float]:
        """The answer grows with the correlation (Slepian's inequality), so these are its ends."""
        return self.answer(-1), self.answer(1)

    def partial_correlation(self, answer: float) -> float:
        """The correlation that gives this answer, or comes nearest to it."""
        lowest, highest = self.feasible_range()
        if not lowest < answer < highest:
            return -1.0 if answer <= lowest else 1.0
        return float(brentq(lambda partial: self.answer(partial) - answer, -1, 1, xtol=1e-14))
