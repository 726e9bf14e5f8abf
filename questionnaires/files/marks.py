"""What a sheet's values do not show: failed formulas, percent formats and merged cells."""

import datetime
import re
from dataclasses import dataclass, field

from questionnaires.cells import Cell, Date1904, cell_at, percentage

Position = tuple[int, int]


@dataclass
class Marks:
    """Positions are (row, column), counted from 0.

    size: the rows and columns up to the last value.
    failures: the text that stands for each error value, and for a formula with no result.
    merged: the first cell of each merged range, and its last row.
    counts_from_1904: whether the workbook counts its days from 1904, and not from 1900.
    """

    size: Position = (0, 0)
    failures: dict[Position, str] = field(default_factory=dict)
    percentages: list[Position] = field(default_factory=list)
    merged: list[tuple[Position, int]] = field(default_factory=list)
    counts_from_1904: bool = False

    def apply(self, rows: list[list[Cell]]) -> None:
        """Change the rows, so that they say all that the sheet does."""
        for row, column in self.percentages:
            if isinstance(number := _cell(rows, row, column), float | int):
                rows[row][column] = percentage(float(number))
        for (row, column), text in self.failures.items():
            _put(rows, row, column, text)
        if self.counts_from_1904:
            for cells in rows:
                cells[:] = map(_from_1904, cells)
        # A row that holds nothing of its own only makes the one above it taller.
        is_record = [any(cell != "" for cell in row) for row in rows] if self.merged else []
        for (first, column), last in self.merged:
            for row in range(first + 1, min(last + 1, len(rows))):
                if is_record[row]:
                    _put(rows, row, column, _cell(rows, first, column))


def is_percent_format(code: str) -> bool:
    """Whether a number format shows a hundred times the number. A quoted `%` is only text."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^]]*]', "", code)


def _from_1904(cell: Cell) -> Cell:
    """A year that is typed into a cell formatted as a date turns into one of these early dates."""
    is_early = isinstance(cell, datetime.date) and cell.year <= 1910
    return Date1904(*cell.timetuple()[:6]) if is_early else cell


def _cell(rows: list[list[Cell]], row: int, column: int) -> Cell:
    return cell_at(rows[row], column) if row < len(rows) else ""


def _put(rows: list[list[Cell]], row: int, column: int, cell: Cell) -> None:
    rows.extend([] for _ in range(row + 1 - len(rows)))
    rows[row].extend([""] * (column + 1 - len(rows[row])))
    rows[row][column] = cell
