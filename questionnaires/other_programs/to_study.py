"""Any source as the sheets of a study, with numbers that read the same in every format."""

from elicit import Panel
from questionnaires.catalogue import known_sheets
from questionnaires.cells import Cell, name_key, shown
from questionnaires.sheets.panel.answers import ANSWERS, EXPERTS, ITEM_DETAILS, ITEMS, ONE_TABLE
from questionnaires.study import Study
from questionnaires.tables.answers.records import as_stored_number
from questionnaires.tables.decimal_mark import number_columns
from questionnaires.tables.headers import column_positions, header_row
from questionnaires.tables.numerals import is_numeral
from questionnaires.tables.schema import ID_COLUMNS
from questionnaires.tables.table import Table

Rows = list[list[Cell]]

_TEXT_COLUMNS = ("question", "unit", "name", "rationale", "description")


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
        details = ([item.id, *(getattr(item, x) for x in ITEM_DETAILS)] for item in panel.items)
        sheets[ITEMS.name] = [["item", *ITEM_DETAILS], *details]
        sheets[ANSWERS.name] = _without_details(tables[ANSWERS.name], sheets[ANSWERS.name])
    return sheets


def _with_numbers(table: Table, ids: set[str]) -> Rows:
    """The table's grid, in which text that is a number, and not a name, has become one."""
    grid, at = table.grid, header_row(table.grid, table.sheet)
    if at is None or table.is_unreadable:
        return grid.rows
    positions = column_positions(grid.rows[at], table.sheet)
    worded = {positions[name][0] for name in _TEXT_COLUMNS if name in positions}
    columns = set(number_columns(grid.rows[at], table.sheet)) - worded
    rows = [list(row) for row in grid.rows]
    for row, cells in enumerate(rows[at + 1 :], at + 1):
        for column in columns.intersection(range(len(cells))):
            if is_numeral(cell := cells[column]):
                place = grid.place(row, column)
                number = as_stored_number(cell, place, table.decimal_mark, table.problems)
                # An observation's value may be the state "01".
                if shown(cell) == shown(number) or shown(cell) not in ids:
                    cells[column] = number
    return rows


def _without_details(answers: Table, rows: Rows) -> Rows:
    positions = column_positions(rows[header_row(answers.grid, ONE_TABLE) or 0], answers.sheet)
    moved = {positions[name][0] for name in ITEM_DETAILS if name in positions}
    return [[cell for at, cell in enumerate(row) if at not in moved] for row in rows]
