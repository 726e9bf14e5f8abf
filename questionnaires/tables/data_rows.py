"""Which rows under a header are data: not empty rows, repeated headers or closing notes."""

import re
from functools import partial
from operator import eq

import numpy as np

from markov.common.arrays import BoolArray, IntArray
from questionnaires.cells import Cell, cell_at, name_key, plain_texts, shown
from questionnaires.files.columns import CodedColumn
from questionnaires.files.grid import Grid
from questionnaires.files.grid import column_cells as column_cells
from questionnaires.problems import Problems
from questionnaires.tables.headers import Header
from questionnaires.tables.schema import Sheet

Columns = dict[int, CodedColumn]

_PROSE = re.compile(r"^(#\s|\*|totals?$)|: |(\S+ ){4}", re.IGNORECASE)
_IN_BRACKETS = re.compile(r"[(\[]\D.*[)\]]")


def data_rows(
    grid: Grid, header: Header, columns: Columns, sheet: Sheet, problems: Problems
) -> IntArray:
    """The rows that hold data, counted from the one under the header."""
    is_empty = np.ones(grid.height - header.row - 1, bool)
    for column in columns.values():
        undecided = column.take(is_empty)
        texts = plain_texts(undecided.distinct) or map(shown, undecided.distinct)
        is_empty[is_empty] = undecided.spread([not text for text in texts], bool)
    rows = np.flatnonzero(~is_empty & ~_repeated_headers(grid, header, columns, sheet, problems))
    if len(rows) and _is_row_of_units(grid.row(header.row + 1 + rows[0]), header, sheet):
        what = "This row is taken for units or remarks under the header, and is ignored."
        problems.warn(grid.place(header.row + 1 + rows[0]), what, "If it is data, complete it.")
        rows = rows[1:]
    notes = rows[len(rows) - _closing_notes(grid, header, rows, sheet) :]
    for row in notes + header.row + 1:
        text = next(filter(None, map(shown, grid.row(row))))
        problems.warn(
            grid.place(row),
            f"'{text[:60]}' is taken for a note under the table, and is ignored.",
            "If it is data, fill in its row and move it up to the others.",
        )
    report_overflow(grid, header.row, problems)
    return rows[: len(rows) - len(notes)]


def _repeated_headers(
    grid: Grid, header: Header, columns: Columns, sheet: Sheet, problems: Problems
) -> BoolArray:
    """Which rows repeat the header, as where tables are pasted under each other."""
    titles = grid.rows[header.row]
    required = [header.columns[column.name] for column in sheet.columns if column.required]
    repeats = np.ones(grid.height - header.row - 1, bool)
    for position in required if len(required) > 1 else columns:
        repeats[repeats] = columns[position].take(repeats).where(partial(eq, titles[position]))
    for row in np.flatnonzero(repeats).tolist():
        for position, column in columns.items():
            if (text := shown(column.cell(row))) and name_key(text) != name_key(titles[position]):
                problems.error(
                    grid.place(header.row + 1 + row, position),
                    f"A second header starts here, with '{text}' "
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
        cells = grid.row(row + header.row + 1)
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
    if not grid.delimiter:
        return
    widths = grid.lines.widths if grid.lines else np.array(list(map(len, grid.rows)))
    width, widths = widths[header_row], widths[header_row:]
    if widths.max() == width:
        return
    ends_blank = grid.lines.ends_blank() if grid.lines else [row[-1:] == [""] for row in grid.rows]
    # Where the last column is mostly blank, a shifted row need not spill out of it.
    usually_blank = np.sum(ends_blank[header_row:] & (widths == width)) > len(widths) / 2
    first_spare = width - int(usually_blank)
    for at in (header_row + np.flatnonzero(widths > width)).tolist():
        if any(map(shown, (row := grid.row(at))[first_spare:])):
            problems.error(
                grid.place(at, int(width)),
                f"This row has {len(row)} cells, but the header has {width}.",
                f"Put quotes around a value that holds a '{grid.delimiter}', "
                "or give the extra column a name.",
            )
