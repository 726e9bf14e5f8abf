"""Any table of answers as the plain one, with a row for each expert and item.

Every cell remembers where it stood, so that a message points at the user's own file.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from markov.common.arrays import FloatArray
from questionnaires.cells import Cell, CellError, cell_at, shown
from questionnaires.files.grid import Grid, column_cells
from questionnaires.problems import Problems
from questionnaires.tables.answers.records import Record, as_grid, record_of, with_rows
from questionnaires.tables.answers.steps import (
    BEST,
    FOUR_STEPS,
    HIGHEST,
    LOWEST,
    STEPS,
    step_of,
)
from questionnaires.tables.answers.web_forms import without_qualtrics_rows, without_quiz_columns
from questionnaires.tables.answers.wide import from_wide
from questionnaires.tables.answers.wide_headers import overlaid
from questionnaires.tables.data_rows import report_overflow
from questionnaires.tables.headers import column_positions, header_row, level_label, quantile_levels
from questionnaires.tables.numerals import as_number, decimal_marks
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.unused_columns import report_unused

ROUND = Column("round", "The round in which the answer was given. Blank: the first.")

_A_QUANTILE_A_ROW = (
    Column("level", "", aliases=("quantile", "percentile", "probability", "p", "q", "element")),
    Column("value", "", aliases=("answer", "estimate", "assessment")),
)
_ROUND = re.compile(r"(?:r|round)?[ _-]*([1-9]\d{0,8})(?:\.0)?", re.IGNORECASE | re.ASCII)


def one_answer_a_row(grid: Grid, sheet: Sheet, problems: Problems) -> tuple[Grid, Sheet]:
    """The grid in the sheet's own layout, and the sheet with the further columns that it fills.

    Those are the round and the four steps. They count only where the table shows that they are
    meant so, since a study may have had columns of its own under these names.
    """
    with_round = replace(sheet, columns=(*sheet.columns, ROUND))
    grid = without_quiz_columns(without_qualtrics_rows(grid, sheet, problems))
    grid = _rearranged(grid, with_round, problems)
    if (at := header_row(grid, sheet)) is None:
        return grid, sheet
    rounds = column_positions(grid.rows[at], with_round).get(ROUND.name, [])
    if len(rounds) == 1 and _holds_rounds(grid, at, rounds[0]):
        sheet = with_round
    titles = dict(enumerate(grid.rows[at]))
    levels = {n: level for n, level in enumerate(quantile_levels(grid.rows[at])) if level}
    steps = _worded_columns(grid.rows[at], levels)
    if _holds_four_steps(grid, at, steps, levels):
        titles |= {position: step for step, position in steps.items()}
        sheet = replace(sheet, columns=sheet.columns + FOUR_STEPS)
    elif len(levels) < 2:
        _refuse_words_without_levels(grid, at, steps, problems)
    elif BEST in steps and _is_the_median(grid, at, steps[BEST], levels):
        what = f"The column '{shown(titles[steps[BEST]])}' is read as the 50% quantile."
        problems.warn(grid.place(at, steps[BEST]), what, "Head it 50% to confirm that.")
        titles[steps[BEST]] = "50%"
    return with_rows(grid, {at: list(titles.values())}), sheet


def round_number(cell: Cell) -> int | None:
    """The round that `2`, `R2` or `Round 2` names. A blank is the first."""
    match = _ROUND.fullmatch(shown(cell) or "1")
    return int(match[1]) if match else None


def _rearranged(grid: Grid, sheet: Sheet, problems: Problems) -> Grid:
    at = header_row(grid, sheet)
    if at is None:
        return grid
    titles = grid.rows[at]
    keys = [column.name for column in sheet.columns if column.required]
    named = column_positions(titles, replace(sheet, columns=sheet.columns + _A_QUANTILE_A_ROW))
    has_keys = named.keys() >= set(keys)
    if has_keys and any(quantile_levels(titles)):
        return grid
    if has_keys and {"level", "value"} <= named.keys():
        positions = {name: first for name, (first, *_) in named.items()}
        report_overflow(grid, at, problems)
        report_unused(grid, at, positions.values(), sheet, problems)
        records = _gathered(grid, at, positions, problems)
        return as_grid(grid, records, dict.fromkeys(keys, grid.place(at)))
    if not named.keys() >= {"expert", "item"} and (wide := from_wide(grid, sheet, problems)):
        return wide
    below = grid.rows[at + 1] if at + 1 < len(grid.rows) else []
    has_levels_below = any(quantile_levels(below)) or any(map(step_of, below))
    if has_keys and has_levels_below and not shown(cell_at(below, named["item"][0])):
        return with_rows(grid, {at: [], at + 1: overlaid(titles, below)})
    return grid


def _gathered(grid: Grid, at: int, positions: dict[str, int], problems: Problems) -> list[Record]:
    """One row a quantile, gathered by expert, item and round."""
    rows = [row for row in range(at + 1, len(grid.rows)) if any(map(shown, grid.rows[row]))]
    singles = [record_of(grid, row, positions) for row in rows]
    levels = quantile_levels([record["level"][0] for record in singles])
    records: dict[tuple[str, ...], Record] = {}
    for record, level in zip(singles, levels, strict=True):
        (title, place), value = record.pop("level"), record.pop("value")
        key = tuple(
            shown(record[name][0]) for name in ("expert", "item", "round") if name in record
        )
        answer = records.setdefault(key, record)
        answer |= {name: cell for name, cell in record.items() if not shown(answer[name][0])}
        label = level_label(level) if level else step_of(title)
        if label is None:
            what = f"'{shown(title)}' is not the level of a quantile."
            problems.error(place, what, "Give a percentage such as 5%.")
        elif (earlier := answer.setdefault(label, value)) is not value:
            what = f"This quantile is given twice: here and at {earlier[1].cell}."
            problems.error(value[1], what, "Delete the row that does not count.")
    return list(records.values())


def _holds_rounds(grid: Grid, at: int, position: int) -> bool:
    cells = set(column_cells(grid, at + 1, position)) - {grid.rows[at][position]}
    return all(map(round_number, cells))


def _worded_columns(titles: list[Cell], levels: Mapping[int, float]) -> dict[str, int]:
    """The column of each step. `lower`, `upper` and `median` serve only if no other does."""

    def rank(position: int) -> tuple[bool, bool]:
        title = shown(titles[position]).casefold()
        return title in STEPS, not title.startswith(("lower", "upper", "median"))

    worded = [n for n in range(len(titles)) if n not in levels or levels[n] == 0.5]
    return {step: n for n in sorted(worded, key=rank) if (step := step_of(titles[n]))}


def _holds_four_steps(
    grid: Grid, at: int, steps: Mapping[str, int], levels: Mapping[int, float]
) -> bool:
    """Whether all four columns are there, and give an answer that no quantiles give."""
    quantiles = [position for position in levels if position not in steps.values()]

    def has_only_steps(row: list[Cell]) -> bool:
        is_begun = any(shown(cell_at(row, position)) for position in steps.values())
        return is_begun and not any(shown(cell_at(row, position)) for position in quantiles)

    is_complete = len(steps) == len(STEPS)
    return is_complete and (not quantiles or any(map(has_only_steps, grid.rows[at + 1 :])))


def _is_the_median(grid: Grid, at: int, position: int, levels: Mapping[int, float]) -> bool:
    """Whether there is no median yet, and this column mostly lies between the outer quantiles."""
    first, *_, last = sorted(levels, key=levels.__getitem__)
    if 0.5 in levels.values() or not levels[first] < 0.5 < levels[last]:
        return False
    low, best, high = (_numbers(grid, at, column) for column in (first, position, last))
    is_given = ~np.isnan(low + high)
    return bool(2 * ((low <= best) & (best <= high)).sum() > is_given.sum())


def _numbers(grid: Grid, at: int, position: int) -> FloatArray:
    """A first look at a column. What is wrong with its cells is reported when it is read."""
    cells = column_cells(grid, at + 1, position)
    mark = min(decimal_marks(cells), default=".")

    def number(cell: Cell) -> float:
        try:
            return as_number(cell, lambda _: mark)
        except CellError:
            return np.nan

    return np.array([number(cell) for cell in cells], dtype=float)


def _refuse_words_without_levels(
    grid: Grid, at: int, steps: Mapping[str, int], problems: Problems
) -> None:
    """`min, median, max` would be scored on the median alone."""
    if LOWEST not in steps or HIGHEST not in steps:
        return
    low, high = (shown(grid.rows[at][steps[step]]) for step in (LOWEST, HIGHEST))
    lacking = " and ".join(f"'{step}'" for step in STEPS if step not in steps)
    problems.error(
        grid.place(at, steps[LOWEST]),
        f"The columns '{low}' and '{high}' do not say which quantiles they are.",
        f'Head them as 5% and 95%, or give `score` or `convert` --column "{low}=5%" '
        f'--column "{high}=95%". Four-step answers need a column {lacking or "for each step"}.',
    )
