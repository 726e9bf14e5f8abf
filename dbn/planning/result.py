"""A plan, as tables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from dbn.planning.classes import ClassPolicies
from dbn.planning.kernels.budget_curve import Curve, LeastBudget
from dbn.planning.kernels.programme import WORST_FIRST, Outcome, Programme, draws_error
from dbn.planning.terms import Terms
from markov.common.arrays import FloatArray
from markov.common.display import notebook_html
from markov.common.qmc import band

PROGRAMME, DO_NOTHING, AS_BEFORE = "programme", "do_nothing", "as_before"
AT_END, EVERY_YEAR, INDICATOR = "at_end", "every_year", "indicator"

NEGLIGIBLE = 5e-4
"""A share that counts as holding today's, even if today's is less."""


class Accuracy(NamedTuple):
    """How a plan was computed.

    rule: `exact` (over the joint state, at the mean rates), `by_saving` or `worst_first`.
    lots: how many were simulated in place of the assets; 0 if each asset was.
    gap_error, bound_error: standard errors of the cost above the bound, and of the bound.
    share_error: the greatest of a share in the programme's condition.
    policy_error: of the costs in `policy` and `intervals`, as a share of them.
    """

    rule: str
    draws: int
    simulations: int
    lots: int
    has_phases: bool
    gap_error: float
    bound_error: float
    share_error: float
    policy_error: float


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Costs are discounted to the first year. A share is of the stock's size, before a year's work.

    assumptions: what this plan takes for granted, in sentences.
    programme: the first year's work, by saving per unit of money: asset, action, cost, class,
        size, the likeliest state with its probability, and the saving on waiting a year.
    """

    _terms: Terms
    assumptions: tuple[str, ...]
    programme: pd.DataFrame
    _policies: ClassPolicies
    _solved: Programme
    _outcomes: Mapping[str, Outcome]
    _curve: Curve

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self._policies.states)

    @property
    def longest_interval(self) -> int:
        """The most years between two inspections that `intervals` considers."""
        return self._terms.longest_interval

    @property
    def lower_bound(self) -> float:
        """No programme within the budgets can be expected to cost less."""
        return self._solved.lower_bound

    @property
    def expected_cost(self) -> float:
        """Of the work and the states under the programme, for ever."""
        return self._solved.outcome.cost

    @property
    def std_error(self) -> float:
        """Of `expected_cost`."""
        return self._solved.outcome.error

    @property
    def worst_first(self) -> float:
        """The expected cost if the worst assets are served first, with their policy's action."""
        return self._outcomes[WORST_FIRST].cost

    @property
    def gap(self) -> float:
        """By what share the expected cost is above the lower bound."""
        return self.expected_cost / self.lower_bound - 1 if self.lower_bound > 0 else 0.0

    @property
    def need(self) -> float:
        """What the best policies spend in an average year of the plan, if money is no object."""
        return self._curve.need

    @property
    def unaffordable(self) -> pd.DataFrame:
        """The work that no budget can pay for.

        asset, action, cost: the dearest work on an asset, if it passes every budget.
        """
        return self._terms.unaffordable

    @property
    def accuracy(self) -> Accuracy:
        solved = self._solved
        lots, shares = len(solved.lots.assets), self._shares(solved.outcome.histories.sizes)
        return Accuracy(
            solved.best,
            solved.problem.draws,
            len(shares),
            lots if lots < len(solved.problem.assets) else 0,
            len(self._policies.choices.state_of) > len(self.states),
            solved.outcome.gap_error,
            draws_error(solved.relaxation.bounds),
            float(shares.std(axis=0).max() / np.sqrt(len(shares))),
            float(self._policies.error),
        )

    @cached_property
    def policy(self) -> pd.DataFrame:
        """The policy of least life-cycle cost for each class.

        class, state, action, cost: the best action if the state is always known, and money no
        object. The cost is a unit of size's; p05 and p95 bound it over the uncertain values.
        """
        return self._policies.policy()

    @cached_property
    def intervals(self) -> pd.DataFrame | None:
        """The best years to the next inspection.

        class, state, action, interval, cost: as `policy`, if the state is seen at inspections.

        fixed_interval and fixed_cost: the best that is the same from every state, for today's
        stock. monitoring_worth: what free, perfect monitoring would save. None without a cost.
        """
        return self._policies.intervals()

    @cached_property
    def spending(self) -> pd.DataFrame:
        """year, budget, expected, 5%, 95%, and `due`: all that the policies ask for that year."""
        histories, budgets = self._solved.outcome.histories, self._terms.budgets
        lower, upper = band(histories.spending.T)
        return pd.DataFrame(
            {
                "year": self._terms.years[:-1],
                "budget": np.where(np.isinf(budgets), np.nan, budgets),
                "expected": histories.spending.mean(axis=0),
                "5%": lower,
                "95%": upper,
                "due": histories.due[:, :-1].mean(axis=0),
            }
        )

    @cached_property
    def condition(self) -> pd.DataFrame:
        """strategy, year, state, share, 5%, 95%, for each of the `strategies`."""
        tables = []
        for name, outcome in self._outcomes.items():
            lower, upper = band(np.moveaxis(self._shares(outcome.histories.sizes), 0, -1))
            ends = {"5%": lower.ravel(), "95%": upper.ravel()}
            tables.append(self._by_year("strategy", name, outcome).assign(**ends))
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def strategies(self) -> pd.DataFrame:
        """A row each for programme, worst_first, do_nothing and perhaps as_before.

        strategy, cost, std_error; the spending in an average year; the state_costs within the
        plan; and the worst_share at its end, with 5% and 95%. Repairs as before have no price.
        """
        discounts, last = self._solved.problem.discounts, self.condition.groupby("strategy").last()
        rows = [
            (
                name,
                outcome.cost,
                outcome.error,
                outcome.histories.spending.mean(),
                outcome.histories.state_costs.mean(axis=0) @ discounts,
                *last.loc[name, ["share", "5%", "95%"]],
            )
            for name, outcome in self._outcomes.items()
        ]
        names = ["strategy", "cost", "std_error", "spending", "state_costs", "worst_share"]
        return pd.DataFrame(rows, columns=[*names, "5%", "95%"])

    @cached_property
    def budget_curve(self) -> pd.DataFrame:
        """What each of some steady budgets buys.

        budget, year, state, share, cost, std_error: the programme under each steady budget.
        """
        tables = [
            self._by_year("budget", budget, outcome).assign(
                cost=outcome.cost, std_error=outcome.error
            )
            for budget, outcome in sorted(self._traced.items())
        ]
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def steady_budgets(self) -> pd.DataFrame:
        """The least steady budget that meets each target.

        target, level, strategy, budget, lower, upper: the least that is enough, or NaN.

        at_end: the expected share in the worst state ends no higher than today's. every_year: it
        is higher in no year; worst-first may do that for less than the programme, which prevents
        first. indicator: the stock is more likely than not to end at the `level` of a new stock.
        The simulations leave doubt from `lower` to `upper`.
        """
        curve = replace(self._curve, tried=dict(self._traced))
        in_any_year = partial(self._rise, years=slice(1, None))
        at_end, always = (
            curve.least(partial(self._rise, years=slice(-1, None))),
            curve.least(in_any_year),
        )
        least = [(AT_END, "", PROGRAMME, *at_end), (EVERY_YEAR, "", PROGRAMME, *always)]
        if always.budget > 1.1 * at_end.budget:
            other = replace(curve, tried={}, is_worst_first=True)
            for budget in 0, at_end.budget, always.budget:
                other.at(budget)
            if (cheaper := other.least(in_any_year)).budget < 0.9 * always.budget:
                least[-1] = (EVERY_YEAR, "", WORST_FIRST, *cheaper)
        if rules := self._terms.indicator:
            best = rules.judge(np.eye(1, len(self.states), dtype=np.intp))[0]

            def doubt(outcome: Outcome) -> tuple[float, float]:
                levels = rules.judge(outcome.histories.counts[:, : len(self.states)].astype(int))
                return 0.5 - (levels == best).mean(), 0.5 / np.sqrt(len(levels))

            least.append((INDICATOR, rules.levels[best], PROGRAMME, *curve.least(doubt)))
        return pd.DataFrame(least, columns=["target", "level", "strategy", *LeastBudget._fields])

    @cached_property
    def _traced(self) -> dict[float, Outcome]:
        """The curve's budgets, with the plan's own if it is steady."""
        budgets = self._terms.budgets
        if np.isfinite(budgets[0]) and (budgets == budgets[0]).all():
            self._curve.tried[float(budgets[0])] = self._solved.outcome
        if not (self._solved.problem.choices.costs[:, :, 1:] == 0).any():
            self._curve.tried.setdefault(0.0, self._outcomes[DO_NOTHING])
        self._curve.trace()
        return self._curve.tried

    def _rise(self, outcome: Outcome, years: slice) -> tuple[float, float]:
        """The most that the expected share in the worst state is above today's, and its error."""
        expected = self._shares(outcome.sizes)[:, -1]
        simulated = self._shares(outcome.histories.sizes)[:, years, -1]
        peak = int(np.argmax(expected[years]))
        error = simulated[:, peak].std() / np.sqrt(len(simulated))
        return float(expected[years][peak] - max(expected[0] + 1e-9, NEGLIGIBLE)), float(error)

    def _shares(self, sizes: FloatArray) -> FloatArray:
        """Of what has been built."""
        built = sizes[..., : len(self.states)]
        total = built.sum(axis=-1, keepdims=True)
        return built / np.where(total > 0, total, 1)

    def _by_year(self, column: str, value: object, outcome: Outcome) -> pd.DataFrame:
        years, states = self._terms.years, np.array(self.states, dtype=object)
        return pd.DataFrame(
            {
                column: value,
                "year": years.repeat(len(states)),
                "state": np.tile(states, len(years)),
                "share": self._shares(outcome.sizes).ravel(),
            }
        )

    def __repr__(self) -> str:
        return (
            f"A plan with work on {len(self.programme):,} assets in {self._terms.years[0]:g}. Its "
            f"expected cost is {self.expected_cost:,.6g}, {self.gap:.2%} above the lower bound."
        )

    def _repr_html_(self) -> str:
        return notebook_html(
            repr(self), programme=self.programme, strategies=self.strategies, policy=self.policy
        )
