"""A chain whose moves are uncertain, and may depend on covariates."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from markov.assembly.rates import SCALED, Adjustment, Assembly
from markov.assembly.structure import ChainStructure, check_names, lay_out
from markov.chain import Chain
from markov.common.arrays import BoolArray, FloatArray
from markov.common.display import notebook_html
from markov.common.errors import ModelError, blaming
from markov.common.messages import as_text
from markov.common.uncertain import at_percentile
from markov.input_checks import numbers, state_names
from markov.kernels.clock import check_clock, step_matrices
from markov.state_space import StateSpace
from markov.transition import Transition, given_text

MOST_CONDITIONS = 1024
_SHOWN = (0.05, 0.5, 0.95)


@dataclass(frozen=True, eq=False)
class UncertainChain:
    """The chains that a set of transitions describes, one for each draw and each condition.

    states: best first. transitions: the statements about the moves. step, clock: as for `Chain`.
    covariates: the levels of each covariate that the transitions name.
    shares: (conditions,) how often each combination of levels occurs. It is needed only where an
        overall value stands in for a missing level (Kosgodagan 2017, eq. 5.2). A Series is
        read by its labels.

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
        object.__setattr__(self, "states", state_names(self.states, len(self.states)))
        object.__setattr__(self, "transitions", tuple(self.transitions))
        levels = {name: tuple(each) for name, each in self.covariates.items()}
        object.__setattr__(self, "covariates", levels)
        for row, transition in enumerate(self.transitions):
            if not isinstance(transition, Transition):
                what = f"{transition!r} is not a Transition."
                raise ModelError(what, "Give each as Transition(source, target, value).", [row])
            with blaming(row):
                self._check_transition(transition)
        if self.layout.faults:
            raise next(iter(self.layout.faults.values()))
        self._check_shares()
        self._check_known_proportions()

    @cached_property
    def conditions(self) -> tuple[dict[str, str], ...]:
        """Every combination of levels, the last covariate changing fastest."""
        return combinations(self.covariates)

    @cached_property
    def layout(self) -> ChainStructure:
        """Which transition counts for each move under each condition."""
        return lay_out(self.states, self.transitions, self.conditions)

    @cached_property
    def space(self) -> StateSpace:
        """The hidden states that the transitions' phases make."""
        by_state = ([t.phases for t in self.transitions if t.source == s] for s in self.states)
        return StateSpace(tuple(max(phases, default=1) for phases in by_state))

    @property
    def moves(self) -> BoolArray:
        """Which moves from one state to another are allowed: (states, states)."""
        return self.layout.moves

    @property
    def used(self) -> BoolArray:
        """Which transitions count under some condition: (transitions,)."""
        return self.layout.used

    def matrices(self, percentiles: ArrayLike) -> FloatArray:
        """The matrices of one step: (draws, conditions, states, states).

        percentiles: (draws, transitions), from 0 to 1. Each value is taken at its own percentile,
        so a high one means a long time, but a large proportion. For a state with phases the
        chances are those of a state without any that lasts as long on average.
        """
        return step_matrices(self.rates(percentiles), self.step, self.clock)

    def rates(self, percentiles: ArrayLike) -> FloatArray:
        """As `matrices`, but each move's rate a year, with zero on the diagonal."""
        return self._solve(percentiles)[0]

    def at_median(self) -> tuple[Chain, ...]:
        """The chain under each condition, with every value at its median."""
        rates = self.rates(np.full((1, len(self.transitions)), 0.5))[0]
        states, phases = tuple(self.states), self.space.phases
        return tuple(Chain(each, states, self.step, self.clock, phases) for each in rates)

    def adjustments(self, percentiles: ArrayLike) -> pd.DataFrame:
        """What had to be changed to make valid chains, and in what share of these draws.

        Columns: from, to, given, item, adjustment, share. Only what happened is listed.
        """
        changes = self._solve(percentiles)[1]
        rows = [(*change[:-1], change.draws.mean()) for change in changes if change.draws.any()]
        return pd.DataFrame(rows, columns=["from", "to", "given", "item", "adjustment", "share"])

    @cached_property
    def assembly(self) -> Assembly:
        """The arithmetic that turns the transitions' values into rates."""
        return Assembly(
            tuple(self.states),
            tuple(self.transitions),
            self.conditions,
            self.layout,
            self.shares,
            self.step,
            self.clock,
        )

    def values(self, percentiles: ArrayLike) -> FloatArray:
        """Each transition's value in each draw, within what a chain can take: (draws, rows)."""
        return self.assembly.draw(self._checked(percentiles))[0]

    def required_shares(self) -> FloatArray:
        """The shares of the conditions, for a result that averages over them."""
        if self.shares is None:
            raise ModelError(
                "This result averages over the covariates' levels, whose shares are not known.",
                "Pass `shares`: the probability of each combination of levels.",
            )
        return self.shares

    def _repr_html_(self) -> str:
        rows = [
            (t.source, t.target, given_text(t.given), t.kind, *at_percentile(t.value, _SHOWN))
            for t in self.transitions
        ]
        columns = ["from", "to", "given", "kind", *(f"{level:.0%}" for level in _SHOWN)]
        summary = f"An uncertain chain on the {self.clock} clock, with steps of {self.step:g}."
        return notebook_html(summary, transitions=pd.DataFrame(rows, columns=columns))

    def _solve(self, percentiles: ArrayLike) -> tuple[FloatArray, list[Adjustment]]:
        values, clipped = self.assembly.draw(self._checked(percentiles))
        rates, changes = self.assembly.rates(values)
        if self.clock == "discrete" and self.space.has_phases:
            # Each phase lasts a step at least, also where several ways out add up.
            leaving = rates.sum(axis=-1) * self.space.phases * self.step
            rates /= np.maximum(leaving, 1)[..., None]
            changes += [
                Adjustment(state, "", "", "", SCALED, (each > 1 + 1e-9).any(axis=1))
                for state, each in zip(self.states, np.moveaxis(leaving, -1, 0), strict=True)
            ]
        return rates, clipped + changes

    def _check_transition(self, transition: Transition) -> None:
        check_names(transition, self.states, self.covariates)
        transition.check(self.step, self.clock)

    def _checked(self, percentiles: ArrayLike) -> FloatArray:
        drawn = numbers(percentiles, "percentiles")
        if drawn.ndim != 2 or drawn.shape[1] != len(self.transitions):
            raise ModelError(
                f"The percentiles have the shape {drawn.shape}.",
                f"Give a row a draw, with a column for each of the {len(self.transitions)} "
                "transitions.",
            )
        if not ((drawn >= 0) & (drawn <= 1)).all():
            raise ModelError("A percentile lies outside 0 to 1.", "Give 0.95 for 95%.")
        return drawn

    def _in_order(self, shares: Any) -> ArrayLike:
        """Labelled shares, such as those from `value_counts`, in the order of the conditions."""
        if not isinstance(shares, pd.Series) or isinstance(shares.index, pd.RangeIndex):
            return shares
        if shares.index.nlevels > 1 and set(shares.index.names) == set(self.covariates):
            shares = shares.reorder_levels(list(self.covariates))
        labels = [label if isinstance(label, tuple) else (label,) for label in shares.index]
        given = {tuple(map(as_text, label)): x for label, x in zip(labels, shares, strict=True)}
        wanted = [tuple(map(as_text, condition.values())) for condition in self.conditions]
        if unknown := [levels for levels in given if levels not in wanted]:
            what = f"There is a share for {unknown[0]}, which is no combination of levels."
            raise ModelError(what, f"Label each as {wanted[0]}.")
        return [given.get(levels, 0.0) for levels in wanted]

    def _check_shares(self) -> None:
        if self.shares is None and len(self.conditions) == 1:
            object.__setattr__(self, "shares", [1.0])
        if self.shares is not None:
            shares = numbers(self._in_order(self.shares), "shares").ravel()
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
