"""Writing a copy of a study with new answers in it, and all else as it was."""

import re
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

from markov.common.messages import quoted
from questionnaires.catalogue import all_sheets
from questionnaires.cells import Cell, position, shown
from questionnaires.files.grid import Grid
from questionnaires.forms.answer import Answer, read_answers, read_numbers
from questionnaires.new_study.template import header_of
from questionnaires.new_study.write import cells_of, write_study
from questionnaires.opening import open_study
from questionnaires.problems import InputWarning, Place, Problems, refusal
from questionnaires.sheets.panel.answers import ANSWERS, ONE_TABLE
from questionnaires.study import Study
from questionnaires.tables.headers import header_row, level_label
from questionnaires.tables.numerals import decimal_marks
from questionnaires.tables.table import Table
from questionnaires.writing.drafts import replacing
from questionnaires.writing.file_names import distinct
from questionnaires.writing.xlsx_patch import can_edit, edit_workbook, sheets_computed_from

Answers = Mapping[tuple[str, str], Answer]
"""By expert and item."""
Rows = list[list[Cell]]

_THOUSANDS = re.compile(r"\s*-?[1-9]\d{0,2}\.\d{3}\s*")


def stated_answers(study: Study) -> dict[tuple[str, str], Answer]:
    """The answers that a study holds, leaving out rows that are only laid ready."""
    table = study.table(ONE_TABLE)
    answers = read_answers(table)
    return {
        key: answers[row]
        for key, row in _rows_by_key(table).items()
        if answers[row].is_begun or answers[row].rationale
    }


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


def write_merged(study: Study, answers: Answers, levels: Sequence[float], path: Path) -> None:
    """Write the study with these answers to an xlsx file, having read them back as a check."""
    expected = {**stated_answers(study), **answers}
    grid, table = study.grid(ANSWERS), study.table(ONE_TABLE)
    name = grid.name if grid else ANSWERS.name
    is_rearranged = table.grid.origins is not None
    rows = _merged_rows(replace(table.grid, origins=None), expected, levels)
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "draft.xlsx")
        if can_edit(study.path) and not is_rearranged:
            edit_workbook(study.path, {name: _changes(table.grid.rows, rows)}, draft)
        if draft.exists() and _holds(draft, expected):
            _warn_of_stale_formulas(study, name)
        else:
            _write_values(study, replace(table.grid, name=name, rows=rows), is_rearranged, draft)
            if not _holds(draft, expected):
                raise refusal(
                    table.place(),
                    "With the new answers among them, the present ones would be read differently.",
                    "Make this sheet a plain table, a row an answer, with numbers as numbers.",
                )
        with replacing(path) as aside:
            aside.write_bytes(draft.read_bytes())


def _rows_by_key(table: Table) -> dict[tuple[str, str], int]:
    """The row of each expert and item; where there are several, the first with numbers."""
    answers = read_answers(table)
    keys = list(zip(table.text("expert"), table.text("item"), strict=True))
    rows: dict[tuple[str, str], int] = {}
    for row in sorted(range(len(table)), key=lambda row: not answers[row].is_begun):
        rows.setdefault(keys[row], row)
    return rows


def _merged_rows(grid: Grid, answers: Answers, levels: Sequence[float]) -> Rows:
    """The sheet's cells. An answer goes in its own row if it has one, or else under the others.

    Numbers typed as text become numbers, since a cell that settled their decimal mark may go.
    """
    top = header_row(grid, ONE_TABLE)
    if top is None:
        grid, top = replace(grid, rows=[[*header_of(ANSWERS, levels)]]), 0
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        table = Table.from_grid(grid, ONE_TABLE, Problems())
    names = ["expert", "item", *map(level_label, levels), "rationale"]
    added = [name for name in names if not table.has(name)]
    width = max(map(len, grid.rows))
    rows = [[*row, *[""] * (width + len(added) - len(row))] for row in grid.rows]
    rows[top][width:] = added
    columns = [width + added.index(n) if n in added else _at(table, None, n)[1] for n in names]
    for name in ("realization", "lower", "upper"):
        for at, cell in enumerate(read_numbers(table, name)):
            if cell != "":
                at_row, at_column = _at(table, at, name)
                rows[at_row][at_column] = cell
    present = _rows_by_key(table)
    new_rows: Rows = []
    for key, answer in answers.items():
        if key in present:
            row = rows[_at(table, present[key], "item")[0]]
        else:
            new_rows.append(row := [""] * (width + len(added)))
            row[columns[0]], row[columns[1]] = key
        for at, cell in zip(columns[2:], [*answer.quantiles, answer.rationale], strict=True):
            row[at] = cell
    end = 1 + (_at(table, len(table) - 1, "item")[0] if len(table) else top)
    while end < len(rows) and _is_remark(rows[end], columns):
        end += 1
    return rows[:end] + new_rows + rows[end:]


def _is_remark(row: Sequence[Cell], columns: Sequence[int]) -> bool:
    """Whether a row has cells only beside the table, which then need not move down."""
    return any(map(shown, row)) and not any(shown(row[at]) for at in columns)


def _at(table: Table, row: int | None, column: str) -> tuple[int, int]:
    return position(table.place(row, column).cell or "")


def _changes(old: Rows, new: Rows) -> dict[tuple[int, int], Cell]:
    return {
        (row, column): after
        for row, pair in enumerate(zip_longest(old, new, fillvalue=()))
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
        what = "The new study has the values of all cells, but not their formulas or formatting."
        remedy = "To keep these, use an xlsx study with a plain table of answers, a row each."
        study.problems.warn(Place(study.path), what, remedy)
    write_study(sheets | {answers.name: cells_of(answers)}, path, force=True)


def _holds(path: Path, expected: Answers) -> bool:
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        study = open_study(path)
        return stated_answers(study) == expected and not study.problems.count


def _warn_of_stale_formulas(study: Study, name: str) -> None:
    if sheets := sheets_computed_from(study.path, name):
        what = f"Formulas on {quoted(sheets)} use the answers, and still hold their old results."
        remedy = "Open the new study in Excel or LibreOffice, recalculate and save it."
        study.problems.warn(Place(study.path), what, remedy)
