"""The `states` and `transitions` sheets: a chain for each class of asset."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from markov.assembly.structure import lay_out
from markov.common.errors import ModelError
from markov.common.messages import closest
from markov.transition import KINDS, Transition
from markov.uncertain_chain import UncertainChain, combinations
from questionnaires.settings import Settings
from questionnaires.sheets.network.transition_rows import Row, read_ends, read_rows
from questionnaires.sheets.values.given import Levels
from questionnaires.sheets.values.uncertain import ITEM, VALUE, Elicited
from questionnaires.study import Study
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

MOST_STATES = 100

Built = TypeVar("Built", bound=UncertainChain)

STATES = Sheet(
    "states",
    "The condition states of an asset, the best one first and the worst one last.",
    (
        Column("state", "A short name for the state.", required=True),
        Column("description", "How an inspector tells this state from the others."),
        Column("label", "What reports call it, such as '4 or worse'. Blank: its name.", since=2),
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
            "mean_time (default): the years it takes on average. proportion: how many move. "
            "rate: moves a year.",
            choices=KINDS,
        ),
        VALUE,
        ITEM,
        Column("out_of", "For a proportion: the number of assets asked about. Default 1."),
        Column("over", "For a proportion: the years within which they move. Default one step."),
        Column(
            "phases",
            "With the same mean, more phases narrow the time in the state. Default 1: a move is as "
            "likely in the first year as in any other.",
            since=2,
        ),
    ),
    quantiles=True,
)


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
        return self.built_as(UncertainChain, shares)

    def built_as(self, kind: type[Built], shares: ArrayLike | None) -> Built | None:
        """As `chain`, for that class or one derived from it."""
        if self.transitions is None:
            return None
        step, clock = self.settings.step, self.settings.clock
        given = None if shares is None else np.asarray(shares, dtype=float)
        try:
            return kind(self.states, self.transitions, step, clock, self.covariates, given)
        except ModelError as error:
            _report_for_class(self.table, error)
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


def read_state_labels(study: Study) -> dict[str, str]:
    """What reports call each state."""
    table = study.table(STATES)
    labels = {
        state: label or state
        for state, label in zip(table.text("state"), table.text("label"), strict=True)
    }
    seen = [*labels.values()]
    for row, label in enumerate(seen):
        if label in seen[:row]:
            table.error(row, "label", f"Two states are called '{label}'.", "Rename one of them.")
    return labels


def read_moves(study: Study, states: Sequence[str]) -> dict[str, list[tuple[str, str]]]:
    """The moves (from, to) that each class's rows name, with or without values."""
    table = study.table(TRANSITIONS)
    moves: dict[str, list[tuple[str, str]]] = {}
    for name, move in zip(table.text("class"), read_ends(table, states), strict=True):
        if name and all(move) and move not in moves.setdefault(name, []):
            moves[name].append(move)
    return moves


def read_transitions(
    study: Study, elicited: Elicited, states: Sequence[str], covariates: Levels
) -> dict[str, ClassRows]:
    """The rows of each class, in the order of the sheet. covariates: the levels of each."""
    table = study.require(TRANSITIONS, "it says how fast each class of asset deteriorates")
    rows = read_rows(table, study.settings, elicited, states, covariates)
    members: dict[str, list[int]] = {}
    for at, name in enumerate(table.text("class")):
        members.setdefault(name, []).append(at)
    # A row with a blank or misspelt class may be the one that another class seems to lack.
    strays = members.pop("", [])
    misspelt = _misspelt_classes(table, members, rows, states)
    table.warn_of_twins("class", [name for name in members if name not in misspelt])
    strays += [at for name in misspelt for at in members[name]]
    unplaced = [Row(rows[at].source, rows[at].target) for at in strays]
    classes = {}
    for name, places in members.items():
        readable = {at: transition for at in places if (transition := rows[at].transition)}
        transitions = tuple(readable.values())
        named = {covariate for transition in transitions for covariate in transition.given}
        levels = {key: tuple(each) for key, each in covariates.items() if key in named}
        is_sound = bool(readable) and name not in misspelt
        if is_sound:
            unread = unplaced + [rows[at] for at in places if at not in readable]
            is_sound = _check_layout(table.take([*readable]), states, transitions, levels, unread)
        is_sound &= all(rows[at].is_sound for at in places)
        sound = transitions if is_sound else None
        classes[name] = ClassRows(table.take(places), tuple(states), study.settings, levels, sound)
    return classes


def _misspelt_classes(
    table: Table, members: Mapping[str, list[int]], rows: Sequence[Row], states: Sequence[str]
) -> list[str]:
    """Report classes too small to be whole, whose rows are ones that a like-named class lacks."""
    stated = {
        name: {
            (t.source, t.target, frozenset(t.given.items()), t.kind)
            for at in places
            if (t := rows[at].transition)
        }
        for name, places in members.items()
    }
    misspelt: list[str] = []
    for name, places in reversed([*members.items()]):
        if not stated[name] or len({key[0] for key in stated[name]}) >= len(states) - 1:
            continue
        lacking = [
            other
            for other in members
            if other not in misspelt and len(members[other]) >= len(places)
            if stated[other].isdisjoint(stated[name])
        ]
        if meant := closest(name, lacking, cutoff=0.7):
            what = f"The class '{name}' has only rows that the class '{meant}' lacks."
            table.error(places[0], "class", what, f"Did you mean '{meant}'?")
            misspelt.append(name)
    return misspelt


def _check_layout(
    table: Table,
    states: Sequence[str],
    transitions: Sequence[Transition],
    covariates: Levels,
    unread: Sequence[Row],
) -> bool:
    """Report what keeps a class's rows from making a chain. True if nothing does.

    A fault that may only come from an `unread` row is not reported a second time.
    """
    try:
        faults = lay_out(states, transitions, combinations(covariates)).faults
    except ModelError as error:
        faults = {None: error}
    for move, fault in faults.items():
        if not any(move is None or row.may_be(*move) for row in unread):
            _report_for_class(table, fault)
    return not faults


def _report_for_class(table: Table, error: ModelError) -> None:
    """Report an error of a class at its culprit rows, or else at the class's first row."""
    what = f"Class '{table.text('class')[0]}': {error.what[0].lower()}{error.what[1:]}"
    column = "from" if error.culprits else "class"
    table.report_error(ModelError(what, error.remedy, error.culprits or [0]), column)
