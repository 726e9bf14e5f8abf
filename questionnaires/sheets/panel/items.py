"""What a study says of each item, on the sheet `items` or beside the answers."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from elicit import Item
from markov.common.arrays import FloatArray, IntArray
from questionnaires.cells import shown
from questionnaires.sheets.panel.missing_codes import without_missing_codes
from questionnaires.sheets.panel.quantiles import value_columns
from questionnaires.sheets.panel.roster import Roster
from questionnaires.sheets.values.quantile_checks import out_of_range
from questionnaires.tables.numerals import is_percentage
from questionnaires.tables.table import Table

_NUMBERS = ("realization", "lower", "upper")
_UNBOUNDED = {
    "lower": re.compile("[-\u2212](inf(inity)?|\u221e)", re.IGNORECASE),
    "upper": re.compile("[+]?(inf(inity)?|\u221e)", re.IGNORECASE),
}
_PERCENT_UNIT = re.compile(r"%|\b(per ?cent|pct|procent|prozent)", re.IGNORECASE)


@dataclass(frozen=True)
class _Stated:
    """A detail of an item, and the cell that gives it."""

    value: Any
    table: Table
    row: int


def describe_items(
    roster: Roster, answers: Table, item_of: IntArray
) -> tuple[list[Item], FloatArray]:
    """The items in use, and the answers' numbers (rows, value columns) in their units.

    item_of: (rows,) each answer's position in the roster. A wrong detail is reported and left out.
    """
    owners = [(roster.rows, np.arange(len(roster.rows))), (answers, item_of)]
    details: list[dict[str, _Stated]] = [{} for _ in roster.ids]
    for table, owner in owners:
        _note(details, "question", table, owner, table.text("question"))
        _note(details, "unit", table, owner, table.text("unit"))
        _note(details, "scale", table, owner, table.choice("scale"))
    units = [str(item["unit"].value) if "unit" in item else "" for item in details]
    labels = value_columns(answers)
    columns = [(table, owner, name) for table, owner in owners for name in _NUMBERS]
    answered = [(answers, item_of, label) for label in labels]
    numbers = _in_units(columns + answered, roster.ids, units, np.zeros(len(units)))
    for (table, owner, name), values in zip(columns, numbers, strict=False):
        if name == "realization":
            values = without_missing_codes(table, [name], values[:, None])[:, 0]
        _note(details, name, table, owner, values.tolist())
    stated = np.array(numbers[len(columns) :]).reshape(len(labels), len(answers)).T
    count = len(answers.levels)
    for part in (slice(0, count), slice(count, None)):
        stated[:, part] = without_missing_codes(answers, labels[part], stated[:, part])
    return list(map(_item, roster.ids, roster.numbers, details)), stated


def in_item_units(answers: Table, items: Sequence[Item], item_of: IntArray) -> FloatArray:
    """The numbers (rows, value columns) of answers to known items, in the items' units.

    item_of: (rows,) each answer's position in `items`.
    """
    stated = [[item.realization, item.lower, item.upper] for item in items]
    largest = np.array([max(abs(number or 0.0) for number in numbers) for numbers in stated])
    columns = [(answers, item_of, name) for name in value_columns(answers)]
    ids, units = [item.id for item in items], [item.unit for item in items]
    return np.array(_in_units(columns, ids, units, largest)).reshape(len(columns), len(answers)).T


def is_in_percent(unit: str) -> bool:
    """Whether an item's unit makes `5%` the number 5."""
    return bool(_PERCENT_UNIT.search(unit))


def _note(
    details: list[dict[str, _Stated]], name: str, table: Table, owner: IntArray, values: list[Any]
) -> None:
    """Keep the first statement of a detail, and report later ones that differ."""
    for row, value in enumerate(values):
        if value == "" or value != value:
            continue
        first = details[owner[row]].setdefault(name, _Stated(value, table, row))
        if value == first.value or name == "question":
            continue
        there = first.table.place(first.row, name)
        what = (
            f"This item's {name} is '{value}' here, but '{first.value}' "
            f"at {there.cell if first.table is table else there}."
        )
        if name == "unit":
            table.warn(row, name, what, "Nothing is converted: give all answers in one unit.")
        elif name in ("lower", "upper"):
            remedy = f"'{name}' bounds the item for everyone. Head a quantile by its level, as 5%."
            table.error(row, name, what, remedy)
        else:
            table.error(row, name, what, "Make them agree, or give it once.")


def _in_units(
    columns: list[tuple[Table, IntArray, str]], ids: list[str], units: list[str], plain: FloatArray
) -> list[FloatArray]:
    """Each column's numbers. `5%` is 5 where the unit is percent, and 0.05 elsewhere.

    A percentage is refused where the item's plain numbers suggest the other reading.
    plain: (items,) the largest plain number of each item outside these columns.
    """
    in_points = np.array([is_in_percent(unit) for unit in units], dtype=bool)
    numbers = [_numbers(table, name) for table, _, name in columns]
    marked = [
        np.array([is_percentage(cell) for cell in table.cells(name)], dtype=bool)
        for table, _, name in columns
    ]
    plain, percent = plain.copy(), np.zeros(len(ids))
    for (_, owner, _), values, is_marked in zip(columns, numbers, marked, strict=True):
        np.fmax.at(plain, owner[~is_marked], np.abs(values[~is_marked]))
        np.fmax.at(percent, owner[is_marked], np.abs(values[is_marked]))
    like_shares = (plain > 0) & (plain <= 1) & (percent > 0.02)
    like_points = (plain > 2) & (percent > 0) & (percent <= 1)
    unclear = np.where(in_points, like_shares, like_points)
    for (table, owner, name), values, is_marked in zip(columns, numbers, marked, strict=True):
        for row in np.flatnonzero(is_marked & unclear[owner] & ~np.isnan(values)).tolist():
            table.error(
                row,
                name,
                f"{100 * values[row]:g}% can mean {100 * values[row]:g} or {values[row]:g}: "
                f"the plain numbers of '{ids[owner[row]]}' go up to {plain[owner[row]]:g}.",
                "Write all numbers of this item alike, with or without a percent sign.",
            )
            values[row] = math.nan
        scaled = is_marked & in_points[owner]
        # Multiplying would turn 7% into 7.000000000000001, which a realization of 7 is not.
        values[scaled] = [float(f"{100 * value:.15g}") for value in values[scaled]]
    return numbers


def _numbers(table: Table, name: str) -> FloatArray:
    """A column's numbers. An infinite bound is no bound."""
    if name not in _UNBOUNDED:
        return table.numbers(name)
    is_finite = [not _UNBOUNDED[name].fullmatch(shown(cell)) for cell in table.cells(name)]
    numbers = np.full(len(table), math.nan)
    numbers[is_finite] = table.take(is_finite).numbers(name)
    return numbers


def _item(name: str, number: int | None, details: dict[str, _Stated]) -> Item:
    stated = {key: detail.value for key, detail in details.items()}

    def refuse(key: str, what: str, remedy: str) -> None:
        details[key].table.error(details[key].row, key, what, remedy)
        del stated[key]

    log = stated.get("scale") == "log"
    if "upper" in stated and (wrong := out_of_range(stated["upper"] or 1, log, None, None)):
        refuse("upper", f"The upper bound {wrong[0]}", wrong[1])
    if stated.get("lower", -math.inf) >= stated.get("upper", math.inf):
        what = f"The bounds leave no room: {stated['lower']:g} to {stated['upper']:g}."
        refuse("upper", what, "Put the lower bound below the upper one.")
    if "realization" in stated:
        bounds = stated.get("lower"), stated.get("upper")
        if wrong := out_of_range(stated["realization"], log, *bounds):
            refuse("realization", f"The realization {wrong[0]}", wrong[1])
    return Item(name, number=number, **stated)
