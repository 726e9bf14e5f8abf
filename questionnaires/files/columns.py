"""A column as its distinct cells, so that each is parsed once however long the column is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from markov.common.arrays import BoolArray, IntArray
from questionnaires.cells import Cell

Cells = NDArray[np.object_]


@dataclass(frozen=True, eq=False)
class CodedColumn:
    """Row `i` holds `distinct[codes[i]]`. Every distinct cell stands in some row."""

    codes: NDArray[np.integer]
    distinct: list[Cell]

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> Self:
        numbering = Numbering()
        return cls(numbering.codes(cells), list(numbering))

    @classmethod
    def constant(cls, cell: Cell, rows: int) -> Self:
        return cls(np.zeros(rows, np.int32), [cell] if rows else [])

    def __len__(self) -> int:
        return len(self.codes)

    def cell(self, row: int) -> Cell:
        return self.distinct[self.codes[row]]

    def cells(self) -> Cells:
        return self.spread(self.distinct, object)

    def spread(self, values: Sequence[Any], dtype: type) -> NDArray[Any]:
        """For each row, the one of `values` that belongs to its distinct cell."""
        return np.fromiter(values, dtype, len(values))[self.codes]

    def where(self, holds: Callable[[Cell], object]) -> BoolArray:
        """The rows whose cell passes a test."""
        return self.spread([bool(holds(cell)) for cell in self.distinct], bool)

    def take(self, rows: IntArray | BoolArray) -> Self:
        """Some rows, by position or by mask."""
        codes = self.codes[rows]
        is_kept = np.zeros(len(self.distinct), bool)
        is_kept[codes] = True
        if is_kept.all():
            return type(self)(codes, self.distinct)
        renumbered = np.cumsum(is_kept, dtype=np.int32) - 1
        return type(self)(renumbered[codes], [self.distinct[at] for at in np.flatnonzero(is_kept)])


class Numbering(dict[Cell, int]):
    """Numbers cells in the order in which they are first met."""

    def codes(self, cells: Sequence[Cell]) -> NDArray[np.int32]:
        new = [cell for cell in dict.fromkeys(cells) if cell not in self]
        self.update(zip(new, range(len(self), len(self) + len(new)), strict=True))
        return np.fromiter(map(self.__getitem__, cells), np.int32, len(cells))
