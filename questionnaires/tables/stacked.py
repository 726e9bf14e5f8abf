"""Tables under each other, read as one whose rows still know their own file and cell."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from markov.common.arrays import IntArray
from questionnaires.cells import Cell, CellError, address
from questionnaires.files.columns import CodedColumn, Numbering
from questionnaires.files.limits import check_record_cells
from questionnaires.problems import Place
from questionnaires.tables.decimal_mark import settled_by
from questionnaires.tables.numerals import decimal_marks
from questionnaires.tables.table import Table


@dataclass(frozen=True)
class Part:
    """A table to stack.

    columns: for each column of the stack, the table's column that fills it.
    constants: for others, the cell that all its rows share, such as the year in the file's name.
    """

    table: Table
    columns: Mapping[str, str]
    constants: Mapping[str, Cell] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class StackedTable(Table):
    """`parts` have their places, but no cells. `_grid_rows` counts through all of them."""

    parts: tuple[Table, ...] = ()
    _first_rows: IntArray = field(default_factory=lambda: np.zeros(1, np.intp), repr=False)

    @classmethod
    def of(cls, parts: Iterable[Part], ids: Collection[str] = ()) -> Self:
        """Takes the parts one by one, so that only one file need be in memory.

        ids: the columns that hold names, and so say nothing about the decimal mark.
        """
        numberings: dict[str, Numbering] = {}
        codes: dict[str, list[np.ndarray]] = {}
        emptied: list[Table] = []
        for part in parts:
            table = part.table
            columns = {name: table.coded(source) for name, source in part.columns.items()}
            for name, cell in part.constants.items():
                columns[name] = CodedColumn.constant(cell, len(table))
            for name, column in columns.items():
                numbering = numberings.setdefault(name, Numbering())
                codes.setdefault(name, []).append(numbering.codes(column.distinct)[column.codes])
            emptied.append(_without_cells(part))
            check_record_cells(table.grid.place(), sum(map(len, emptied)) * len(codes))
        first, first_rows = emptied[0], np.cumsum([0, *map(len, emptied)])
        cells = {
            name: CodedColumn(np.concatenate(codes.pop(name)), list(numbering))
            for name, numbering in numberings.items()
        }
        numbers = [column.distinct for name, column in cells.items() if name not in ids]
        delimiters = {part.grid.delimiter for part in emptied}
        decimal_mark = settled_by(
            lambda: decimal_marks(cell for column in numbers for cell in column),
            delimiters.pop() if len(delimiters) == 1 else None,
        )
        return cls(
            first.grid,
            replace(first.sheet, columns=()),
            first.problems,
            _header_row=first._header_row,
            _positions={name: at for part in emptied for name, at in part._positions.items()},
            _cells=cells,
            _grid_rows=np.arange(first_rows[-1]),
            decimal_mark=decimal_mark,
            parts=tuple(emptied),
            _first_rows=first_rows,
        )

    def has(self, column: str) -> bool:
        return column in self._positions or any(self.coded(column).distinct)

    def coded(self, column: str) -> CodedColumn:
        return self._cells.get(column) or CodedColumn.constant("", len(self))

    def part_of(self, rows: IntArray | int) -> IntArray:
        """The position in `parts` of each row's table."""
        return np.searchsorted(self._first_rows, self._grid_rows[rows], side="right") - 1

    def place(self, row: int | None = None, column: str | None = None) -> Place:
        if row is None:
            return self.parts[0].place(None, column)
        at = int(self.part_of(row))
        return self.parts[at].place(self._grid_rows[row] - self._first_rows[at], column)

    def addresses(self, rows: IntArray, column: str) -> list[str]:
        letters = [address(0, part._positions[column])[:-1] for part in self.parts]
        places = zip(self.part_of(rows).tolist(), self._lines(rows).tolist(), strict=True)
        return [f"{letters[part]}{line + 1}" for part, line in places]

    def _lines(self, rows: IntArray) -> IntArray:
        """Each row's position in its own grid."""
        return np.concatenate([part._grid_rows for part in self.parts])[self._grid_rows[rows]]

    def report_each(
        self, rows: ArrayLike, column: str, describe: Callable[[int], CellError]
    ) -> None:
        """A cell counts once, though several parts may share its column."""
        bad = np.asarray(rows, dtype=np.intp)
        sources = Numbering().codes([str(part.place(None, column)) for part in self.parts])
        cells = sources[self.part_of(bad)] + len(self.parts) * self._lines(bad)
        super().report_each(bad[np.sort(np.unique(cells, return_index=True)[1])], column, describe)


def _without_cells(part: Part) -> Table:
    table = part.table
    sources = {name: source for name, source in part.columns.items() if table.has(source)}
    return Table(
        replace(table.grid, rows=[], lines=None),
        table.sheet,
        table.problems,
        _header_row=table._header_row,
        _positions={name: table._positions[source] for name, source in sources.items()},
        _grid_rows=table._grid_rows,
    )
