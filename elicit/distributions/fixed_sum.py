"""Joint draws of quantities that must sum to a total, from the distribution of each alone.

Independent draws scaled to the total are too narrow: two shares of 30 ± 10 and 70 ± 10 would come
out at ± 7.6. So the parts are first tied by a Gaussian copula under which their errors cancel.
Then all their normal scores move by the one amount that makes the sum exact. Two parts that
mirror each other keep their distributions exactly, and no part ever leaves its own range.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from elicit.arrays import FloatArray

# Normal scores past this are at the end of any range.
FURTHEST = 7.0
BISECTIONS = 16


@dataclass(frozen=True, eq=False)
class FixedSum:
    """Uncertain parts that must sum to a total.

    parts: anything with SciPy's `ppf`. floor: a value below which no part can go.
    """

    parts: Sequence[Any]
    total: float
    floor: float = 0.0

    @cached_property
    def reach(self) -> tuple[float, float]:
        """The least and the greatest sum that the parts' own ranges allow."""
        ends = self._values(np.outer([-FURTHEST, FURTHEST], np.ones(len(self.parts))))
        return float(ends[0].sum()), float(ends[1].sum())

    @property
    def is_reachable(self) -> bool:
        return self.reach[0] <= self.total <= self.reach[1]

    @cached_property
    def correlation(self) -> FloatArray:
        """Of the parts' normal scores: the least dependence that lets their errors cancel.

        That is the dependence of independent normals given their sum, with variances chosen so
        that each part keeps its spread. A part wider than all others together opposes them all.
        """
        scores = np.linspace(-4, 4, 81)
        weights = scores * np.exp(-(scores**2) / 2)
        spread = weights @ self._values(np.outer(scores, np.ones(len(self.parts))))
        spread = np.maximum(spread / (spread.max() or 1), 1e-6)
        widest = np.arange(len(spread)) == spread.argmax()
        if spread[~widest].sum() <= 1 + 1e-6:
            return np.outer(1 - 2.0 * widest, 1 - 2.0 * widest)
        # The widest part is minus the sum of the others.
        loadings = np.eye(len(spread))[:, ~widest] - widest[:, None]
        covariance = loadings @ _covariance_with_unit_sum(spread[~widest]) @ loadings.T
        deviations = np.sqrt(np.diag(covariance))
        return np.asarray(covariance / np.outer(deviations, deviations))

    def at(self, scores: FloatArray) -> FloatArray:
        """(draws, parts) that sum to the total, from independent normal scores of that shape.

        Where the ranges cannot reach the total, each draw is scaled to it.
        """
        eigenvalues, vectors = np.linalg.eigh(self.correlation)
        tied = scores @ (vectors * np.sqrt(eigenvalues.clip(0))) @ vectors.T
        if not self.is_reachable:
            values = self._values(tied) + np.finfo(float).tiny
            return self.total * (values / values.sum(axis=-1, keepdims=True))
        width = 2 * (FURTHEST + np.abs(tied).max(axis=-1, keepdims=True))
        low = tied - width / 2
        for _ in range(BISECTIONS):
            width = width / 2
            is_short = self._values(low + width).sum(axis=-1, keepdims=True) < self.total
            low = np.where(is_short, low + width, low)
        below, above = self._values(low), self._values(low + width)
        missing, step = self.total - below.sum(axis=-1), (above - below).sum(axis=-1)
        return np.asarray(below + (above - below) * (missing / np.where(step, step, 1))[:, None])

    def _values(self, scores: FloatArray) -> FloatArray:
        percentiles = ndtr(scores.clip(-FURTHEST, FURTHEST))
        columns = [part.ppf(at) for part, at in zip(self.parts, percentiles.T, strict=True)]
        return np.maximum(np.column_stack(columns), self.floor)


def _covariance_with_unit_sum(spreads: FloatArray) -> FloatArray:
    """`diag(u) - t u u'` with these standard deviations, whose sum has a variance of 1.

    No spread is above 1, and together they are. The sum's variance falls as t rises to 1/4, and a
    negative t makes the parts rise together.
    """
    low, high = -40.0, 40.0
    for _ in range(60):
        middle = (low + high) / 2
        t = 0.25 - np.exp(middle)
        u = 2 * spreads**2 / (1 + np.sqrt(1 - 4 * t * spreads**2))
        covariance = np.diag(u) - t * np.outer(u, u)
        low, high = (low, middle) if covariance.sum() > 1 else (middle, high)
    return np.asarray(covariance)
