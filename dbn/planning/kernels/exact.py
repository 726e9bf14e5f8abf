"""The best programme for a handful of assets, by backward induction over their joint state."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from dbn.planning.kernels.problem import Problem
from dbn.planning.kernels.simulation import Rule, Stock
from markov.common.arrays import FloatArray, IntArray

MOST_OPTIONS = 4e6
MOST_ASSETS = 12


def work(problem: Problem) -> float:
    """The joint states and actions that are weighed over all years; infinite past the limits.

    A rule may depend neither on a phase nor on a draw, and must keep to the budget in each draw.
    """
    choices = problem.choices
    has_phases = len(choices.first_phases) < len(choices.state_of)
    if len(problem.assets) > MOST_ASSETS or has_phases or len(choices.costs) > 1:
        return math.inf
    options = np.isfinite(choices.costs[0, problem.assets.kind_of]).sum(axis=(1, 2), dtype=float)
    return options.prod() * len(problem.budgets) if options.prod() <= MOST_OPTIONS else math.inf


@dataclass(frozen=True, eq=False)
class Joint:
    """A problem of one draw. An option is a state with an action, for every asset."""

    problem: Problem

    @cached_property
    def _pairs(self) -> list[tuple[IntArray, ...]]:
        """For each asset, the actions and states of its own options."""
        costs = self.problem.choices.costs[0]
        return [np.nonzero(np.isfinite(costs[kind])) for kind in self.problem.assets.kind_of]

    @property
    def _shape(self) -> tuple[int, ...]:
        return (self.problem.final.shape[-1],) * len(self.problem.assets)

    def _summed(self, by_kind: FloatArray) -> FloatArray:
        """(K, H) values for a unit of size, as the stock's in each joint state."""
        assets = self.problem.assets
        return reduce(np.add.outer, assets.sizes[:, None] * by_kind[assets.kind_of])

    @cached_property
    def _spending(self) -> FloatArray:
        """Of each option, flat."""
        assets, costs = self.problem.assets, self.problem.choices.costs[0]
        each = zip(assets.sizes, assets.kind_of, self._pairs, strict=True)
        return reduce(np.add.outer, [size * costs[kind][pair] for size, kind, pair in each]).ravel()

    def _option_costs(self, year: int, value: FloatArray) -> FloatArray:
        """Flat, given the next year's value of each joint state."""
        choices, kinds = self.problem.choices, self.problem.assets.kind_of
        value = value.reshape(self._shape)
        for kind in kinds:
            value = np.tensordot(value, self.problem.moves[year][0, kind], axes=(0, 1))
        value = self._summed(choices.state_costs[0]) + choices.discount * value
        for kind, pair in zip(kinds, self._pairs, strict=True):
            value = np.tensordot(value, choices.effects[kind][pair], axes=(0, 1))
        return value.ravel() + self._spending

    def _expected(self, value: FloatArray) -> float:
        assets = self.problem.assets
        return float(reduce(np.multiply.outer, assets.beliefs[0, assets.belief_of]).ravel() @ value)

    def solve(self) -> tuple[Rule, float]:
        """The best rule, and its expected cost. Of equally good options it takes the cheapest."""
        limits, hidden = self.problem.limits, self._shape[0]
        states = reduce(lambda a, b: np.add.outer(a * hidden, b), [s for _, s in self._pairs])
        options = np.flatnonzero(self._spending <= limits.max())
        options = options[np.lexsort((self._spending[options], states.ravel()[options]))]
        state_of, spending = states.ravel()[options], self._spending[options]
        firsts = np.flatnonzero(np.diff(state_of, prepend=-1))
        value, best = self._summed(self.problem.final[0]), {}
        for year in reversed(range(len(limits))):
            costs = self._option_costs(year, value).take(options)
            costs[spending > limits[year]] = np.inf
            value = np.minimum.reduceat(costs, firsts)
            least = np.flatnonzero(costs <= (value * (1 + 1e-12)).take(state_of))
            best[year] = options[least[np.searchsorted(least, firsts)]]

        def rule(year: int, stock: Stock) -> IntArray:
            option = best[year][np.ravel_multi_index(tuple(stock.cells.T % hidden), self._shape)]
            each = np.unravel_index(option, states.shape)
            return np.column_stack([a[at] for (a, _), at in zip(self._pairs, each, strict=True)])

        return rule, self._expected(value)

    def cost_of(self, rule: Rule) -> float:
        """The exact expected cost of another rule."""
        problem = self.problem
        states = np.indices(self._shape).reshape(len(self._shape), -1)
        stock = Stock(problem, np.zeros_like(states[0]), states.T)
        places = np.zeros((len(states), *problem.choices.costs.shape[2:]), dtype=np.intp)
        for place, pair in zip(places, self._pairs, strict=True):
            place[pair] = np.arange(len(pair[0]))
        value = self._summed(problem.final[0])
        for year in reversed(range(len(problem.budgets))):
            each = places[np.arange(len(states))[:, None], rule(year, stock).T, states]
            option = np.ravel_multi_index(tuple(each), [len(pair[0]) for pair in self._pairs])
            value = self._option_costs(year, value)[option]
        return self._expected(value)
