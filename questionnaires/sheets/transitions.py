"""The `states` and `transitions` sheets: a chain for each class of asset."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from markov.errors import ModelError
from markov.layout import check_names, lay_out
from markov.names import closest
from markov.transition import KINDS, Transition
from markov.uncertain import Value
from markov.uncertain_chain import UncertainChain, combinations
from questionnaires.conditions import read_given
from questionnaires.headers import level_label
from questionnaires.schema import Column, Sheet
from questionnaires.settings import Settings
from questionnaires.study import Study
from questionnaires.table import Table
from questionnaires.values import ITEM, VALUE, Elicited, read_values

MOST_STATES = 100

STATES = Sheet(
    "states",
    "The condition states of an asset, the best one first and the worst one last.",
    (
        Column("state", "A short name for the state.", required=True),
        Column("description", "How an inspector tells this state from the others."),
    ),
)

TRANSITIONS = Sheet(
    "transitions",
    "How fast each class of asset moves between states. A row gives a value, an item or quantiles.",
    (
        Column("class", "The class of asset, as in the sheet 'assets'.", required=True),
        Column("from", "The state before the move.", required=True, refers_to="states"),
        Column("to", "The state after the move.", required=True, refers_to="states"),
        Column("given", "The covariate levels under which it holds, such as load=heavy;salt=yes."),
        Column(
            "kind",
            "mean_time (default): the years it takes on average. proportion: how many move.",
            choices=KINDS,
        ),
        VALUE,
        ITEM,
        Column("out_of", "For a proportion: the number of assets asked about. Default 1."),
        Column("over", "For a proportion: the years within which they move. Default one step."),
    ),
    quantiles=True,
)

SHEETS = (STATES, TRANSITIONS)

Levels = Mapping[str, Sequence[str]]

_NOT_YEARS = re.compile(r"\b(hour|day|week|month|decade)s?\b", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class ClassRows:
    """The rows of one class. `transitions` is None if they have errors, which are reported.

    covariates: the levels of each covariate that the rows name, in the study's order.
    """

    table: Table
    states: tuple[str, ...]
    settings: Settings
    covariates: dict[str, tuple[str, ...]]
    transitions: tuple[Transition, ...] | None

    def chain(self, shares: ArrayLike | None = None) -> UncertainChain | None:
        """The class's chain, given how often each combination of levels occurs; None if wrong."""
        if self.transitions is None:
            return None
        step, clock = self.settings.step, self.settings.clock
        given = None if shares is None else np.asarray(shares, dtype=float)
        try:
            return UncertainChain(
                self.states, self.transitions, step, clock, self.covariates, given
            )
        except ModelError as error:
            _blame(self.table, error)
            return None


def read_states(study: Study) -> tuple[str, ...]:
    """The states, best first; none if the sheet is absent or wrong, which is reported."""
    table = study.require(STATES, "it lists the condition states, the best one first")
    states = tuple(dict.fromkeys(filter(None, table.ids("state"))))
    if len(table) == 1:
        table.error(0, "state", "There is only one state.", "List two or more, the best first.")
    if len(states) > MOST_STATES:
        what = f"There are {len(states):,} states, and a chain takes {MOST_STATES} at most."
        table.error(MOST_STATES, "state", what, "Merge neighbouring states.")
    return states if 2 <= len(states) <= MOST_STATES else ()


def read_moves(study: Study, states: Sequence[str]) -> dict[str, list[tuple[str, str]]]:
    """The moves (from, to) that each class's rows name, with or without values."""
    table = study.table(TRANSITIONS)
    moves: dict[str, list[tuple[str, str]]] = {}
    for name, move in zip(table.text("class"), _moves(table, states), strict=True):
        if name and move and move not in moves.setdefault(name, []):
            moves[name].append(move)
    return moves


def read_transitions(
    study: Study, elicited: Elicited, states: Sequence[str], covariates: Levels
) -> dict[str, ClassRows]:
    """The rows of each class, in the order of the sheet. covariates: the levels of each."""
    table = study.require(TRANSITIONS, "it says how fast each class of asset deteriorates")
    classes = table.text("class")
    outlines, values = _read_rows(table, study.settings, elicited, states, covariates)
    members: dict[str, list[int]] = {}
    for row, name in enumerate(classes):
        if name:
            members.setdefault(name, []).append(row)
    misspelt = _misspelt_classes(table, members, outlines, states)
    found = {}
    for name, rows in members.items():
        own = tuple(outline for row in rows if (outline := outlines[row]))
        named = {covariate for transition in own for covariate in transition.given}
        levels = {key: tuple(each) for key, each in covariates.items() if key in named}
        # A row that could not be read would only be reported again, as a missing one.
        is_sound = len(own) == len(rows) and name not in misspelt and all(classes)
        is_sound = is_sound and _check_layout(table.take(rows), states, own, levels)
        is_sound = is_sound and all(values[row] for row in rows)
        found[name] = ClassRows(
            table.take(rows), tuple(states), study.settings, levels, own if is_sound else None
        )
    return found


def _moves(table: Table, states: Sequence[str]) -> list[tuple[str, str] | None]:
    """Each row's states; None where they are wrong, which is reported."""
    if not states:
        return [None] * len(table)
    sources, targets = table.lookup("from", states, "state"), table.lookup("to", states, "state")
    for row in np.flatnonzero((sources == targets) & (sources >= 0)).tolist():
        table.error(
            row,
            "to",
            f"This row leads from '{states[sources[row]]}' to itself.",
            "Correct the state, or delete the row: the chance to stay follows from the moves.",
        )
    return [
        (states[source], states[target]) if min(source, target) >= 0 and source != target else None
        for source, target in zip(sources, targets, strict=True)
    ]


def _read_rows(
    table: Table, settings: Settings, elicited: Elicited, states: Sequence[str], covariates: Levels
) -> tuple[list[Transition | None], list[bool]]:
    """Each row's transition, None if it is not known what it is about; and if its value is sound.

    A row without a sound value gets a stand-in, so that its class can be checked all the same.
    """
    moves, conditions = _moves(table, states), read_given(table)
    has_given, has_kind = table.filled("given"), table.filled("kind")
    kinds = table.choice("kind")
    kinds = [kind if typed else "mean_time" for kind, typed in zip(kinds, has_kind, strict=True)]
    log = [kind == "mean_time" for kind in kinds]
    values = read_values(table, elicited, log=log, overshoot=settings.overshoot)
    bases = _time_bases(table, kinds)
    items, columns = table.text("item"), _value_columns(table)
    transitions: list[Transition | None] = [None] * len(table)
    is_sound = [False] * len(table)
    for row, (move, kind, given) in enumerate(zip(moves, kinds, conditions, strict=True)):
        if not (move and kind) or (has_given[row] and not given):
            continue
        value: Value | None = values[row] if bases[row] else None
        out_of, over = bases[row] or (1.0, None)
        stated = 1.0 if value is None else value
        transition = Transition(*move, stated, kind, given, out_of, over, items[row] or None)
        column = "given"
        try:
            check_names(transition, states, covariates)
            transitions[row], column = transition, columns[row]
            if value is not None:
                transition.check(settings.step, settings.clock)
                _warn_of_doubts(table, row, column, transition, settings, elicited)
                is_sound[row] = True
        except ModelError as error:
            table.error(row, column, error.what, error.remedy)
    return transitions, is_sound


def _time_bases(table: Table, kinds: Sequence[str]) -> list[tuple[float, float | None] | None]:
    """Each row's `out_of` and `over`; None where they are wrong, which is reported."""
    numbers = {column: table.numbers(column, positive=True) for column in ("out_of", "over")}
    bases: list[tuple[float, float | None] | None] = [
        (1.0 if math.isnan(out_of) else out_of, None if math.isnan(over) else over)
        for out_of, over in zip(*(each.tolist() for each in numbers.values()), strict=True)
    ]
    has_kind = table.filled("kind")
    for column, found in numbers.items():
        for row in np.flatnonzero(table.filled(column)).tolist():
            what = f"'{column}' belongs to a proportion, but this row is a mean time"
            if math.isnan(found[row]):
                bases[row] = None
            elif not has_kind[row]:
                remedy = "Set the 'kind' to proportion, or clear this cell."
                table.error(row, column, f"{what}, since its 'kind' is blank.", remedy)
                bases[row] = None
            elif kinds[row] == "mean_time":
                table.warn(row, column, f"{what}; it is ignored.", "Check the 'kind'.")
    return bases


def _value_columns(table: Table) -> list[str]:
    """The column in which each row gives its value, or the middle of it."""
    middle = level_label(min(table.levels, key=lambda level: abs(level - 0.5), default=0.5))
    return np.select(
        [table.filled("value"), table.filled("item")], ["value", "item"], middle
    ).tolist()


def _warn_of_doubts(
    table: Table,
    row: int,
    column: str,
    transition: Transition,
    settings: Settings,
    elicited: Elicited,
) -> None:
    if not transition.is_time:
        return
    if transition.median < settings.step and settings.clock == "discrete":
        table.warn(
            row,
            column,
            f"The mean time from {transition} is {transition.median:g} at its median, below one "
            f"step of {settings.step:g}, and is raised to one step.",
            "Shorten the step, or set the clock to continuous.",
        )
    item = elicited.items.get(transition.label or "")
    if item and _NOT_YEARS.search(item.unit):
        what = f"The item '{transition.label}' is in '{item.unit}', but is taken to be in years."
        table.warn(
            row, column, what, "Ask for years, or keep every time in the study in that unit."
        )


def _misspelt_classes(
    table: Table,
    members: Mapping[str, list[int]],
    transitions: Sequence[Transition | None],
    states: Sequence[str],
) -> set[str]:
    """Report classes too small to be whole whose rows are the very ones a like-named class lacks.

    Returns both names of each such pair.
    """
    keys = {
        name: {(t.source, t.target, frozenset(t.given.items()), t.kind) for t in stated if t}
        for name, rows in members.items()
        for stated in [[transitions[row] for row in rows]]
    }
    suspects: set[str] = set()
    for name, rows in members.items():
        if not keys[name] or len({key[0] for key in keys[name]}) >= len(states) - 1:
            continue
        lacking = [
            other
            for other in members
            if other not in suspects or len(members[other]) > len(rows)
            if len(members[other]) >= len(rows) and keys[other].isdisjoint(keys[name])
        ]
        if meant := closest(name, lacking, cutoff=0.7):
            what = f"The class '{name}' has only rows that the class '{meant}' lacks."
            table.error(rows[0], "class", what, f"Did you mean '{meant}'?")
            suspects |= {name, meant}
    return suspects


def _check_layout(
    table: Table, states: Sequence[str], transitions: Sequence[Transition], covariates: Levels
) -> bool:
    """Report all that keeps a class's rows from making a chain. True if nothing does."""
    try:
        faults = lay_out(states, transitions, combinations(covariates)).faults
    except ModelError as error:
        faults = (error,)
    for fault in faults:
        _blame(table, fault)
    return not faults


def _blame(table: Table, error: ModelError) -> None:
    """Report an error of a class at its culprit rows, or else at the class's first row."""
    what = f"Class '{table.text('class')[0]}': {error.what[0].lower()}{error.what[1:]}"
    column = "from" if error.culprits else "class"
    table.blame(ModelError(what, error.remedy, error.culprits or [0]), column)
