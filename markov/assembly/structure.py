"""The checks on a set of transitions, and the layout of the chain that they describe."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from markov.assembly.precedence import Balance, Conditions, rows_in_force
from markov.common.arrays import BoolArray, IntArray
from markov.common.errors import ModelError
from markov.common.messages import quoted, suggestion
from markov.kernels.passage_inverse import Passages
from markov.transition import Transition

MOST_COUPLED = 500
"""How many mean times can be solved together: the work grows with the cube of their number."""


@dataclass(frozen=True, eq=False)
class Case:
    """The conditions under which the same transitions count, and so give the same rates.

    conditions: their positions; rows: (states, states) the transition of each move, or -1.
    """

    conditions: IntArray
    rows: IntArray
    passages: Passages


@dataclass(frozen=True, eq=False)
class ChainStructure:
    """How transitions make up a chain. It stands only if there are no `faults`.

    pairs: (transitions, 2) the positions of each one's source and target.
    faults: by the move (from, to) that each concerns, or None for the chain as a whole.
    """

    pairs: IntArray
    moves: BoolArray
    cases: tuple[Case, ...]
    balances: tuple[Balance, ...]
    faults: Mapping[tuple[str, str] | None, ModelError]

    @cached_property
    def used(self) -> BoolArray:
        """Which transitions count under some condition: (transitions,)."""
        return np.isin(np.arange(len(self.pairs)), [case.rows for case in self.cases])


def check_names(
    transition: Transition, states: Sequence[str], covariates: Mapping[str, Sequence[str]]
) -> None:
    """Refuse a state, covariate or level that is not known."""
    for state in (transition.source, transition.target):
        if state not in states:
            raise ModelError(f"There is no state '{state}'.", suggestion(str(state), states))
    for name, level in transition.given.items():
        if name not in covariates:
            raise ModelError(f"There is no covariate '{name}'.", suggestion(name, list(covariates)))
        if level not in covariates[name]:
            what = f"The covariate '{name}' has no level '{level}'."
            raise ModelError(what, suggestion(str(level), covariates[name]))


def lay_out(
    states: Sequence[str],
    transitions: Sequence[Transition],
    conditions: Conditions,
    competing: bool = False,
) -> ChainStructure:
    """Settle which transition counts where, and gather everything that stands in the way.

    competing: the moves come on top of a chain. None is then required, and a mean time is one
        over its move's rate, and no passage time.
    """
    count = len(states)
    pairs = np.array(
        [(states.index(t.source), states.index(t.target)) for t in transitions], dtype=np.intp
    ).reshape(-1, 2)
    faults: dict[tuple[str, str] | None, ModelError] = {}
    if not competing:
        faults.update(_missing_moves(states, pairs))
    faults.update(_unlike_phases(transitions))
    in_force = np.full((len(conditions), count, count), -1)
    balances: list[Balance] = []
    for source, target in np.unique(pairs, axis=0):
        rows = np.flatnonzero((pairs == (source, target)).all(axis=1)).tolist()
        try:
            in_force[:, source, target], overall = rows_in_force(transitions, rows, conditions)
            balances += overall
        except ModelError as fault:
            faults[states[source], states[target]] = fault
    # The last entry of each of these answers for row -1, where there is no move.
    is_time = np.array([*(t.is_time and not competing for t in transitions), False])
    can_happen = (t.is_time or t.is_uncertain or t.median != 0 for t in transitions)
    happens = np.array([*can_happen, False])
    for balance in balances:
        happens[balance.row] = True
    distinct, which = np.unique(in_force, axis=0, return_inverse=True)
    cases = tuple(
        Case(
            np.flatnonzero(which == at), rows, Passages(is_time[rows], is_time[rows], happens[rows])
        )
        for at, rows in enumerate(distinct)
    )
    unsolvable = (_unsolvable(case, states, transitions, balances) for case in cases)
    if not faults and (first := next(filter(None, unsolvable), None)):
        faults[None] = first
    return ChainStructure(pairs, happens[in_force].any(axis=0), cases, tuple(balances), faults)


def passage_fault(passages: Passages, states: Sequence[str]) -> tuple[str, str, BoolArray] | None:
    """Why these passage times give no chain: what, the remedy, and the pairs at fault."""

    def listed(pairs: BoolArray) -> str:
        return quoted([f"{states[i]}' to '{states[j]}" for i, j in np.argwhere(pairs)], most=6)

    if (count := int((passages.asked | passages.free).sum())) > MOST_COUPLED:
        return (
            f"These {count:,} mean times depend on each other, and {MOST_COUPLED} can be solved.",
            "Merge states, or give the skips and repairs as proportions.",
            passages.coupled,
        )
    if (endless := passages.endless()).any():
        return (
            f"There is no mean time from {listed(endless)}: an asset may never get there.",
            "Give such a move as a proportion, or add the moves by which every state can reach "
            "every other.",
            endless,
        )
    if (undetermined := passages.undetermined()).any():
        return (
            f"The mean times leave the chances from {listed(undetermined)} undetermined.",
            "Give the mean times between more states, or allow fewer moves.",
            undetermined,
        )
    return None


def _missing_moves(
    states: Sequence[str], pairs: IntArray
) -> Iterator[tuple[tuple[str, str], ModelError]]:
    """Each move to the next state that has no transition."""
    for at, (source, target) in enumerate(pairwise(states)):
        others = np.flatnonzero(pairs[:, 0] == at).tolist()
        if at + 1 not in pairs[others, 1]:
            what = f"The transition from '{source}' to '{target}' is missing"
            remedy = "Add its mean time or its proportion."
            if others:
                what += ", which leaves the matrix undetermined"
                remedy += " A proportion of 0 says that it never happens."
            yield (source, target), ModelError(f"{what}.", remedy, others[:1])


def _unlike_phases(
    transitions: Sequence[Transition],
) -> Iterator[tuple[tuple[str, str], ModelError]]:
    """Phases belong to a state, so the transitions from it that give any must agree."""
    first_from: dict[str, int] = {}
    for row, transition in enumerate(transitions):
        if transition.phases > 1:
            first = first_from.setdefault(transition.source, row)
            if transitions[first].phases != transition.phases:
                what = (
                    f"The state '{transition.source}' has {transition.phases} phases here, and "
                    f"{transitions[first].phases} in another transition."
                )
                error = ModelError(what, "Give a state one number of phases.", (row, first))
                yield (transition.source, transition.target), error


def _unsolvable(
    case: Case, states: Sequence[str], transitions: Sequence[Transition], balances: list[Balance]
) -> ModelError | None:
    if not case.passages.coupled.any():
        return None
    if fault := passage_fault(case.passages, states):
        return ModelError(fault[0], fault[1], case.rows[fault[2]])
    # Passage times that depend on each other must describe one chain: a level's, or the average.
    rows = case.rows[case.rows >= 0].tolist()
    averaged = [balance.row for balance in balances if balance.row in rows]
    for row in averaged:
        overall = transitions[row].given.items()
        apart = [other for other in rows if not transitions[other].given.items() <= overall]
        apart += [other for other in case.rows[case.passages.coupled] if other not in averaged]
        if apart:
            return ModelError(
                f"The value from {transitions[row]} stands in for a missing level, but that from "
                f"{transitions[apart[0]]} does not. With skips or repairs the two depend on each "
                "other.",
                "Give a value for every level, or leave out the same level for every move.",
                (row, apart[0]),
            )
    return None
