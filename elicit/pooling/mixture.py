"""Weighted mixtures of the experts' distributions, for a batch of weightings at once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from elicit.arrays import BoolArray, FloatArray, ratio
from elicit.kernels import scoring
from elicit.kernels.ranges import with_ends
from elicit.pooling.assessments import Assessments

# Information that is 0 but for rounding stays below this.
LEAST_CEILING = 1e-9


class Pooled(NamedTuple):
    """Decision makers as an expert would state them; NaN where nobody with weight answered.

    quantiles: (..., items, levels). realized, information: (..., items).
    """

    quantiles: FloatArray
    realized: FloatArray
    information: FloatArray


@dataclass(frozen=True, eq=False)
class Pool:
    """Mixes the experts. Each counts for their `merit` (..., experts), times, if `by_item`, the
    information of their answer; the weights of an item sum to one over those who answered it.
    """

    assessments: Assessments
    by_item: bool

    def weights(self, merit: FloatArray) -> FloatArray:
        """(..., experts, items)."""
        weights = merit[..., None] * self._factors
        return ratio(weights, weights.sum(axis=-2, keepdims=True))

    def shares(self, merit: FloatArray) -> FloatArray:
        """(experts,), summing to one: the weights, or `by_item` their mean over the items."""
        shares = merit * self.assessments.answered.any(axis=-1)
        if self.by_item:
            shares = scoring.mean_over(self.weights(merit))
        return shares / (shares.sum() or 1)

    def cdf(self, merit: FloatArray) -> FloatArray:
        """(..., items, points): the mixtures' distribution functions on the grid."""
        mass = self._mass(merit)
        return ratio(mass, mass[..., -1:])

    def __call__(self, merit: FloatArray) -> Pooled:
        assessments = self.assessments
        mass = self._mass(merit)
        quantiles = invert(mass, assessments.grid, assessments.levels)
        knots = with_ends(quantiles, assessments.ranges)
        realized = ratio(np.tensordot(merit, self._realized, axes=1), mass[..., -1])
        return Pooled(quantiles, realized, scoring.information(knots, assessments.levels))

    def performance(self, merit: FloatArray, used: BoolArray) -> scoring.Performance:
        """Scores (subsets, makers) of merit (subsets, makers, experts) on used (subsets, items)."""
        pooled = self(merit)
        return self.assessments.performance(pooled.realized, pooled.information, used)

    def ceiling(self, merit: FloatArray, used: BoolArray) -> scoring.Performance:
        """As `performance`, and far quicker, but with the most that the information can be.

        A mixture has no more information than its parts on average, as relative entropy is convex.
        """
        informed = np.nan_to_num(self.assessments.information) * self._factors
        total, realized, information = (
            np.tensordot(merit, table, axes=1)
            for table in (self._factors, self._realized, informed)
        )
        most = ratio(information, total) + LEAST_CEILING
        return self.assessments.performance(ratio(realized, total), most, used)

    def _mass(self, merit: FloatArray) -> FloatArray:
        table = self.assessments.informed_cdf if self.by_item else self.assessments.cdf
        return np.asarray(np.tensordot(merit, table, axes=1), dtype=float)

    @property
    def _factors(self) -> FloatArray:
        assessments = self.assessments
        return assessments.item_factors if self.by_item else assessments.answered.astype(float)

    @property
    def _realized(self) -> FloatArray:
        return np.where(self.assessments.answered, self.assessments.realized, 0) * self._factors


def invert(mass: FloatArray, grid: FloatArray, levels: FloatArray) -> FloatArray:
    """Quantiles of piecewise linear distribution functions, by bisection of all at once.

    mass: (..., items, points), rising from 0 to any total; a total of 0 gives NaN.
    grid: (items, points). Result: (..., items, levels).
    """
    points = grid.shape[-1]
    flat = mass.reshape(-1)
    wanted = mass[..., -1:] * levels
    first = np.arange(0, flat.size, points).reshape(*mass.shape[:-1], 1)
    below = np.repeat(first, len(levels), axis=-1)
    remaining = points - 1
    while remaining > 1:
        half = remaining // 2
        below += half * (flat.take(below + half) < wanted)
        remaining -= half
    low, high = flat.take(below), flat.take(below + 1)
    corner = below % grid.size
    start, end = grid.take(corner), grid.take(corner + 1)
    return start + (end - start) * ratio(wanted - low, high - low)
