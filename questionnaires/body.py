"""Which rows under a header are data: not empty rows, repeated headers or closing notes."""

import re

import numpy as np
from numpy.typing import NDArray

from markov.arrays import IntArray
from questionnaires.cells import name_key, shown
from questionnaires.grid import Grid
from questionnaires.headers import Header
from questionnaires.problems import Problems
from questionnaires.schema import Sheet

Cells = NDArray[np.object_]

_PROSE = re.compile(r"^(#|\*|totals?$)|: |(\S+ ){4}", re.IGNORECASE)


def column_cells(grid: Grid, first_row: int, position: int) -> Cells:
    """One column of a grid, from a row down."""
    rows = grid.rows[first_row:]
    cells = (row[position] if position < len(row) else "" for row in rows)
    return np.fromiter(cells, dtype=object, count=len(rows))


def data_rows(
    grid: Grid, header: Header, columns: dict[int, Cells], sheet: Sheet, problems: Problems
) -> IntArray:
    """The rows that hold data, counted from the one under the header."""
    count = len(grid.rows) - header.row - 1
    is_empty, is_header = np.ones(count, bool), np.ones(count, bool)
    for position, cells in columns.items():
        is_empty[is_empty] = [not shown(cell) for cell in cells[is_empty]]
        title = grid.rows[header.row][position]
        is_header[is_header] = cells[is_header] == title
    rows = np.flatnonzero(~is_empty & ~is_header)
    notes = rows[len(rows) - _closing_notes(grid, header, rows, sheet) :]
    for row in notes + header.row + 1:
        text = next(filter(None, map(shown, grid.rows[row])))
        problems.warn(
            grid.place(row),
            f"'{text[:60]}' is taken for a note under the table, and is ignored.",
            "If it is data, fill in its row and move it up to the others.",
        )
    rows = rows[: len(rows) - len(notes)]
    _report_overflow(grid, header, problems)
    return rows


def _closing_notes(grid: Grid, header: Header, rows: IntArray, sheet: Sheet) -> int:
    """How many of the last rows are remarks, such as a source or a total, and not data."""
    needs_several = sum(column.required for column in sheet.columns) > 1
    notes = 0
    for count in range(1, min(len(rows), 20)):
        row = rows[-count]
        texts = list(filter(None, map(shown, grid.rows[row + header.row + 1])))
        is_total = name_key(texts[0]) in ("total", "totals") and needs_several
        if not is_total and (len(set(texts)) > 1 or not _PROSE.search(texts[0])):
            break
        if needs_several or rows[-count - 1] < row - 1:
            notes = count
    return notes


def _report_overflow(grid: Grid, header: Header, problems: Problems) -> None:
    """A row longer than the header of a CSV file has shifted, as under an unquoted comma."""
    width = len(grid.rows[header.row])
    if not grid.delimiter or max(map(len, grid.rows)) == width:
        return
    for at, row in enumerate(grid.rows[header.row :], header.row):
        if len(row) > width and any(map(shown, row[width:])):
            problems.error(
                grid.place(at, width),
                f"This row has {len(row)} cells, but the header has {width}.",
                f"Put quotes around a value that holds a '{grid.delimiter}', "
                "or give the extra column a name.",
            )
