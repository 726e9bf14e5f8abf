"""Whether `1,234` is a little over one or over a thousand: what the rest of a file proves."""

from collections.abc import Callable, Iterable
from functools import cache

from questionnaires.cells import Cell
from questionnaires.files.grid import Grid
from questionnaires.tables.headers import column_positions, header_row, quantile_levels
from questionnaires.tables.numerals import DecimalMark, decimal_marks
from questionnaires.tables.schema import ID_COLUMNS, Sheet

Beside = Callable[[], Iterable[tuple[Grid, Sheet]]]


def decimal_mark_of(grid: Grid, sheet: Sheet, beside: Beside) -> DecimalMark:
    """Settles numerals by the sheet's other numbers, or else by those of the sheets beside it.

    Nothing is searched until a numeral needs settling.
    """

    def proved() -> set[str]:
        alike = (pair for pair in beside() if pair[0].delimiter == grid.delimiter)
        return _proved(grid, sheet) or {mark for pair in alike for mark in _proved(*pair)}

    return settled_by(proved, grid.delimiter)


def settled_by(prove: Callable[[], set[str]], delimiter: str | None) -> DecimalMark:
    """A reader of decimal marks that looks for evidence only when it is in doubt.

    prove: finds the decimal marks in use, and is called once at most.
    """
    proved = cache(prove)

    def settle(numeral: str) -> str | None:
        # Where commas part the cells, no program writes a point between thousands.
        implied = {"."} if delimiter == "," and "." in numeral else set()
        marks = proved() | implied
        return min(marks) if len(marks) == 1 else None

    return settle


def number_columns(titles: list[Cell], sheet: Sheet) -> list[int]:
    """The columns that may hold numbers. Ids do not: a question is called 1.2 in any country."""
    named = column_positions(titles, sheet)
    columns = [positions[0] for name, positions in named.items() if name not in ID_COLUMNS]
    levels = quantile_levels(titles) if sheet.quantiles else []
    return columns + [position for position, level in enumerate(levels) if level]


def _proved(grid: Grid, sheet: Sheet) -> set[str]:
    at = header_row(grid, sheet)
    if at is None:
        return set()
    columns = grid.columns(at + 1, number_columns(grid.rows[at], sheet))
    return decimal_marks(cell for column in columns.values() for cell in column.distinct)
