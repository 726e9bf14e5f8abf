"""Writing a copy of a study with new answers in it, and all else as it was."""

import re
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count, zip_longest
from pathlib import Path

from markov.common.messages import quoted
from questionnaires.catalogue import all_sheets
from questionnaires.cells import Cell, position, shown
from questionnaires.files.grid import Grid, column_cells
from questionnaires.forms.answer import Answer, read_numbers
from questionnaires.forms.study_answers import Answers, Key, rows_by_key, stated_answers
from questionnaires.new_study.template import header_of
from questionnaires.new_study.write import cells_of, write_study
from questionnaires.opening import open_study
from questionnaires.problems import InputError, InputWarning, Place, Problems, refusal
from questionnaires.sheets.panel.answers import ANSWERS, ONE_TABLE
from questionnaires.study import Study
from questionnaires.tables.answers.layouts import ROUND
from questionnaires.tables.answers.steps import CONFIDENCE, STEPS
from questionnaires.tables.headers import column_positions, header_row, level_label
from questionnaires.tables.numerals import decimal_marks
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table
from questionnaires.writing.drafts import replacing
from questionnaires.writing.file_names import distinct
from questionnaires.writing.xlsx_patch import Growth, can_edit, edit_workbook, has_pivot_tables

Rows = list[list[Cell]]

_THOUSANDS = re.compile(r"\s*-?[1-9]\d{0,2}\.\d{3}\s*")


def check_csv_files(study: Study) -> None:
    """Report what is wrong with a study's CSV files that would no longer show in a workbook."""
    if not study.path.is_dir():
        return
    for sheet in all_sheets():
        grid = study.table(ONE_TABLE if sheet == ANSWERS else sheet).grid
        cells = [cell for row in grid.rows for cell in row] if grid.delimiter == ";" else []
        unsettled = [] if decimal_marks(cells) else list(filter(_THOUSANDS.fullmatch, cells))
        if unsettled:
            what = f"In the new study, '{unsettled[0]}' and its like have a decimal point."
            study.problems.warn(grid.place(), what, "If thousands are meant, leave the point out.")


def write_merged(
    study: Study, answers: Answers, levels: Sequence[float], by_round: bool, path: Path
) -> None:
    """Write the study with these answers to an xlsx file, having read them back as a check.

    by_round: whether the study has, or now gets, a column for the rounds.
    """
    expected = {**stated_answers(study, by_round), **answers}
    grid, table = study.grid(ANSWERS), study.table(ONE_TABLE)
    is_rearranged = table.grid.origins is not None
    plain = replace(table.grid, name=grid.name if grid else ANSWERS.name, origins=None)
    rows, growth = _merged_rows(plain, expected, levels, by_round)
    with tempfile.TemporaryDirectory() as folder:
        draft, stale = Path(folder, "draft.xlsx"), {}
        if can_edit(study.path) and not is_rearranged:
            with suppress(InputError):
                changes = {plain.name: _changes(plain.rows, rows, growth)}
                stale = edit_workbook(study.path, changes, draft, growth)
        if draft.exists() and _holds(draft, expected, by_round):
            _warn_of_stale_formulas(stale, path, study.problems)
            if has_pivot_tables(draft):
                what = "Its pivot tables, and what is taken from them, lack the new answers."
                study.problems.warn(Place(path), what, "Refresh them in Excel, and save it.")
        else:
            _write_values(study, replace(plain, rows=rows), is_rearranged, draft)
            if not _holds(draft, expected, by_round):
                raise refusal(
                    table.place(),
                    "With the new answers among them, the present ones would be read differently.",
                    "Make this sheet a plain table, a row an answer, with numbers as numbers.",
                )
        with replacing(path) as aside:
            aside.write_bytes(draft.read_bytes())


def _merged_rows(
    grid: Grid, answers: Answers, levels: Sequence[float], by_round: bool
) -> tuple[Rows, Growth]:
    """The sheet's cells. An answer goes in its own row if it has one, or else under the others.

    Numbers typed as text become numbers, since a cell that settled their decimal mark may go.
    """
    top = header_row(grid, ONE_TABLE)
    if top is None:
        grid, top = replace(grid, rows=[[*header_of(ANSWERS, levels)]]), 0
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        table = Table.from_grid(grid, ONE_TABLE, Problems())
    names = ["expert", "item", *map(level_label, levels), "rationale"]
    if table.has(CONFIDENCE) or any(CONFIDENCE in answer.cells for answer in answers.values()):
        names += STEPS
    if by_round:
        names.append(ROUND.name)
    columns, added = _columns(table, top, names)
    width = max(*map(len, grid.rows), 1 + max(columns.values()))
    rows = [[*row, *[""] * (width - len(row))] for row in grid.rows]
    for at, name in added.items():
        rows[top][at] = name
    for name in ("realization", "lower", "upper"):
        for at, cell in enumerate(read_numbers(table, name)):
            if cell != "":
                at_row, at_column = _at(table, at, name)
                rows[at_row][at_column] = cell
    present = rows_by_key(table, by_round)
    new_rows: Rows = []
    for key, answer in answers.items():
        if key in present:
            row = rows[_at(table, present[key], "item")[0]]
        else:
            new_rows.append(row := [""] * width)
            row[columns["expert"]], row[columns["item"]] = key.expert, key.item
        _put(row, columns, key, answer)
    end = 1 + (_at(table, len(table) - 1, "item")[0] if len(table) else top)
    while end < len(rows) and _is_remark(rows[end], [*columns.values()]):
        end += 1
    inserts = any(shown(cell) for row in rows[end:] for cell in row)
    growth = Growth(
        grid.name, top, columns["item"], range(end, end + len(new_rows)), inserts, added
    )
    return rows[:end] + new_rows + rows[end:], growth


def _columns(table: Table, top: int, names: Sequence[str]) -> tuple[dict[str, int], dict[int, str]]:
    """The position of each column, and by position the names of those that are new.

    A new one takes the first empty column to the right of the table's own.
    """
    grid = table.grid
    columns = {name: _at(table, None, name)[1] for name in names if table.has(name)}
    wanted = Sheet("", "", tuple(Column(name, "") for name in names if name not in columns))
    for name, (at, *_) in column_positions(grid.rows[top], wanted).items():
        if any(map(shown, column_cells(grid, top + 1, at))):
            what = f"The forms' answers need a column '{name}', and this one holds something else."
            raise refusal(grid.place(top, at), what, "Give it another name.")
        columns[name] = at
    empty = (
        at
        for at in count(max(columns.values()))
        if not any(map(shown, column_cells(grid, top, at)))
    )
    added = dict(zip(empty, [name for name in names if name not in columns], strict=False))
    return columns | {name: at for at, name in added.items()}, added


def _put(row: list[Cell], columns: Mapping[str, int], key: Key, answer: Answer) -> None:
    """Of quantiles and four steps, the kind that the answer is not is cleared."""
    cells = {**answer.cells, "rationale": answer.rationale}
    for name, at in columns.items():
        if name == ROUND.name:
            row[at] = row[at] or float(key.round)
        elif name not in ("expert", "item"):
            row[at] = cells.get(name, "")


def _is_remark(row: Sequence[Cell], columns: Sequence[int]) -> bool:
    """Whether a row has cells only beside the table, which then need not move down."""
    return any(map(shown, row)) and not any(shown(row[at]) for at in columns)


def _at(table: Table, row: int | None, column: str) -> tuple[int, int]:
    return position(table.place(row, column).cell or "")


def _changes(old: Rows, new: Rows, growth: Growth) -> dict[tuple[int, int], Cell]:
    """The cells that differ, once the rows under the table have moved down."""
    moved = [*old[: growth.rows.start], *([] for _ in growth.rows), *old[growth.rows.start :]]
    return {
        (row, column): after
        for row, pair in enumerate(zip_longest(moved, new, fillvalue=()))
        for column, (before, after) in enumerate(zip_longest(*pair, fillvalue=""))
        if before != after
    }


def _write_values(study: Study, answers: Grid, keep_former: bool, path: Path) -> None:
    sheets = {name: cells_of(grid) for name, grid in study.grids.items()}
    for problem in (problem for grid in study.grids.values() for problem in grid.errors):
        study.problems.warn(problem.place, problem.what, "The new study has none of its cells.")
    if keep_former:
        former = distinct([*sheets, "former layout"])[-1]
        sheets[former] = sheets[answers.name]
        what = f"The new study has a row an answer, and keeps this sheet as '{former}'."
        study.problems.warn(answers.place(), what)
    if not study.path.is_dir():
        what = (
            "The new study has the values of all cells, but not their formulas or formatting. "
            "A value that was worked out from the answers stays the old one."
        )
        remedy = "To keep these, use an xlsx study with a plain table of answers, a row each."
        study.problems.warn(Place(study.path), what, remedy)
    write_study(sheets | {answers.name: cells_of(answers)}, path, force=True)


def _holds(path: Path, expected: Answers, by_round: bool) -> bool:
    def contents(answers: Answers) -> dict[Key, object]:
        return {key: (answer.filled, answer.rationale) for key, answer in answers.items()}

    with warnings.catch_warnings(action="ignore", category=InputWarning):
        study = open_study(path)
        is_same = contents(stated_answers(study, by_round)) == contents(expected)
        return is_same and not study.problems.count


def _warn_of_stale_formulas(stale: Mapping[str, list[str]], path: Path, problems: Problems) -> None:
    for sheet, cells in stale.items():
        what = f"Formulas use the answers, so their old results were dropped: {quoted(cells, 8)}."
        remedy = "Open the new study in Excel or LibreOffice and save it, to work them out afresh."
        problems.warn(Place(path, sheet), what, remedy)
