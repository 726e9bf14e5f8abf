"""From the numbers in a row of answers to checked quantiles, whichever way they were asked."""

from collections.abc import Sequence

import numpy as np

from elicit import Item
from markov.common.arrays import BoolArray, FloatArray
from questionnaires.sheets.values.quantile_checks import check_quantiles, out_of_range
from questionnaires.tables.answers.steps import BEST, CONFIDENCE, HIGHEST, LOWEST, STEPS
from questionnaires.tables.headers import level_label
from questionnaires.tables.numerals import is_percentage
from questionnaires.tables.table import Table

USUAL_LEVELS = (0.05, 0.5, 0.95)
RANGE = (LOWEST, BEST, HIGHEST)
LEAST_CONFIDENCE = 0.1
"""Up to this, a confidence is more likely a point on a scale of 1 to 10 than a percentage."""


def levels_of(answers: Table) -> tuple[float, ...]:
    """The levels in the header, or the usual ones for a table of four-step answers alone."""
    return answers.levels or (USUAL_LEVELS if answers.has(CONFIDENCE) else ())


def value_columns(answers: Table) -> list[str]:
    """The columns whose numbers are in the item's unit: the quantiles, then a four-step range."""
    labels = [level_label(level) for level in answers.levels]
    return labels + list(RANGE) if answers.has(CONFIDENCE) else labels


def checked_quantiles(
    answers: Table, stated: FloatArray, items: Sequence[Item], levels: Sequence[float]
) -> FloatArray:
    """The quantiles (rows, levels), with NaN for a blank. What is wrong is reported.

    stated: (rows, value columns) in the units of `items`, which has an item for each row.
    levels: those of the table, or any if it has only four-step answers.
    """
    count = len(answers.levels)
    quantiles = np.full((len(answers), len(levels)), np.nan)
    quantiles[:, :count] = stated[:, :count]
    lower, upper = np.array([item.bounds for item in items]).reshape(-1, 2).T
    is_plain = (np.diff(np.column_stack([lower, stated[:, :count], upper])) > 0).all(axis=1)
    for row in np.flatnonzero(~is_plain & ~np.isnan(quantiles).all(axis=1)).tolist():
        item = items[row]
        log = item.scale == "log"
        check_quantiles(answers, row, quantiles[row], log=log, lower=item.lower, upper=item.upper)
    if not answers.has(CONFIDENCE):
        return quantiles
    confidence = _confidence(answers)
    for row in np.flatnonzero(_filled(answers, STEPS).any(axis=0)).tolist():
        values = stated[row, count:]
        if not np.isnan(quantiles[row]).all():
            what = "This row has quantiles as well as a four-step answer: the quantiles count."
            answers.warn(row, LOWEST, what, "Clear those that should not.")
        elif _is_sound_range(answers, row, values, items[row]) and confidence[row] > 0:
            stretched = four_step_quantiles(items[row], values, confidence[row], levels)
            quantiles[row] = stretched.clip(*items[row].bounds)
            _warn_of_certainty(answers, row, values, stretched, items[row])
    return quantiles


def four_step_quantiles(
    item: Item, values: FloatArray, confidence: float, levels: Sequence[float]
) -> FloatArray:
    """With the best guess as the median, each bound's distance from it is stretched in proportion.

    values: lowest, best and highest. An item on the log scale is stretched in logarithms.

    >>> four_step_quantiles(Item("x"), np.array([10, 18, 30]), 0.8, [0.05, 0.5, 0.95]).tolist()
    [9.0, 18.0, 31.5]
    """
    lowest, best, highest = item.to_scale(values)
    share = np.round((2 * np.array(levels) - 1) / confidence, 14)
    points = best + share * np.where(share < 0, best - lowest, highest - best)
    # A bound that needs no stretching keeps its last digit, for it may equal the realization.
    points = np.select([share == -1, share == 1], [lowest, highest], points)
    return item.from_scale(points, values)


def warn_of_blanks(answers: Table, items: Sequence[Item]) -> None:
    """An answer that lacks a number is no answer."""
    labels = [level_label(level) for level in answers.levels]
    for columns, kind in ((labels, "The {} quantile"), (STEPS, "The step '{}'")):
        filled = _filled(answers, columns)
        for row in np.flatnonzero(filled.any(axis=0) & ~filled.all(axis=0)).tolist():
            blank = columns[np.argmin(filled[:, row])]
            what = f"{kind} is blank, so this answer to '{{}}' is left out."
            answers.warn(row, blank, what.format(blank, items[row].id), "Ask the expert for it.")


def _filled(answers: Table, columns: Sequence[str]) -> BoolArray:
    """(columns, rows)."""
    filled = [answers.filled(column) for column in columns]
    return np.array(filled, dtype=bool).reshape(len(columns), len(answers))


def _confidence(answers: Table) -> FloatArray:
    """As a share. `80`, `80%` and `0.8` agree; NaN for a blank, and for a wrong one."""
    numbers = answers.numbers(CONFIDENCE, positive=True, maximum=100)
    is_plain = np.array([not is_percentage(cell) for cell in answers.cells(CONFIDENCE)], dtype=bool)
    # Among percentages, a plain 1 is one percent.
    in_percent = is_plain & ((numbers > 1) | ((numbers == 1) & (numbers[is_plain] > 1).any()))
    shares = np.where(in_percent, numbers / 100, numbers)
    for row in np.flatnonzero((shares < 0.5) | (shares > 1)).tolist():
        what = f"The confidence is {100 * shares[row]:g}%"
        if LEAST_CONFIDENCE < shares[row] < 0.5:
            what += f", which widens the range {0.9 / shares[row]:.1f} times for 5% and 95%."
            answers.warn(row, CONFIDENCE, what, "Ask for a range with a confidence of 50% or more.")
        else:
            remedy = "Give the chance that the range holds the truth, from 50 to 100."
            answers.error(row, CONFIDENCE, f"{what}.", remedy)
            shares[row] = np.nan
    return shares


def _is_sound_range(answers: Table, row: int, values: FloatArray, item: Item) -> bool:
    errors_before = answers.problems.count
    for step, value in zip(RANGE, values.tolist(), strict=True):
        if wrong := out_of_range(value, item.scale == "log", item.lower, item.upper):
            answers.error(row, step, f"The {step} value {wrong[0]}", wrong[1])
    if (values < np.fmax.accumulate(values)).any():
        lowest, best, highest = (f"{value:g}".replace("nan", "blank") for value in values)
        what = f"The values are out of order: lowest {lowest}, best {best}, highest {highest}."
        remedy = "The best guess lies between the others. Check what was meant."
        answers.error(row, BEST, what, remedy)
        return False
    is_positive = item.scale != "log" or bool((values > 0).all())
    return is_positive and not np.isnan(values).any() and answers.problems.count == errors_before


def _warn_of_certainty(
    answers: Table, row: int, values: FloatArray, stretched: FloatArray, item: Item
) -> None:
    lower, upper = item.bounds
    if stretched[0] <= lower or stretched[-1] >= upper:
        step, bound = (LOWEST, lower) if stretched[0] <= lower else (HIGHEST, upper)
        what = f"Stretched to quantiles, this range reaches the bound {bound:g}, and stops there."
        answers.warn(row, step, what)
    elif (np.diff(values) == 0).any():
        what = f"The best guess of {values[1]:g} is an end of its range; they are moved apart."
        answers.warn(row, BEST, what, "Check the answer: it claims certainty.")
