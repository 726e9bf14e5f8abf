"""Which rows under a header are data: not empty rows, repeated headers or closing notes."""

import re
from operator import itemgetter, not_

import numpy as np
from numpy.typing import NDArray

from markov.common.arrays import BoolArray, IntArray
from questionnaires.cells import Cell, cell_at, name_key, plain_texts, shown
from questionnaires.files.grid import Grid
from questionnaires.problems import Problems
from questionnaires.tables.headers import Header
from questionnaires.tables.schema import Sheet

Cells = NDArray[np.object_]

_PROSE = re.compile(r"^(#\s|\*|totals?$)|: |(\S+ ){4}", re.IGNORECASE)
_IN_BRACKETS = re.compile(r"[(\[]\D.*[)\]]")


def column_cells(grid: Grid, first_row: int, position: int) -> Cells:
    """One column of a grid, from a row down."""
    rows = grid.rows[first_row:]
    try:
        cells = list(map(itemgetter(position), rows))
    except IndexError:
        cells = [row[position] if position < len(row) else "" for row in rows]
    if not grid.delimiter and bool in set(map(type, cells)):  # To Python, TRUE equals 1.
        cells = [shown(cell) if isinstance(cell, bool) else cell for cell in cells]
    return np.fromiter(cells, dtype=object, count=len(rows))


def data_rows(
    grid: Grid, header: Header, columns: dict[int, Cells], sheet: Sheet, problems: Problems
) -> IntArray:
    """The rows that hold data, counted from the one under the header."""
    is_empty = np.ones(len(grid.rows) - header.row - 1, bool)
    for cells in columns.values():
        undecided = cells[is_empty].tolist()
        is_empty[is_empty] = list(map(not_, plain_texts(undecided) or map(shown, undecided)))
    rows = np.flatnonzero(~is_empty & ~_repeated_headers(grid, header, columns, sheet, problems))
    if len(rows) and _is_row_of_units(grid.rows[header.row + 1 + rows[0]], header, sheet):
        what = "This row is taken for units or remarks under the header, and is ignored."
        problems.warn(grid.place(header.row + 1 + rows[0]), what, "If it is data, complete it.")
        rows = rows[1:]
    notes = rows[len(rows) - _closing_notes(grid, header, rows, sheet) :]
    for row in notes + header.row + 1:
        text = next(filter(None, map(shown, grid.rows[row])))
        problems.warn(
            grid.place(row),
            f"'{text[:60]}' is taken for a note under the table, and is ignored.",
            "If it is data, fill in its row and move it up to the others.",
        )
    report_overflow(grid, header.row, problems)
    return rows[: len(rows) - len(notes)]


def _repeated_headers(
    grid: Grid, header: Header, columns: dict[int, Cells], sheet: Sheet, problems: Problems
) -> BoolArray:
    """Which rows repeat the header, as where tables are pasted under each other."""
    titles = grid.rows[header.row]
    required = [header.columns[column.name] for column in sheet.columns if column.required]
    repeats = np.ones(len(grid.rows) - header.row - 1, bool)
    for position in required if len(required) > 1 else columns:
        repeats[repeats] = columns[position][repeats] == titles[position]
    for row in np.flatnonzero(repeats).tolist():
        for position, cells in columns.items():
            if shown(cells[row]) and name_key(cells[row]) != name_key(titles[position]):
                problems.error(
                    grid.place(header.row + 1 + row, position),
                    f"A second header starts here, with '{shown(cells[row])}' "
                    f"under '{shown(titles[position])}'.",
                    "Give all rows the same columns, under one header.",
                )
    return repeats


def _is_row_of_units(row: list[Cell], header: Header, sheet: Sheet) -> bool:
    texts = {at: text for at, text in enumerate(map(shown, row)) if text}
    if all(_IN_BRACKETS.fullmatch(text) for text in texts.values()):
        return len(texts) > 1 or len(header.columns) > 1
    required = [header.columns[column.name] for column in sheet.columns if column.required]
    has_ids = not required or any(at in texts for at in required)
    return not has_ids and not any(re.match(r"[-+.,]?\d", text) for text in texts.values())


def _closing_notes(grid: Grid, header: Header, rows: IntArray, sheet: Sheet) -> int:
    """How many of the last rows are remarks, such as a source or a total, and not data."""
    required = [header.columns[column.name] for column in sheet.columns if column.required]
    needs_several = len(required) > 1
    notes = 0
    for count in range(1, min(len(rows), 20)):
        row = rows[-count]
        cells = grid.rows[row + header.row + 1]
        texts = list(filter(None, map(shown, cells)))
        is_complete = all(shown(cell_at(cells, position)) for position in required)
        is_total = name_key(texts[0]) in ("total", "totals", "sum") and not is_complete
        if not is_total and (len(set(texts)) > 1 or not _PROSE.search(texts[0])):
            break
        if needs_several or rows[-count - 1] < row - 1:
            notes = count
    return notes


def report_overflow(grid: Grid, header_row: int, problems: Problems) -> None:
    """A row longer than the header of a CSV file has shifted, as under an unquoted comma."""
    width = len(grid.rows[header_row])
    if not grid.delimiter or max(map(len, grid.rows)) == width:
        return
    rows = grid.rows[header_row:]
    # Where the last column is mostly blank, a shifted row need not spill out of it.
    usual = [row[-1] for row in rows[1:] if len(row) == width]
    first_spare = width - (usual.count("") > len(rows) / 2)
    for at, row in enumerate(rows, header_row):
        if len(row) > width and any(map(shown, row[first_spare:])):
            problems.error(
                grid.place(at, width),
                f"This row has {len(row)} cells, but the header has {width}.",
                f"Put quotes around a value that holds a '{grid.delimiter}', "
                "or give the extra column a name.",
            )
