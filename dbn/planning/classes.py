"""Each class's best policy and inspection intervals, as tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dbn.planning.kernels.policies import Choices, Policy, best_fixed_interval, best_policy, waits
from dbn.planning.kernels.programme import draws_error
from dbn.planning.terms import Terms
from markov.common.arrays import FloatArray, IntArray
from markov.common.qmc import band


@dataclass(frozen=True, eq=False)
class ClassPolicies:
    """Each class's best actions and inspection intervals, without a budget.

    moves: (D, C, H, H) a year. today: (C, H) the size that is expected in each state.

    A cost is that of a unit of size which has just entered the state, as a mean over the draws.
    """

    classes: Sequence[str]
    states: Sequence[str]
    terms: Terms
    choices: Choices
    moves: FloatArray
    today: FloatArray

    def _each(self) -> list[tuple[Choices, FloatArray]]:
        ones = np.arange(len(self.classes))[:, None]
        return [(self.choices.take(one), self.moves[:, one]) for one in ones]

    @cached_property
    def _monitored(self) -> list[Policy]:
        return [best_policy(choices, waits(choices, moves)) for choices, moves in self._each()]

    @property
    def actions(self) -> IntArray:
        """(C, H)"""
        return np.array([policy.action[0, 0] for policy in self._monitored])

    @property
    def error(self) -> float:
        """The greatest standard error of a class's costs, as a share of them."""
        totals = [policy.cost.sum(axis=(1, 2)) for policy in self._monitored]
        return max(draws_error(total) / (total.mean() or 1) for total in totals)

    def policy(self) -> pd.DataFrame:
        costs = self._costs(self._monitored)
        lower, upper = band(costs)
        return self._table(self._monitored).assign(cost=costs.mean(axis=1), p05=lower, p95=upper)

    def intervals(self) -> pd.DataFrame | None:
        if (inspection := self.terms.inspection_cost) is None:
            return None
        by_state, fixed, lengths = [], [], []
        for (choices, moves), today in zip(self._each(), self.today, strict=True):
            options = waits(choices, moves, self.terms.longest_interval, inspection)
            shares = today if today.any() else np.eye(len(today))[0]
            length, policy = best_fixed_interval(choices, options, shares)
            by_state.append(best_policy(choices, options, start=(policy.action, length - 1)))
            fixed.append(policy)
            lengths.append(length)
        costs, first = self._costs(by_state).mean(axis=1), self.choices.first_phases
        return self._table(by_state).assign(
            interval=np.concatenate([policy.wait[0, 0, first] + 1 for policy in by_state]),
            cost=costs,
            fixed_interval=np.repeat(lengths, len(first)),
            fixed_cost=self._costs(fixed).mean(axis=1),
            monitoring_worth=costs - self._costs(self._monitored).mean(axis=1),
        )

    def _costs(self, policies: Sequence[Policy]) -> FloatArray:
        """(C * S, D)"""
        return np.hstack([policy.cost[:, 0, self.choices.first_phases] for policy in policies]).T

    def _table(self, policies: Sequence[Policy]) -> pd.DataFrame:
        rows = [
            (name, state, names[action, at])
            for name, names, policy in zip(
                self.classes, self.terms.costs.names, policies, strict=True
            )
            for at, (state, action) in enumerate(
                zip(self.states, policy.action[0, 0, self.choices.first_phases], strict=True)
            )
        ]
        return pd.DataFrame(rows, columns=["class", "state", "action"])
