"""Rows of named cells that remember where they stood, from which a plain table is put together."""

from collections.abc import Mapping
from dataclasses import replace

from questionnaires.cells import Cell, CellError, cell_at, percentage
from questionnaires.files.grid import Grid
from questionnaires.problems import Place, Problems
from questionnaires.tables.numerals import DecimalMark, as_number, is_percentage

Record = dict[str, tuple[Cell, Place]]
"""By column name: a cell, and where it came from."""


def record_of(grid: Grid, row: int, positions: Mapping[str, int]) -> Record:
    """Some cells of a row, under the names that `positions` gives them."""
    cells = grid.rows[row]
    return {name: (cell_at(cells, at), grid.place(row, at)) for name, at in positions.items()}


def as_grid(grid: Grid, records: list[Record], header: Mapping[str, Place]) -> Grid:
    """The records in place of the grid's rows. `header` gives the place of some column names."""
    names = list(dict.fromkeys([*header, *(name for record in records for name in record)]))
    rows: list[list[Cell]] = [list(names)]
    origins: dict[tuple[int, int | None], Place] = {
        (0, names.index(name)): place for name, place in header.items()
    }
    for row, record in enumerate(records, 1):
        rows.append([record[name][0] if name in record else "" for name in names])
        origins |= {(row, at): record[name][1] for at, name in enumerate(names) if name in record}
        origins[row, None] = next(reversed(record.values()))[1]
    return replace(grid, rows=rows, origins=origins)


def as_stored_number(cell: Cell, place: Place, mark: DecimalMark, problems: Problems) -> Cell:
    """A numeral as a cell that reads the same in any file. An ambiguous one is reported."""
    try:
        number = as_number(cell, mark)
    except CellError as failure:
        problems.error(place, failure.what, failure.remedy)
        return ""
    return percentage(number) if is_percentage(cell) else number


def with_rows(grid: Grid, rows: Mapping[int, list[Cell]]) -> Grid:
    """The grid with some rows replaced, and every cell still in its place."""
    return replace(grid, rows=[rows.get(at, row) for at, row in enumerate(grid.rows)])
