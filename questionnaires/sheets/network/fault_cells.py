"""From a model's faults, which count the rows of its inputs, to the cells of the study."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Self

from markov.common.errors import Fault, ModelError
from markov.common.faults import Faults
from questionnaires.problems import InputError, Place, Problem, problem_at
from questionnaires.study import Study
from questionnaires.tables.table import Table

Rows = tuple[Table, Sequence[int]]
"""A table, and its row for each row of a model's input."""


@dataclass(frozen=True)
class FaultCells:
    """Finds the cells behind the faults of a model that was read from several sheets.

    sources: by the name of each input, the rows that were joined to make it, in their order.
        The input `settings` needs none, since its faults name a setting as their column.
    """

    study: Study
    sources: dict[str, list[Rows]]

    def extended(self, name: str, rows: Rows) -> Self:
        """The same, with further rows at the end of one input."""
        return replace(self, sources=self.sources | {name: [*self.sources.get(name, []), rows]})

    def report(self, faults: Faults, prefix: str = "") -> None:
        """Adds the errors and caveats to the study's problems, each with `prefix` in front."""
        for fault in faults.errors:
            problem = self._problem(fault, prefix)
            self.study.problems.error(problem.place, problem.what, fault.remedy, times=fault.times)
        for fault in faults.every_caveat:
            problem = self._problem(fault, prefix)
            self.study.problems.warn(problem.place, problem.what, fault.remedy)

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Gives cells to the faults that only inference can find."""
        try:
            yield
        except ModelError as error:
            if not error.faults[0].table:
                raise
            raise InputError(self._problem(fault, "") for fault in error.faults) from None

    def _problem(self, fault: Fault, prefix: str) -> Problem:
        places = (self._place(fault, row) for row in fault.rows or [None])
        return problem_at(places, prefix + fault.what, fault.remedy)

    def _place(self, fault: Fault, row: int | None) -> Place:
        if fault.table == "settings":
            return self.study.setting_place(fault.column or "")
        if row is None:
            return self.sources[fault.table][-1][0].place(None, fault.column)
        for table, rows in self.sources[fault.table]:
            if row < len(rows):
                return table.place(int(rows[row]), fault.column)
            row -= len(rows)
        return table.place()
