"""Checks on the quantiles in a row, be it an expert's answer or a value typed in a model."""

import math

import numpy as np

from markov.common.arrays import FloatArray
from questionnaires.tables.headers import level_label
from questionnaires.tables.table import Table


def check_quantiles(
    table: Table,
    row: int,
    values: FloatArray,
    *,
    log: bool = False,
    lower: float | None = None,
    upper: float | None = None,
) -> bool:
    """Report what is wrong with a row's quantiles, NaN being blank. True if they can be used.

    values: (levels,) in the order of the table's levels.
    """
    given = [
        (level_label(level), float(value))
        for level, value in zip(table.levels, values, strict=True)
        if not math.isnan(value)
    ]
    is_usable = True
    for label, value in given:
        if complaint := out_of_range(value, log, lower, upper):
            table.error(row, label, f"The {label} quantile {complaint[0]}", complaint[1])
            is_usable = False
    steps = np.diff([value for _, value in given])
    if (steps < 0).any():
        at = int(np.argmax(steps < 0))
        (low_label, low), (high_label, high) = given[at : at + 2]
        table.error(
            row,
            high_label,
            f"The quantiles are out of order: {high_label} is {high:g}, below the {low:g} "
            f"of {low_label}.",
            "They must rise from the lowest percentage to the highest. Check what was meant.",
        )
        return False
    if is_usable:
        _warn_of_ties(table, row, given, (lower, upper))
    return is_usable


def out_of_range(
    value: float, log: bool, lower: float | None, upper: float | None
) -> tuple[str, str] | None:
    """What is wrong with a value on its scale and within its bounds, and the remedy."""
    if log and value <= 0:
        remedy = "Give a number above 0, or use a uniform scale."
        return f"is {value:g}, which a log scale cannot hold.", remedy
    remedy = "Correct the number or the bound."
    if lower is not None and value < lower:
        return f"is {value:g}, below the lower bound of {lower:g}.", remedy
    if upper is not None and value > upper:
        return f"is {value:g}, above the upper bound of {upper:g}.", remedy
    return None


def _warn_of_ties(
    table: Table, row: int, given: list[tuple[str, float]], bounds: tuple[float | None, ...]
) -> None:
    remedy = "Check the answer: it claims certainty."
    for at, (label, value) in enumerate(given):
        if at and value == given[at - 1][1]:
            what = f"The {given[at - 1][0]} and {label} quantiles are both {value:g}"
            table.warn(row, label, f"{what}; they are moved slightly apart.", remedy)
            return
        if value in bounds:
            what = f"The {label} quantile lies on the bound {value:g}"
            table.warn(row, label, f"{what}; it is moved slightly inside.", remedy)
            return
