"""A margin made from data."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from markov.common.arrays import BoolArray, FloatArray
from markov.common.errors import ModelError


@dataclass(frozen=True, eq=False)
class EmpiricalMargin:
    """The distribution of some data, which never leaves their range. Build it with `from_data`.

    A value that occurs several times keeps its whole share of the records, so ratings stay
    ratings. Between values that occur once the distribution runs straight through their
    mid-ranks, and the least and the greatest keep half of their weight.

    values: the distinct values, rising. percentiles: their mid-ranks, from 0 to 1.
    tied: the share of the records at each value that occurs several times, and 0 at the others.

    >>> float(EmpiricalMargin.from_data([1, 2, 3, 10]).ppf(0.5))
    2.5
    >>> EmpiricalMargin.from_data([0, 0, 0, 1, 1]).cdf([0, 0.5, 1]).round(2).tolist()
    [0.6, 0.6, 1.0]
    """

    values: FloatArray
    percentiles: FloatArray
    tied: FloatArray | float = 0.0

    @classmethod
    def from_data(cls, data: ArrayLike, weights: ArrayLike | None = None) -> Self:
        """The empirical margin of these data.

        data, weights: (records,). NaN is a missing value. Two Series are matched by label.
        """
        if isinstance(data, pd.Series) and isinstance(weights, pd.Series):
            weights = in_order_of(weights, data.index)
        data = np.asarray(data, dtype=float)
        weights = np.ones(data.shape) if weights is None else np.asarray(weights, dtype=float)
        present = ~np.isnan(data) & (weights > 0)
        if not present.any() or np.isinf(data).any():
            raise ModelError("A margin needs finite data.", "Give it at least one number.")
        values, position, counts = np.unique(data[present], return_inverse=True, return_counts=True)
        mass = np.bincount(position, weights[present]) / weights[present].sum()
        return cls(values, np.cumsum(mass) - mass / 2, np.where(counts > 1, mass, 0))

    def __repr__(self) -> str:
        low, median, high = self.ppf([0.05, 0.5, 0.95])
        return f"EmpiricalMargin(5%: {low:.4g}, 50%: {median:.4g}, 95%: {high:.4g})"

    def ppf(self, q: ArrayLike) -> FloatArray:
        """The value at each percentile from 0 to 1."""
        return np.interp(np.asarray(q, dtype=float), *self._corners)

    def cdf(self, x: ArrayLike) -> FloatArray:
        """The chance of being at most x."""
        percentiles, values = self._corners
        x = np.asarray(x, dtype=float)
        return np.where(x >= values[-1], 1, np.interp(x, values, percentiles, 0))[()]

    def chance_below(self, x: ArrayLike) -> FloatArray:
        """The chance of being less than x, which leaves out any records at x itself."""
        percentiles, values = self._corners
        x = np.asarray(x, dtype=float)
        return np.where(x <= values[0], 0, np.interp(-x, -values[::-1], percentiles[::-1], 1))[()]

    def mid_rank(self, x: ArrayLike) -> FloatArray:
        """The one percentile that stands for x, as if the ties were spread between the values."""
        return np.interp(np.asarray(x, dtype=float), self.values, self.percentiles, 0, 1)

    def is_tied(self, x: ArrayLike) -> BoolArray:
        """Whether several records have exactly this value."""
        return np.isin(x, self.values[np.broadcast_to(self.tied, self.values.shape) > 0])

    def pdf(self, x: ArrayLike) -> FloatArray:
        """The slope of `mid_rank`."""
        x = np.asarray(x, dtype=float)
        slopes = np.r_[0, np.diff(self.percentiles) / np.diff(self.values), 0]
        return slopes[np.searchsorted(self.values, x) + (x == self.values[0])]

    @cached_property
    def _corners(self) -> tuple[FloatArray, FloatArray]:
        """The percentiles at which each value begins and ends, and the values twice over."""
        ends = self.percentiles[:, None] + np.multiply.outer(self.tied, [-0.5, 0.5])
        return np.maximum.accumulate(np.clip(ends.ravel(), 0, 1)), self.values.repeat(2)


def in_order_of(series: pd.Series, labels: pd.Index) -> pd.Series:
    """A Series with the same labels in another order is put in this one; any other is kept."""
    is_shuffled = (
        labels.is_unique and len(series) == len(labels) and labels.isin(series.index).all()
    )
    return series.reindex(labels) if is_shuffled else series
