"""The actions and the costs of the states, checked and laid out by class."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real

import numpy as np
import pandas as pd

from dbn.network.inputs import columns
from dbn.planning.kernels.policies import Choices
from markov.common.arrays import FloatArray, IntArray
from markov.common.errors import ModelError
from markov.common.faults import Faults
from markov.common.qmc import uniforms
from markov.common.uncertain import Value, as_uncertain, at_percentile, check_kind

NOTHING = "none"
"""The name of the action that is free and always allowed."""

ALL = -1
"""The class of a row that names none."""

_MIDPOINTS = (np.arange(2**14) + 0.5) / 2**14


@dataclass(frozen=True, eq=False)
class Costs:
    """For C classes, with room for the A actions of the state that has most.

    values: the cost in each row of the actions and then of the state costs, and their `means`.
    names, action_rows: (C, A, S). state_rows: (C, S). A row is -1 where there is none.
    effects: (C, A, S, S).
    """

    values: Sequence[Value]
    means: FloatArray
    names: np.ndarray
    action_rows: IntArray
    state_rows: IntArray
    first_state_row: int
    effects: FloatArray

    @property
    def is_uncertain(self) -> bool:
        return not all(isinstance(value, Real) for value in self.values)

    @property
    def prices(self) -> FloatArray:
        """(C, A, S) the mean cost of each action; NaN where there is none."""
        return np.append(self.means, np.nan)[self.action_rows]

    def choices(
        self, state_of: IntArray, discount: float, draws: int, rng: np.random.Generator
    ) -> Choices:
        """A kind a class. A new state is entered in its first phase; else the phase stays."""
        drawn = np.pad(self._drawn(draws, rng), [(0, 0), (0, 1)])
        costs = np.where(self.action_rows < 0, np.inf, drawn[:, self.action_rows])
        costs[:, :, 0] = 0
        rows = np.where(self.state_rows < 0, -1, self.state_rows + self.first_state_row)
        is_first = np.diff(state_of, prepend=-1) > 0
        lands = np.where(state_of[:, None] == state_of, np.eye(len(state_of)), is_first)
        effects = self.effects[:, :, state_of[:, None], state_of] * lands
        return Choices(
            state_of,
            _once_if_alike(costs[..., state_of]),
            effects,
            _once_if_alike(drawn[:, rows[:, state_of]]),
            discount,
        )

    def _drawn(self, draws: int, rng: np.random.Generator) -> FloatArray:
        """(D, rows), scaled to the exact means. Rows that hold one distribution vary together."""
        uncertain = [row for row, value in enumerate(self.values) if not isinstance(value, Real)]
        drawn = np.tile(self.means, (draws, 1))
        if uncertain:
            column_of, distinct = pd.factorize(np.array([id(self.values[r]) for r in uncertain]))
            levels = uniforms(draws, len(distinct), rng)
            for row, column in zip(uncertain, column_of, strict=True):
                values = _at(self.values[row], levels[:, column])
                drawn[:, row] *= values / values.mean() if values.any() else 1
        return drawn


def read_costs(
    actions: pd.DataFrame,
    state_costs: pd.DataFrame,
    classes: pd.Index,
    states: Sequence[str],
    faults: Faults,
) -> Costs:
    """A row with a class beats one without, for that action from that state, or for that state."""
    columns.require(actions, "actions", "action", "from", "to", "cost")
    columns.require(state_costs, "state costs", "state", "cost")
    known = pd.Index(states, dtype=object)
    values, means = _values(actions, "actions", faults)
    offers = _offers(actions, means, classes, known, faults)
    state_values, state_means = _values(state_costs, "state_costs", faults)
    state_rows = _state_rows(state_costs, state_means, classes, known, faults)

    slots: list[list[dict[str, tuple[int, FloatArray]]]] = [[{} for _ in known] for _ in classes]
    for (one, state, name), offer in sorted(offers.items(), key=lambda item: item[0][0] != ALL):
        for by_state in slots if one == ALL else [slots[one]]:
            by_state[state][name] = offer
    shape = len(classes), 1 + max(len(slot) for each in slots for slot in each), len(known)
    names, rows = np.full(shape, NOTHING, dtype=object), np.full(shape, -1)
    effects = np.tile(np.eye(len(known)), (*shape[:2], 1, 1))
    for one, state in np.ndindex(len(classes), len(known)):
        for at, (name, (row, outcomes)) in enumerate(slots[one][state].items(), start=1):
            names[one, at, state], rows[one, at, state] = name, row
            effects[one, at, state] = outcomes
    every_mean = np.concatenate([means, state_means])
    return Costs(values + state_values, every_mean, names, rows, state_rows, len(values), effects)


def _at(value: Value, levels: FloatArray) -> FloatArray:
    return np.maximum(at_percentile(as_uncertain(value), levels), 0)


def _once_if_alike(by_draw: FloatArray) -> FloatArray:
    return by_draw[:1] if (by_draw == by_draw[0]).all() else by_draw


def _values(frame: pd.DataFrame, table: str, faults: Faults) -> tuple[list[Value], FloatArray]:
    """Each row's cost and its mean, which is NaN for a blank and for a cost that is refused."""
    values, means = [np.nan if pd.isna(cost) is True else cost for cost in frame["cost"]], []
    for row, value in enumerate(values):
        try:
            check_kind(value, "The cost")
        except ModelError as error:
            faults.error(table, [row], "cost", error.what, error.remedy)
            values[row] = value = 0.0
        if isinstance(value, Real):
            means.append(float(value))
            if value < 0 or value == np.inf:
                what = f"The cost is {value:g}."
                faults.error(table, [row], "cost", what, "Give a cost of 0 or more.")
            continue
        drawn = _at(value, _MIDPOINTS)
        means.append(float(drawn.mean()))
        if (below := (drawn == 0).mean()) > 0.05:
            what = f"This cost has a {below:.0%} chance of being below 0, which is taken as 0."
            faults.warn(table, [row], "cost", what, "Put it on the log scale.")
    return values, np.array(means)


def _positions(
    frame: pd.DataFrame, table: str, column: str, known: pd.Index, faults: Faults
) -> IntArray:
    """Of the states in a column, which may not be blank."""
    codes, names = columns.coded(frame, column)
    blank = f"The '{column}' is blank.", "Name a state."
    faults.each(table, (names == "")[codes], column, lambda _: blank)
    return faults.look_up(table, column, (codes, names), known, "state")


def _classes(frame: pd.DataFrame, table: str, known: pd.Index, faults: Faults) -> IntArray:
    """The position of each row's class: ALL for a blank, and below that for a stranger."""
    codes, names = columns.coded(frame, "class")
    positions = faults.look_up(table, "class", (codes, names), known, "class")
    return np.where((positions < 0) & (names != "")[codes], ALL - 1, positions)


def _offers(
    actions: pd.DataFrame,
    means: FloatArray,
    classes: pd.Index,
    states: pd.Index,
    faults: Faults,
) -> dict[tuple[int, int, str], tuple[int, FloatArray]]:
    """By class, state and name: the row with the action's cost, and the chances of its outcomes."""
    names, class_of = columns.text(actions, "action"), _classes(actions, "actions", classes, faults)
    sources, targets = (_positions(actions, "actions", c, states, faults) for c in ("from", "to"))
    chances = np.nan_to_num(columns.numbers(actions, "probability"), nan=1)
    unnamed = (
        "The action needs a name, other than 'none'.",
        "Doing nothing is free and needs no row.",
    )
    is_unnamed = names.str.casefold().isin(["", NOTHING]).to_numpy()
    faults.each("actions", is_unnamed, "action", lambda _: unnamed)
    faults.each(
        "actions",
        (chances < 0) | (chances > 1),
        "probability",
        lambda row: (f"The probability is {chances[row]:g}.", "Give 0 to 1, such as 0.6 or 60%."),
    )
    groups: dict[tuple[int, int, str], list[int]] = {}
    for row in np.flatnonzero((class_of >= ALL) & (sources >= 0) & ~is_unnamed).tolist():
        groups.setdefault((int(class_of[row]), int(sources[row]), names[row]), []).append(row)
    offers = {}
    for (one, source, name), rows in groups.items():
        subject = f"'{name}' from '{states[source]}'"
        priced = [row for row in rows if not np.isnan(means[row])]
        if not priced:
            faults.error("actions", rows[:1], "cost", f"{subject} has no cost.", "Fill it in.")
        elif others := [row for row in priced if not np.isclose(means[row], means[priced[0]])]:
            what, remedy = f"{subject} has two costs.", "Give all its outcomes the same."
            faults.error("actions", [others[0], priced[0]], "cost", what, remedy)
        elif _are_outcomes(subject, rows, targets[rows], chances[rows], faults):
            outcomes = np.bincount(targets[rows], chances[rows], len(states))
            offers[one, source, name] = priced[0], outcomes / outcomes.sum()
            if not outcomes[:source].any():
                what = f"{subject} leads to no better state, so it may never be chosen."
                faults.warn("actions", rows[:1], "to", what, "Are 'from' and 'to' swapped?")
    return offers


def _are_outcomes(
    subject: str, rows: list[int], targets: IntArray, chances: FloatArray, faults: Faults
) -> bool:
    if (targets < 0).any() or (chances < 0).any() or (chances > 1).any():
        return False
    if len(set(targets)) < len(rows):
        what, remedy = f"{subject} has the same outcome twice.", "Delete a row, or give it a class."
        twice = [row for row, to in zip(rows, targets, strict=True) if (targets == to).sum() > 1]
        faults.error("actions", twice[::-1], "to", what, remedy)
        return False
    # Thirds are typed as 0.333.
    if abs(chances.sum() - 1) > 1.001e-3:
        what = f"The probabilities of the outcomes of {subject} sum to {chances.sum():.6g}."
        remedy = "Make them sum to 1. Work that fails is a row with the same 'from' and 'to'."
        faults.error("actions", rows, "probability", what, remedy)
        return False
    return True


def _state_rows(
    frame: pd.DataFrame, means: FloatArray, classes: pd.Index, states: pd.Index, faults: Faults
) -> IntArray:
    """(C, S) the row that gives each cost. A state without one costs nothing."""
    table = "state_costs"
    class_of = _classes(frame, table, classes, faults)
    state_of = _positions(frame, table, "state", states, faults)
    faults.each(table, np.isnan(means), "cost", lambda _: ("The cost is blank.", "Fill it in."))
    rows = np.full((len(classes), len(states)), -1)
    first: dict[tuple[int, int], int] = {}
    usable = np.flatnonzero((class_of >= ALL) & (state_of >= 0))
    for row in usable[np.argsort(class_of[usable], kind="stable")].tolist():
        one, state = class_of[row], state_of[row]
        if first.setdefault((one, state), row) != row:
            what, remedy = f"'{states[state]}' has two costs.", "Delete one, or give it a class."
            faults.error(table, [row, first[one, state]], "state", what, remedy)
        rows[slice(None) if one == ALL else one, state] = row
    costs = np.append(means, 0)
    for each in [] if faults.errors else np.unique(rows, axis=0):
        for (_, better), (state, worse) in pairwise(enumerate(each)):
            if costs[worse] < costs[better]:
                how = "has no cost, and so costs" if worse < 0 else "costs"
                what = f"'{states[state]}' {how} less than the better state '{states[state - 1]}'."
                row = better if worse < 0 else worse
                faults.warn(table, [row], "cost", what, "Give it what a year in it costs.")
    return rows
