"""A variable's distribution given intervals: weighted points, and tails that reach past them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri, ndtri_exp

from dbn.npbn.empirical import EmpiricalMargin
from dbn.npbn.margins import SCORE_LIMIT
from markov.common.arrays import FloatArray
from markov.common.uncertain import Uncertain, at_scores, normal_scores

TAIL = 0.01
"""The share at each end for which the points are too few."""
MOST_TRIALS = 80


@dataclass(frozen=True, eq=False)
class Tail:
    """One end of a distribution; `side` is 1 for the upper and -1 for the lower.

    before, after: (nodes,) how far out a value's normal score lies, without and with the evidence.
    """

    margin: Uncertain
    side: int
    before: FloatArray
    after: FloatArray

    @classmethod
    def trace(
        cls, margin: Uncertain, side: int, scores: EmpiricalMargin, log_chance: Callable[..., float]
    ) -> Self:
        """Walk outwards from the points' `scores`, in strides that shrink towards a hard bound.

        log_chance(lower, upper): of the normal score lying between these, given the evidence.
        """
        from scipy.interpolate import PchipInterpolator

        inner, edge = side * scores.ppf(0.5 + side * (0.5 - np.array([2 * TAIL, TAIL])))
        before, after, stride = [edge], [-ndtri(TAIL)], max(edge - inner, 1e-9)
        for _ in range(MOST_TRIALS):
            trial = before[-1] + stride
            reached = -ndtri_exp(log_chance(*sorted([side * trial, side * np.inf])))
            gain = (reached - after[-1]) / after[-1]
            if 0 < gain < 0.25 and trial > before[-1]:
                before.append(trial)
                after.append(reached)
            stride *= 1.5 if gain < 0.1 else 1 if gain < 0.25 else 0.4
            if after[-1] > SCORE_LIMIT:
                break
        if len(before) == 1:
            return cls(margin, side, np.array(before), np.array(after))
        dense = np.interp(np.arange(16 * len(before) - 15) / 16, range(len(before)), before)
        return cls(margin, side, dense, PchipInterpolator(before, after)(dense))

    def chance_beyond(self, x: FloatArray) -> FloatArray:
        """Of lying above x in the upper tail, or at most at x in the lower."""
        before = self.side * normal_scores(self.margin, x)
        return ndtr(-np.interp(before, self.before, self.after, right=np.inf))

    def value_at(self, chance: FloatArray) -> FloatArray:
        """The inverse of `chance_beyond`."""
        return at_scores(
            self.margin, self.side * np.interp(-ndtri(chance), self.after, self.before)
        )


@dataclass(frozen=True, eq=False, repr=False)
class TailedMargin(EmpiricalMargin):
    """Weighted points, whose outer hundredths give way to tails that are traced when needed."""

    trace: Callable[[int], Tail] = field(kw_only=True)

    def cdf(self, x: ArrayLike) -> FloatArray:
        return self._chance(np.asarray(x, dtype=float), -1)

    def sf(self, x: ArrayLike) -> FloatArray:
        return self._chance(np.asarray(x, dtype=float), 1)

    def ppf(self, q: ArrayLike) -> FloatArray:
        return self._value(np.asarray(q, dtype=float), -1)

    def isf(self, q: ArrayLike) -> FloatArray:
        return self._value(np.asarray(q, dtype=float), 1)

    def chance_below(self, x: ArrayLike) -> FloatArray:
        return np.where(self.is_tied(x), super().chance_below(x), self.cdf(x))[()]

    def mid_rank(self, x: ArrayLike) -> FloatArray:
        return np.where(self.is_tied(x), super().mid_rank(x), self.cdf(x))[()]

    @cached_property
    def _tails(self) -> dict[int, Tail]:
        return {side: self.trace(side) for side in (-1, 1)}

    def _chance(self, x: FloatArray, side: int) -> FloatArray:
        below = super().cdf(x)
        chance = np.array(below if side < 0 else 1 - below)
        if (near := chance < TAIL).any() | (far := chance > 1 - TAIL).any():
            chance[near] = self._tails[side].chance_beyond(x[near])
            chance[far] = 1 - self._tails[-side].chance_beyond(x[far])
        return chance[()]

    def _value(self, chance: FloatArray, side: int) -> FloatArray:
        values = np.array(super().ppf(chance if side < 0 else 1 - chance))
        if (near := chance < TAIL).any() | (far := chance > 1 - TAIL).any():
            values[near] = self._tails[side].value_at(chance[near])
            values[far] = self._tails[-side].value_at(1 - chance[far])
        return values[()]
