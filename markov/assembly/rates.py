"""From the transitions' values to valid rates under every condition, a batch of draws at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from markov.assembly.precedence import Balance, Conditions
from markov.assembly.structure import Case, ChainStructure
from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.kernels.clock import proportion_of, rate_of, shortest_time
from markov.kernels.passage_inverse import nearest_rates
from markov.transition import Transition, given_text

RAISED = "mean time raised to one step"
POSITIVE = "mean time kept above 0"
BOUNDED = "proportion kept within 0 to 1"
LIMITED = "rate kept within what the clock allows"
SOLVED = "solved chance kept within 0 to 1"
SCALED = "chances of leaving scaled down to a sum of 1"
NEAREST = "mean times replaced by those of the nearest chain"

_ROUNDING = 1e-12
_EXACT_FIT = 1e-6


class Adjustment(NamedTuple):
    """The draws in which something had to be changed for the chain to be valid."""

    source: str
    target: str
    given: str
    item: str
    what: str
    draws: BoolArray


@dataclass(frozen=True, eq=False)
class Assembly:
    """Transitions that have been checked and laid out. shares: (conditions,)."""

    states: tuple[str, ...]
    transitions: tuple[Transition, ...]
    conditions: Conditions
    layout: ChainStructure
    shares: FloatArray | None
    step: float
    clock: str

    def draw(self, percentiles: FloatArray) -> tuple[FloatArray, list[Adjustment]]:
        """The values (draws, transitions) at these percentiles; NaN where one does not count."""
        values, changes = np.full(percentiles.shape, np.nan, order="F"), []
        too_short = RAISED if self.clock == "discrete" else POSITIVE
        for row in np.flatnonzero(self.layout.used).tolist():
            transition = self.transitions[row]
            values[:, row], changed = transition.draw(percentiles[:, row], self.step, self.clock)
            what = {"mean_time": too_short, "proportion": BOUNDED, "rate": LIMITED}[transition.kind]
            changes.append(_change(transition, given_text(transition.given), what, changed))
        return values, changes

    def rates(self, values: FloatArray) -> tuple[FloatArray, list[Adjustment]]:
        """The rates (draws, conditions, states, states) for these values (draws, transitions)."""
        count = len(self.states)
        changes: list[Adjustment] = []
        rates = np.empty((len(values), len(self.conditions), count, count))
        for case in self.layout.cases:
            known = self._from_proportions(values, case)
            changes += self._limit_exits(known, case, case.conditions)
            times = values[:, case.rows[case.passages.asked]]
            nearest = nearest_rates(
                case.passages, times, known, shortest_time(self.step, self.clock)
            )
            rates[:, case.conditions] = nearest.rates[:, None]
            misfits = nearest.misfit > _EXACT_FIT
            changes.append(Adjustment("", "", self._shared(case.conditions), "", NEAREST, misfits))
        changes += [self._solve_missing(rates, balance) for balance in self.layout.balances]
        for case in self.layout.cases if self.layout.balances else ():
            for at in case.conditions:
                changes += self._limit_exits(rates[:, at], case, np.array([at]))
        return rates, changes

    def average(self, rates: FloatArray, weights: FloatArray) -> FloatArray:
        """The rates whose chances in a step are the weighted mean of those under each condition.

        rates: (draws, conditions, ...); weights: (conditions,). Returns (draws, ...).
        """
        if np.count_nonzero(weights) == 1:
            return rates[:, np.argmax(weights)]
        chances = np.einsum("dg...,g->d...", self._chances(rates), weights / weights.sum())
        return rate_of(chances, self.step, self.step, self.clock)

    def _chances(self, rates: FloatArray) -> FloatArray:
        return proportion_of(rates, self.step, self.step, self.clock)

    def _from_proportions(self, values: FloatArray, case: Case) -> FloatArray:
        known = np.zeros((len(values), *case.rows.shape))
        for source, target in np.argwhere((case.rows >= 0) & ~case.passages.asked):
            row = case.rows[source, target]
            rate = self.transitions[row].rate(values[:, row], self.step, self.clock)
            known[:, source, target] = rate
        return known

    def _solve_missing(self, rates: FloatArray, balance: Balance) -> Adjustment:
        """Eq. 5.2, in place. Until now the missing level holds the overall rate."""
        source, target = self.layout.pairs[balance.row]
        shares = np.asarray(self.shares) * balance.region
        missing = np.flatnonzero(balance.missing)
        chances = self._chances(rates[:, :, source, target])
        rest = chances[:, missing] @ shares[missing] * shares.sum() / shares[missing].sum()
        solved = (rest - chances @ (shares * ~balance.missing)) / shares[missing].sum()
        kept = np.clip(solved, 0, 1)
        rates[:, missing, source, target] = rate_of(kept, self.step, self.step, self.clock)[:, None]
        changed = np.abs(kept - solved) > _ROUNDING
        return _change(self.transitions[balance.row], self._shared(missing), SOLVED, changed)

    def _limit_exits(
        self, rates: FloatArray, case: Case, conditions: IntArray
    ) -> Iterator[Adjustment]:
        """Scale down, in place, the chances of leaving a state where they sum past one."""
        if self.clock == "discrete":
            for source in np.flatnonzero((case.rows >= 0).sum(axis=1) > 1):
                leaving = np.einsum("dj->d", rates[:, source]) * self.step
                rates[:, source] /= np.maximum(leaving, 1)[:, None]
                given, changed = self._shared(conditions), leaving > 1 + _ROUNDING
                yield Adjustment(self.states[source], "", given, "", SCALED, changed)

    def _shared(self, conditions: IntArray) -> str:
        """The levels that these conditions have in common."""
        first, *others = (self.conditions[at] for at in conditions)
        return given_text(
            {name: level for name, level in first.items() if all(o[name] == level for o in others)}
        )


def _change(transition: Transition, given: str, what: str, draws: BoolArray) -> Adjustment:
    return Adjustment(
        transition.source, transition.target, given, transition.label or "", what, draws
    )
