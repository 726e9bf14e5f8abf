"""What is wrong with a model's input, by row and column, gathered so that all is said at once."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from markov.common.arrays import BoolArray, IntArray
from markov.common.errors import Fault, ModelError, ModelWarning
from markov.common.messages import and_more, suggestion

MOST_DESCRIBED = 30


@dataclass
class Faults:
    """The errors and caveats so far.

    A model's constructor raises them at its end. A reader of spreadsheets passes in a collector
    instead, and gives each fault its cell.
    """

    errors: list[Fault] = field(default_factory=list)
    caveats: list[Fault] = field(default_factory=list)
    _off_grid: Fault | None = None

    def error(
        self, table: str, rows: Iterable[int], column: str | None, what: str, remedy: str
    ) -> None:
        fault = Fault(table, tuple(map(int, rows)), column, what, remedy)
        if fault not in self.errors[-1000:]:
            self.errors.append(fault)

    def warn(
        self, table: str, rows: Iterable[int], column: str | None, what: str, remedy: str
    ) -> None:
        self.caveats.append(Fault(table, tuple(map(int, rows)), column, what, remedy))

    def each(
        self,
        table: str,
        rows: IntArray | BoolArray,
        column: str,
        describe: Callable[[int], tuple[str, str]],
    ) -> None:
        """An error for each row, described as (what, remedy). Of many, the first stand for all."""
        bad = (np.flatnonzero(rows) if rows.dtype == bool else rows).tolist()
        for number, row in enumerate(bad[:MOST_DESCRIBED], start=1):
            times = len(bad) - number + 1 if number == MOST_DESCRIBED else 1
            self.errors.append(Fault(table, (row,), column, *describe(row), times))

    def look_up(
        self,
        table: str,
        column: str,
        names: tuple[IntArray, pd.Index],
        known: pd.Index,
        what: str,
        among: BoolArray | bool = True,
    ) -> IntArray:
        """Each row's position among the known names; -1 for a blank, and (an error) a stranger.

        names: each row's place among some texts, and those.
        among: the rows that matter; the others get -1.
        """
        codes, texts = names
        is_blank = np.asarray(texts == "")
        places = np.where(is_blank, -1, known.get_indexer(texts)).astype(np.int32)

        def describe(row: int) -> tuple[str, str]:
            name = texts[codes[row]]
            return f"There is no {what} '{name}'.", suggestion(name, [*known])

        if (is_strange := (places < 0) & ~is_blank).any():
            self.each(table, is_strange[codes] & among, column, describe)
        return np.where(among, places[codes], -1)

    def off_grid(self, table: str, rows: IntArray, column: str, year: float) -> None:
        """Notes times that were moved to the nearest step. They all share one caveat."""
        what = f"The year {year:g} lies between two steps, and goes to the nearest"
        first = self._off_grid or Fault(table, (int(rows[0]),), column, what, "", times=0)
        self._off_grid = replace(first, times=first.times + len(rows))

    @property
    def every_caveat(self) -> list[Fault]:
        if not (moved := self._off_grid):
            return self.caveats
        what = moved.what + and_more(moved.times - 1, "; so do {} more") + "."
        remedy = "Take a smaller step if that matters."
        return [replace(moved, what=what, remedy=remedy, times=1), *self.caveats]

    def raise_or_warn(self) -> None:
        """Raises the errors, or else issues the caveats as warnings."""
        if self.errors:
            raise ModelError.of(self.errors)
        for caveat in self.every_caveat:
            warnings.warn(str(caveat), ModelWarning, stacklevel=3)
