"""The one way in which a row gives a number or an uncertain value."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import elicit
from markov.common.arrays import BoolArray
from markov.common.errors import ModelError
from markov.common.uncertain import Uncertain, Value
from questionnaires.sheets.values.distributions import FAMILIES, from_moments
from questionnaires.sheets.values.quantile_checks import check_quantiles
from questionnaires.tables.headers import level_label
from questionnaires.tables.schema import Column
from questionnaires.tables.table import Table

VALUE = Column("value", "A number, where the value is known.")
ITEM = Column("item", "The id of the elicited item that gives the value.", refers_to="items")
DISTRIBUTION = Column(
    "distribution", "The family of an uncertain value; give its mean and sd.", choices=(*FAMILIES,)
)
MEAN = Column("mean", "The mean of the distribution.")
SD = Column(
    "sd", "The standard deviation of the distribution.", aliases=("std", "standard deviation")
)
SCALE = Column("scale", "How quantiles are joined. Default uniform.", choices=("uniform", "log"))

_WAYS = {
    "value": "a number under 'value'",
    "item": "an elicited 'item'",
    "quantiles": "quantile columns such as 5%, 50% and 95%",
    "distribution": "a 'distribution' with its 'mean' and 'sd'",
}


@dataclass(frozen=True)
class Elicited:
    """A panel's items and their pooled distributions, by id.

    `maker` is None where there is no panel, or where the panel has errors.
    totals: for each total, the correlations of its items' normal scores in joint draws.
    """

    items: Mapping[str, elicit.Item] = field(default_factory=dict)
    maker: Mapping[str, Uncertain] | None = None
    totals: Mapping[str, pd.DataFrame] = field(default_factory=dict)


def read_values(
    table: Table,
    elicited: Elicited,
    *,
    log: bool | Sequence[bool] = False,
    overshoot: float = 0.1,
    required: bool = True,
) -> list[Value | None]:
    """Each row's value; None where it is blank, or wrong and reported.

    A row fills exactly one of `value`, `item`, the quantile columns, or `distribution` with
    `mean` and `sd`, as far as its sheet declares them. `log` and `overshoot` say how quantiles
    become a distribution.
    """
    ways = _ways_filled(table)
    count = np.sum(list(ways.values()), axis=0)
    for row in np.flatnonzero((count > 1) | ((count == 0) & required)):
        _report_not_one_way(table, int(row), ways)
    on_log_scale = np.broadcast_to(log, len(table))
    values: list[Value | None] = [None] * len(table)
    for way, filled in ways.items():
        rows = np.flatnonzero(filled & (count == 1))
        part = table.take(rows)
        read: Sequence[Value | None]
        if way == "value":
            read = [None if math.isnan(x) else x for x in part.numbers("value").tolist()]
        elif way == "item":
            read = _pooled(part, elicited)
        elif way == "quantiles":
            read = _from_quantiles(part, on_log_scale[rows], overshoot)
        else:
            read = _from_moments(part)
        for at, value in zip(rows, read, strict=True):
            values[at] = value
    return values


def has_values(table: Table) -> bool:
    """Whether any row gives a value, in whichever way."""
    return any(filled.any() for filled in _ways_filled(table).values())


def _ways_filled(table: Table) -> dict[str, BoolArray]:
    """For each way that the sheet offers, the rows that use it."""
    offered = {column.name for column in table.sheet.columns}
    if table.sheet.quantiles:
        offered.add("quantiles")
    columns = {
        "value": ["value"],
        "item": ["item"],
        "quantiles": [level_label(level) for level in table.levels],
        "distribution": ["distribution", "mean", "sd"],
    }
    none = np.zeros(len(table), dtype=bool)
    return {
        way: np.any([none, *map(table.filled, names)], axis=0)
        for way, names in columns.items()
        if way in offered
    }


def _report_not_one_way(table: Table, row: int, ways: Mapping[str, BoolArray]) -> None:
    if used := [way for way, filled in ways.items() if filled[row]]:
        what = f"This row gives its value in more than one way: {' and '.join(used)}."
        table.error(row, used[0], what, "Keep one, and clear the other cells.")
    else:
        remedy = f"Give {', or '.join(_WAYS[way] for way in ways)}."
        table.error(row, next(iter(ways)), "This row has no value.", remedy)


def _pooled(table: Table, elicited: Elicited) -> list[Uncertain | None]:
    known = list(dict.fromkeys([*elicited.items, *(elicited.maker or ())]))
    positions = table.lookup("item", known, "elicited item")
    pooled: list[Uncertain | None] = [None] * len(table)
    for row in np.flatnonzero(positions >= 0).tolist():
        item = known[positions[row]]
        if elicited.maker is not None and item in elicited.maker:
            pooled[row] = elicited.maker[item]
        elif elicited.maker is not None:
            table.error(
                row,
                "item",
                f"No expert with weight has answered the item '{item}'.",
                "Collect an answer, or choose another decision_maker in the settings.",
            )
        elif not table.problems.count:
            table.problems.await_answers(
                table.place(row, "item"),
                f"The item '{item}' has no answers yet.",
                "Collect the experts' answers into the sheet 'answers', or type a value here.",
            )
    return pooled


def _from_quantiles(table: Table, log: BoolArray, overshoot: float) -> list[Uncertain | None]:
    levels, values = table.quantiles()
    typed = np.sum([table.filled(level_label(level)) for level in levels], axis=0)
    distributions: list[Uncertain | None] = [None] * len(table)
    for row, quantiles in enumerate(values):
        given = ~np.isnan(quantiles)
        if given.sum() < typed[row]:
            continue
        if given.sum() < np.clip(len(levels), 2, 3) or np.ptp(quantiles[given]) == 0:
            table.error(
                row,
                level_label(levels[np.argmin(given)]),
                "These quantiles do not describe a spread.",
                "Give a low, a middle and a high quantile, or a known number under 'value'.",
            )
        elif check_quantiles(table, row, quantiles, log=log[row]):
            with warnings.catch_warnings():
                # A tie has just been reported, with its cell.
                warnings.simplefilter("ignore", elicit.PanelWarning)
                distributions[row] = elicit.Distribution.from_quantiles(
                    levels[given], quantiles[given], "log" if log[row] else "uniform", overshoot
                )
    return distributions


def _from_moments(table: Table) -> list[Uncertain | None]:
    families = table.choice("distribution", choices=DISTRIBUTION.choices)
    means, sds = table.numbers("mean"), table.numbers("sd", positive=True)
    filled = {name: table.filled(name) for name in ("distribution", "mean", "sd")}
    distributions: list[Uncertain | None] = [None] * len(table)
    for row, (family, mean, sd) in enumerate(
        zip(families, means.tolist(), sds.tolist(), strict=True)
    ):
        blank = [name for name in filled if not filled[name][row]]
        if family == "exponential" and blank == ["sd"] and mean > 0:
            blank, sd = [], mean
        if blank:
            remedy = "Give the 'distribution', its 'mean' and its 'sd'."
            table.error(row, blank[0], f"The '{blank[0]}' is blank.", remedy)
        elif family and not math.isnan(mean + sd):
            if family == "exponential" and not math.isclose(mean, sd):
                what = f"With this sd the exponential distribution starts at {mean - sd:g}."
                table.warn(row, "sd", what, "Leave the sd blank to let it start at 0.")
            try:
                distributions[row] = from_moments(family, mean, sd)
            except ModelError as error:
                table.error(row, "mean", error.what, error.remedy)
    return distributions
