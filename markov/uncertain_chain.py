"""A chain whose moves are uncertain, and may depend on covariates."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from markov.arrays import BoolArray, FloatArray
from markov.chain import Chain
from markov.clock import check_clock, fastest_exit, proportion_of, rate_of, step_matrices
from markov.errors import ModelError
from markov.inversion import nearest_rates
from markov.layout import Layout, check_names, check_states, lay_out
from markov.precedence import Balance
from markov.transition import Transition, given_text

MOST_CONDITIONS = 1024
_ROUNDING = 1e-12


class _Change(NamedTuple):
    """The draws in which a value had to be changed for the chain to be valid."""

    row: int
    target: str
    given: Mapping[str, str]
    what: str
    draws: BoolArray


@dataclass(frozen=True, eq=False)
class UncertainChain:
    """The chains that a set of transitions describes, one for each draw and each condition.

    states: best first. covariates: the levels of each covariate that the transitions name.
    shares: (conditions,) how often each combination of levels occurs. It is needed only where an
        overall value stands in for a missing level (Kosgodagan 2017, eq. 5.2).

    >>> from scipy.stats import lognorm
    >>> wear = UncertainChain(["new", "worn"], [Transition("new", "worn", lognorm(0.5, scale=20))])
    >>> wear.matrices([[0.5]])[0, 0].round(2).tolist()
    [[0.95, 0.05], [0.0, 1.0]]
    """

    states: Sequence[str]
    transitions: Sequence[Transition]
    step: float = 1.0
    clock: str = "discrete"
    covariates: Mapping[str, Sequence[str]] = field(default_factory=dict)
    shares: FloatArray | None = None

    def __post_init__(self) -> None:
        check_clock(self.step, self.clock)
        check_states(self.states)
        object.__setattr__(self, "states", tuple(self.states))
        object.__setattr__(self, "transitions", tuple(self.transitions))
        for row, transition in enumerate(self.transitions):
            try:
                check_names(transition, self.states, self.covariates)
                transition.check(self.step, self.clock)
            except ModelError as error:
                raise ModelError(error.what, error.remedy, [row]) from None
        if self.layout.faults:
            raise self.layout.faults[0]
        self._check_shares()
        self._check_known_proportions()

    @cached_property
    def conditions(self) -> tuple[dict[str, str], ...]:
        """Every combination of levels, the last covariate changing fastest."""
        return combinations(self.covariates)

    @cached_property
    def layout(self) -> Layout:
        """Which transition counts for each move under each condition."""
        return lay_out(self.states, self.transitions, self.conditions)

    @property
    def moves(self) -> BoolArray:
        """Which moves from one state to another are allowed: (states, states)."""
        return self.layout.moves

    @cached_property
    def used(self) -> BoolArray:
        """Which transitions count under some condition: (transitions,)."""
        return np.isin(np.arange(len(self.transitions)), [case.rows for case in self.layout.cases])

    def matrices(self, percentiles: ArrayLike) -> FloatArray:
        """The matrices of one step: (draws, conditions, states, states).

        percentiles: (draws, transitions), from 0 to 1. Each value is taken at its own percentile,
        so a high one means a long time, but a large proportion.
        """
        return step_matrices(self.rates(percentiles), self.step, self.clock)

    def rates(self, percentiles: ArrayLike) -> FloatArray:
        """As `matrices`, but each move's rate a year, with zero on the diagonal."""
        return self._solve(percentiles)[0]

    def at_median(self) -> tuple[Chain, ...]:
        """The chain under each condition, with every value at its median."""
        rates = self.rates(np.full((1, len(self.transitions)), 0.5))[0]
        return tuple(Chain(each, tuple(self.states), self.step, self.clock) for each in rates)

    def adjustments(self, percentiles: ArrayLike) -> pd.DataFrame:
        """What had to be changed to make valid chains, and in what share of these draws.

        Columns: from, to, given, item, adjustment, share. Only what happened is listed.
        """
        rows = [
            (self.transitions[row].source, target, given_text(given), label, what, draws.mean())
            for row, target, given, what, draws in self._solve(percentiles)[1]
            if draws.any()
            for label in [(self.transitions[row].label or "") if target else ""]
        ]
        columns = ["from", "to", "given", "item", "adjustment", "share"]
        return pd.DataFrame(rows, columns=columns).drop_duplicates(ignore_index=True)

    def _solve(self, percentiles: ArrayLike) -> tuple[FloatArray, list[_Change]]:
        drawn = self._checked(percentiles)
        changes: list[_Change] = []
        values = np.zeros(drawn.shape[::-1])
        for row in np.flatnonzero(self.used).tolist():
            transition = self.transitions[row]
            values[row], changed = transition.draw(drawn[:, row], self.step, self.clock)
            what = self._limit_text(transition)
            changes.append(_Change(row, transition.target, transition.given, what, changed))

        count, fastest = len(self.states), fastest_exit(self.step, self.clock)
        rates = np.empty((len(drawn), len(self.conditions), count, count))
        for case in self.layout.cases:
            known = np.zeros((len(drawn), count, count))
            for source, target in np.argwhere((case.rows >= 0) & ~case.passages.asked):
                row = case.rows[source, target]
                rate = self.transitions[row].rate(values[row], self.step, self.clock)
                known[:, source, target] = rate
            changes += self._limit_exits(known, case.rows, case.conditions[0])
            times = values[case.rows[case.passages.asked]].T
            rates[:, case.conditions] = nearest_rates(case.passages, times, known, fastest)[:, None]

        changes += [self._solve_missing(rates, balance) for balance in self.layout.balances]
        for case in self.layout.cases if self.layout.balances else ():
            for at in case.conditions:
                changes += self._limit_exits(rates[:, at], case.rows, at)
        return rates, changes

    def _solve_missing(self, rates: FloatArray, balance: Balance) -> _Change:
        """Eq. 5.2, in place: so far the missing level holds the overall rate."""
        source, target = self.layout.pairs[balance.row]
        shares = np.asarray(self.shares) * balance.region
        chances = proportion_of(rates[:, :, source, target], self.step, self.step, self.clock)
        first = int(np.argmax(balance.missing))
        rest = chances[:, first] * shares.sum() - chances @ (shares * ~balance.missing)
        solved = rest / shares[balance.missing].sum()
        kept = np.clip(solved, 0, 1)
        rate = rate_of(kept, self.step, self.step, self.clock)
        rates[:, balance.missing, source, target] = rate[:, None]
        shared = [self.conditions[at].items() for at in np.flatnonzero(balance.missing)]
        given = {
            name: level for name, level in shared[0] if all((name, level) in s for s in shared)
        }
        what = "solved chance kept within 0 to 1"
        return _Change(
            balance.row, self.states[target], given, what, abs(kept - solved) > _ROUNDING
        )

    def _limit_exits(self, rates: FloatArray, rows: np.ndarray, condition: int) -> list[_Change]:
        """Scale down, in place, chances of leaving a state that sum past one."""
        changes = []
        for source in np.flatnonzero(((rows >= 0).sum(axis=1) > 1) & (self.clock == "discrete")):
            leaving = rates[:, source].sum(axis=1) * self.step
            rates[:, source] /= np.maximum(leaving, 1)[:, None]
            row, what = int(rows[source].max()), "chances of leaving scaled down to a sum of 1"
            changes.append(
                _Change(row, "", self.conditions[condition], what, leaving > 1 + _ROUNDING)
            )
        return changes

    def _limit_text(self, transition: Transition) -> str:
        if not transition.is_time:
            return "proportion kept within 0 to 1"
        return f"mean time {'raised to one step' if self.clock == 'discrete' else 'kept above 0'}"

    def _checked(self, percentiles: ArrayLike) -> FloatArray:
        drawn = np.asarray(percentiles, dtype=float)
        if drawn.ndim != 2 or drawn.shape[1] != len(self.transitions):
            raise ModelError(
                f"The percentiles have the shape {drawn.shape}.",
                f"Give a row a draw, with a column for each of the {len(self.transitions)} "
                "transitions.",
            )
        if not ((drawn >= 0) & (drawn <= 1)).all():
            raise ModelError("A percentile lies outside 0 to 1.", "Give 0.95 for 95%.")
        return drawn

    def _check_shares(self) -> None:
        if self.shares is not None:
            shares = np.array(self.shares, dtype=float).ravel()
            is_valid = len(shares) == len(self.conditions) and (shares >= 0).all()
            if not (is_valid and abs(shares.sum() - 1) < 1e-6):
                raise ModelError(
                    f"The shares are {shares.tolist()}.",
                    f"Give {len(self.conditions)} probabilities that sum to 1, one for each "
                    "combination of levels.",
                )
            object.__setattr__(self, "shares", shares)
        for balance in self.layout.balances:
            level = given_text(self.conditions[int(np.argmax(balance.missing))])
            what = f"The value from {self.transitions[balance.row]} cannot stand in for {level}"
            if self.shares is None:
                remedy = "Pass the shares of the levels, or give that level a value."
                raise ModelError(f"{what} without shares.", remedy, [balance.row])
            if not self.shares[balance.missing].any():
                what += ", which has a probability of 0."
                raise ModelError(what, "Give that level a value of its own.", [balance.row])

    def _check_known_proportions(self) -> None:
        """Refuse plain numbers by which more than all assets would leave a state."""
        for case in self.layout.cases if self.clock == "discrete" else ():
            for state, rows in zip(self.states, case.rows, strict=True):
                stated = {row: self.transitions[row] for row in rows[rows >= 0]}
                known = {row: t for row, t in stated.items() if not (t.is_time or t.is_uncertain)}
                leaving = self.step * sum(
                    float(t.rate(np.array(t.median), self.step, self.clock)) for t in known.values()
                )
                if leaving > 1 + 1e-9:
                    raise ModelError(
                        f"The chances of leaving '{state}' in one step sum to {leaving:.4g}.",
                        "Lower the proportions until they sum to 1 at most.",
                        known,
                    )


def combinations(covariates: Mapping[str, Sequence[str]]) -> tuple[dict[str, str], ...]:
    """Every combination of the covariates' levels, the last covariate changing fastest."""
    count = math.prod(map(len, covariates.values()))
    if not 0 < count <= MOST_CONDITIONS:
        raise ModelError(
            f"The covariates' levels make {count:,} combinations.",
            f"Keep to between 1 and {MOST_CONDITIONS:,}: merge levels, or name fewer covariates.",
        )
    levels = itertools.product(*covariates.values())
    return tuple(dict(zip(covariates, each, strict=True)) for each in levels)
