"""One row of the `transitions` sheet: its states, conditions, value and time base."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from markov.assembly.structure import check_names
from markov.common.errors import ModelError
from markov.transition import Transition
from questionnaires.settings import Settings
from questionnaires.sheets.values.given import Levels, read_given
from questionnaires.sheets.values.uncertain import Elicited, read_values
from questionnaires.tables.headers import level_label
from questionnaires.tables.table import Table

_NOT_YEARS = re.compile(r"\b(hour|day|week|month|decade)s?\b", re.IGNORECASE)


class Row(NamedTuple):
    """What could be read of a row. Whatever could not has been reported.

    source, target: blank where wrong.
    transition: None if it is not known what the row is about. If only its value is wrong, it holds
        a stand-in, so that the class can still be checked for missing and double rows.
    """

    source: str
    target: str
    transition: Transition | None = None
    is_sound: bool = False

    def may_be(self, source: str, target: str) -> bool:
        """Whether the row could not be read, and may have been meant for this move."""
        return not self.transition and self.source in ("", source) and self.target in ("", target)


def read_ends(table: Table, states: Sequence[str]) -> list[tuple[str, str]]:
    """Each row's `from` and `to`; blank where wrong."""
    if not states:
        return [("", "")] * len(table)
    sources, targets = table.lookup("from", states, "state"), table.lookup("to", states, "state")
    for row in np.flatnonzero((sources == targets) & (sources >= 0)).tolist():
        what = f"This row leads from '{states[sources[row]]}' to itself."
        remedy = "Correct the state, or delete the row: the chance to stay follows from the moves."
        table.error(row, "to", what, remedy)
        sources[row] = targets[row] = -1
    names = [*states, ""]
    return [(names[source], names[target]) for source, target in zip(sources, targets, strict=True)]


def read_rows(
    table: Table, settings: Settings, elicited: Elicited, states: Sequence[str], covariates: Levels
) -> list[Row]:
    """Every row, checked by itself."""
    rows = [Row(*ends) for ends in read_ends(table, states)]
    conditions = read_given(table, covariates)
    has_given = table.filled("given")
    kinds = np.where(table.filled("kind"), table.choice("kind"), "mean_time").tolist()
    log = [kind != "proportion" for kind in kinds]
    values = read_values(table, elicited, log=log, overshoot=settings.overshoot)
    bases, phases = _time_bases(table, kinds), _phases(table)
    items, columns = table.spelt_as("item", [*elicited.items]), _value_columns(table)
    for at, (row, kind, given) in enumerate(zip(rows, kinds, conditions, strict=True)):
        if not (row.source and row.target and kind) or (has_given[at] and not given):
            continue
        value = values[at] if bases[at] else None
        out_of, over = bases[at] or (1.0, None)
        stated = 1.0 if value is None else value
        transition = Transition(
            row.source, row.target, stated, kind, given, out_of, over, items[at] or None
        )
        if not _passes(table, at, "given", partial(check_names, transition, states, covariates)):
            continue
        rows[at] = row._replace(transition=transition)
        if value is None:
            continue
        try:
            transition = replace(transition, phases=phases[at])
        except ModelError as error:
            table.error(at, "phases", error.what, error.remedy)
            continue
        check = partial(transition.check, settings.step, settings.clock)
        if _passes(table, at, columns[at], check):
            rows[at] = row._replace(transition=transition, is_sound=True)
            if doubt := _doubt(transition, settings, elicited):
                table.warn(at, columns[at], *doubt)
    return rows


def _passes(table: Table, row: int, column: str, check: Callable[[], object]) -> bool:
    """Whether a model's check finds nothing. What it finds is reported at this cell."""
    try:
        check()
    except ModelError as error:
        table.error(row, column, error.what, error.remedy)
        return False
    return True


def _phases(table: Table) -> list[Any]:
    """Each row's phases, left as they are if they are no whole number, for the model to refuse."""
    numbers = table.numbers("phases", default=1).tolist()
    return [int(number) if number.is_integer() else number for number in numbers]


def _time_bases(table: Table, kinds: Sequence[str]) -> list[tuple[float, float | None] | None]:
    """Each row's `out_of` and `over`; None where they are wrong."""
    numbers = {column: table.numbers(column, positive=True) for column in ("out_of", "over")}
    bases: list[tuple[float, float | None] | None] = [
        (1.0 if math.isnan(out_of) else out_of, None if math.isnan(over) else over)
        for out_of, over in zip(*(each.tolist() for each in numbers.values()), strict=True)
    ]
    has_kind = table.filled("kind")
    for column, typed in numbers.items():
        for row in np.flatnonzero(table.filled(column)).tolist():
            what = f"'{column}' belongs to a proportion, but this row is a mean time"
            if math.isnan(typed[row]):
                bases[row] = None
            elif not has_kind[row]:
                remedy = "Set the 'kind' to proportion, or clear this cell."
                table.error(row, column, f"{what}, since its 'kind' is blank.", remedy)
                bases[row] = None
            elif kinds[row] == "mean_time":
                table.warn(row, column, f"{what}; it is ignored.", "Check the 'kind'.")
    _refuse_percentages(table, kinds, bases)
    return bases


def _refuse_percentages(
    table: Table, kinds: Sequence[str], bases: list[tuple[float, float | None] | None]
) -> None:
    """A percentage reads as a fraction of one, so it is no time, and no count out of many."""
    for column in ("value", *map(level_label, table.levels)):
        for row, cell in enumerate(table.cells(column)):
            if not ((base := bases[row]) and isinstance(cell, str) and "%" in cell):
                continue
            if kinds[row] == "mean_time":
                what = f"'{cell}' is a percentage, but this row is a mean time."
                table.error(row, column, what, "Set the 'kind' to proportion, or give years.")
                bases[row] = None
            elif base[0] != 1:
                what = f"'{cell}' is a percentage, but the row counts out of {base[0]:g}."
                table.error(row, column, what, "Clear 'out_of', or give a count.")
                bases[row] = None


def _value_columns(table: Table) -> list[str]:
    """The column in which each row gives its value, or the middle of it."""
    middle = level_label(min(table.levels, key=lambda level: abs(level - 0.5), default=0.5))
    filled = [table.filled("value"), table.filled("item")]
    return np.select(filled, ["value", "item"], middle).tolist()


def _doubt(
    transition: Transition, settings: Settings, elicited: Elicited
) -> tuple[str, str] | None:
    """What deserves a look in a sound row, and the remedy."""
    if not transition.is_time:
        return None
    item = elicited.items.get(transition.label or "")
    if item and _NOT_YEARS.search(item.unit):
        return (
            f"The item '{transition.label}' is in '{item.unit}', but is taken to be in years.",
            "Ask for years, or keep every time in the study in that unit.",
        )
    is_short = transition.median < settings.step and settings.clock == "discrete"
    if is_short and transition.is_uncertain:
        return (
            f"The mean time from {transition} is {transition.median:g} at its median, below one "
            f"step of {settings.step:g}, and is raised to one step.",
            "Shorten the step, or set the clock to continuous.",
        )
    return None
