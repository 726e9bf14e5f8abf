"""What steady budgets buy, and the least one that meets a target."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dbn.planning.kernels import bound
from dbn.planning.kernels.problem import Problem
from dbn.planning.kernels.programme import QUICK, Outcome, serve_worst_first, solve
from markov.common.arrays import FloatArray

SHARES_OF_NEED = (0, 0.25, 0.5, 0.75, 1, 1.4, 2)
PRECISION = 0.03
"""The search for a least budget ends when it is known to this share."""

MOST_TRIALS = 8

Shortfall = Callable[[Outcome], tuple[float, float]]
"""By how much an outcome misses a target (0 or less: it meets it), and the standard error."""


class LeastBudget(NamedTuple):
    """With the budgets between which the simulations leave it in doubt. NaN if none is enough."""

    budget: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Curve:
    """The outcomes of the steady budgets that have been tried. All meet the same chance events."""

    problem: Problem
    seed: int
    tried: dict[float, Outcome] = field(default_factory=dict)
    is_worst_first: bool = False

    def at(self, budget: float) -> Outcome:
        if budget not in self.tried:
            lots = self.problem.with_budgets(budget).in_lots(QUICK.lots)
            if self.is_worst_first:
                self.tried[budget] = serve_worst_first(lots, self.seed, QUICK)
            else:
                self.tried[budget] = solve(lots, self.seed, QUICK).outcome
        return self.tried[budget]

    @cached_property
    def _unhindered(self) -> tuple[FloatArray, float]:
        """With no budget: each year's expected spending, and the dearest work on one asset."""
        free = self.problem.averaged().with_budgets(np.inf)
        chosen = bound.relax(free, np.zeros(len(free.budgets))).chosen
        sizes, spending = bound.flow(free, chosen)
        is_done = (chosen > 0) & (sizes[:-1, :, :, None] > 1e-6 * free.assets.sizes.min())
        dearest = np.where(is_done, free.choices.costs, 0).max(axis=(0, 1, 3, 4))
        return spending[0], float((dearest[free.assets.kind_of] * free.assets.sizes).max())

    @property
    def need(self) -> float:
        """What the best policies spend in an average year of the plan."""
        return float(self._unhindered[0].mean())

    @property
    def ample(self) -> float:
        """A steady budget that holds up next to nothing."""
        spending, dearest = self._unhindered
        return rounded(1.5 * (spending.max() + dearest))

    def trace(self) -> None:
        """Tries budgets from nothing to twice the need, and on to one that pays for any asset."""
        for budget in np.multiply(SHARES_OF_NEED, self.need):
            if not np.isclose([*self.tried], budget, rtol=0.1, atol=0).any():
                self.at(rounded(budget))
        top, dearest = SHARES_OF_NEED[-1] * self.need, self._unhindered[1]
        if dearest > top > 0:
            for budget in np.geomspace(top, 1.05 * dearest, 2 + (dearest > 2 * top))[1:]:
                self.at(rounded(budget))

    def least(self, shortfall: Shortfall) -> LeastBudget:
        """Narrows the first step of the curve in which the target comes to be met."""

        def first_met() -> tuple[FloatArray, FloatArray, FloatArray, int]:
            budgets = np.sort([*self.tried])
            short, errors = np.array([shortfall(self.tried[budget]) for budget in budgets]).T
            return budgets, short, errors, int(np.argmax(short <= 0)) if short.min() <= 0 else -1

        if first_met()[-1] < 0:
            self.at(self.ample)
        for _ in range(MOST_TRIALS):
            budgets, short, errors, at = first_met()
            if at <= 0:
                break
            low, high = budgets[at - 1], budgets[at]
            is_blurred = short[at - 1] - short[at] < errors[at - 1] + errors[at]
            middle = rounded(np.sqrt(low * high) if low else high / 2, digits=3)
            if high - low <= PRECISION * high or (is_blurred and high < 1.2 * low):
                break
            self.at(middle)
        budgets, short, errors, at = first_met()
        if at < 0:
            return LeastBudget(np.nan, np.nan, np.nan)
        fails, meets = (
            budgets[:at][(short > 2 * errors)[:at]],
            budgets[at:][(short <= -2 * errors)[at:]],
        )
        return LeastBudget(budgets[at], fails.max(initial=0), meets[0] if len(meets) else np.inf)


def rounded(amount: float, digits: int = 2) -> float:
    return float(f"{amount:.{digits}g}")
