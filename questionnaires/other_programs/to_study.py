"""Any source as the sheets of a study, with numbers that read the same in every format."""

from elicit import Panel
from questionnaires.catalogue import known_sheets
from questionnaires.cells import Cell, CellError, name_key, percentage, shown
from questionnaires.sheets.panel.answers import ANSWERS, EXPERTS, ITEMS, ONE_TABLE
from questionnaires.study import Study
from questionnaires.tables.decimal_mark import number_columns
from questionnaires.tables.headers import column_positions, header_row
from questionnaires.tables.numerals import as_number, is_numeral, is_percentage
from questionnaires.tables.schema import ID_COLUMNS
from questionnaires.tables.table import Table

Rows = list[list[Cell]]

_TEXT_COLUMNS = ("question", "unit", "name", "rationale", "description")
_ITEM_COLUMNS = ("question", "unit", "scale", "realization", "lower", "upper")


def study_sheets(study: Study, panel: Panel | None) -> dict[str, Rows]:
    """Every sheet's cells. Items and experts that only the answers name get sheets of their own.

    An ambiguous number is reported: written elsewhere, it could come to have a wrong reading.
    """
    known = known_sheets() | {ANSWERS.name: ONE_TABLE}
    tables = {key: study.table(known[key]) for key in map(name_key, study.grids) if key in known}
    ids = {
        shown(cell)
        for table in tables.values()
        for column in ID_COLUMNS
        if table.has(column)
        for cell in set(table.cells(column))
    }
    sheets = {name: grid.rows for name, grid in study.grids.items() if name_key(name) not in known}
    sheets |= {table.sheet.name: _with_numbers(table, ids) for table in tables.values()}
    if panel and not study.has(EXPERTS):
        sheets[EXPERTS.name] = [["expert"], *([expert] for expert in panel.experts)]
        if panel.codes:  # An id that is also a name stays out of the report.
            sheets[EXPERTS.name] = [["expert", "name"], *([x, x] for x in panel.experts)]
    if panel and not study.has(ITEMS):
        details = ([item.id, *(getattr(item, x) for x in _ITEM_COLUMNS)] for item in panel.items)
        sheets[ITEMS.name] = [["item", *_ITEM_COLUMNS], *details]
        sheets[ANSWERS.name] = _without_details(tables[ANSWERS.name], sheets[ANSWERS.name])
    return sheets


def _with_numbers(table: Table, ids: set[str]) -> Rows:
    """The table's grid, in which text that is a number, and not a name, has become one."""
    grid, at = table.grid, header_row(table.grid, table.sheet)
    if at is None or table.is_unreadable:
        return grid.rows
    found = column_positions(grid.rows[at], table.sheet)
    worded = {found[name][0] for name in _TEXT_COLUMNS if name in found}
    columns = set(number_columns(grid.rows[at], table.sheet)) - worded
    rows = [list(row) for row in grid.rows]
    for row, cells in enumerate(rows[at + 1 :], at + 1):
        for column in columns.intersection(range(len(cells))):
            if not is_numeral(cell := cells[column]):
                continue
            try:
                number = as_number(cell, table.decimal_mark)
            except CellError as failure:
                table.problems.error(grid.place(row, column), failure.what, failure.remedy)
                continue
            # An observation's value may be the state "01".
            if shown(cell) == shown(number) or shown(cell) not in ids:
                cells[column] = percentage(number) if is_percentage(cell) else number
    return rows


def _without_details(answers: Table, rows: Rows) -> Rows:
    found = column_positions(rows[header_row(answers.grid, ONE_TABLE) or 0], answers.sheet)
    moved = {found[name][0] for name in _ITEM_COLUMNS if name in found}
    return [[cell for at, cell in enumerate(row) if at not in moved] for row in rows]
