"""Groups of items that are the parts of a total, and whether an expert's answers add up."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from elicit import Total
from markov.common.arrays import FloatArray
from markov.common.messages import quoted
from questionnaires.problems import Place, Problems
from questionnaires.sheets.panel.items import is_in_percent
from questionnaires.tables.headers import level_label
from questionnaires.tables.numerals import is_percentage
from questionnaires.tables.table import Table

TOLERANCE = 0.0101
"""The share of the total by which a sum may miss it: three times 33 pass for 100."""


def read_totals(items: Table, in_use: Collection[str]) -> list[Total]:
    """The totals on the sheet `items`. One that is wrong, or has lost a part, is reported."""
    ids, totals = items.text("item"), items.numbers("total", positive=True)
    for row, (cell, unit) in enumerate(zip(items.cells("total"), items.text("unit"), strict=True)):
        if is_percentage(cell) and is_in_percent(unit):
            totals[row] *= 100
    members = defaultdict(list)
    for row, name in enumerate(items.spelt_alike("group")):
        if name and ids[row]:
            members[name].append(row)
        elif totals[row] > 0:
            remedy = "Give the items that add up one name in the column 'group'."
            items.error(row, "total", "This total belongs to no group.", remedy)
    groups = (_total(items, name, rows, totals, in_use) for name, rows in members.items())
    return [group for group in groups if group]


def summed_levels(levels: Sequence[float]) -> tuple[int, int]:
    """The positions of the quantiles whose sums must not lie above, and below, the total.

    The medians must add up to it. Where none are asked, the outer quantiles must enclose it.
    """
    return (levels.index(0.5),) * 2 if 0.5 in levels else (0, len(levels) - 1)


def check_sum(
    total: Total,
    expert: str,
    quantiles: FloatArray,
    levels: Sequence[float],
    place: Place,
    problems: Problems,
) -> None:
    """Warn if an expert's quantiles (the total's items, levels) do not add up."""
    low, high = summed_levels(levels)
    sums = quantiles.sum(axis=0)
    is_above = sums[low] > total.total * (1 + TOLERANCE)
    if is_above or sums[high] < total.total * (1 - TOLERANCE):
        at = low if is_above else high
        what = (
            f"The {level_label(levels[at])} quantiles of '{expert}' for {quoted(total.items)} add "
            f"up to {sums[at]:.6g}, but the total of '{total.name}' is {total.total:g}."
        )
        problems.warn(place, what, "They are kept as they are: ask the expert what was meant.")


def _total(
    items: Table, name: str, rows: list[int], totals: FloatArray, in_use: Collection[str]
) -> Total | None:
    ids = list(dict.fromkeys(items.take(rows).text("item")))
    stated = [row for row in rows if not np.isnan(totals[row])]
    if not stated:
        what = f"The group '{name}' has no total, so its answers need not add up."
        items.warn(rows[0], "group", what, "If they must, fill in 'total'.")
    elif other := next((row for row in stated if totals[row] != totals[stated[0]]), None):
        what = (
            f"The total of '{name}' is {totals[other]:g} here, but {totals[stated[0]]:g} "
            f"at {items.place(stated[0], 'total').cell}."
        )
        items.error(other, "total", what, "Make them agree, or give it once.")
    elif len(ids) < 2:
        remedy = "Give its name to all the items that add up."
        items.error(rows[0], "group", f"The group '{name}' has only this item.", remedy)
    elif unused := [item for item in ids if item not in in_use]:
        if len(unused) < len(ids):
            what = f"Without {quoted(unused)}, the group '{name}' need not add up to its total."
            items.warn(rows[0], "group", what)
    else:
        return Total(name, ids, totals[stated[0]])
    return None
