"""From a network's faults, which count the rows of its inputs, to the cells of the study."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from markov.common.errors import Fault, ModelError
from markov.common.faults import Faults
from questionnaires.problems import MOST_ALIKE, InputError, Place, Problem, Problems
from questionnaires.tables.table import Table

Rows = tuple[Table, Sequence[int]]
"""A table, and its row for each row of a model's input."""


@dataclass(frozen=True)
class Blame:
    """sources: for each input, the runs of rows that it was made of, one after the other."""

    problems: Problems
    sources: dict[str, list[Rows]] = field(default_factory=dict)

    def extended(self, name: str, rows: Rows) -> "Blame":
        return Blame(self.problems, self.sources | {name: [*self.sources.get(name, []), rows]})

    def report(self, faults: Faults, prefix: str = "") -> None:
        for fault in faults.errors:
            problem = self._problem(fault, prefix)
            self.problems.error(problem.place, problem.what, problem.remedy, times=fault.times)
        for fault in faults.every_caveat:
            problem = self._problem(fault, prefix)
            self.problems.warn(problem.place, problem.what, problem.remedy)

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
        places = dict.fromkeys(self._place(fault, row) for row in fault.rows[: MOST_ALIKE + 1])
        first, *others = places or [self.sources[fault.table][-1][0].place(None, fault.column)]
        cells = [
            str(place.cell)
            if (place.file, place.sheet) == (first.file, first.sheet)
            else str(place)
            for place in others
        ]
        also = f" See also {'; '.join(cells)}." if cells else ""
        return Problem(first, prefix + fault.what + also, fault.remedy)

    def _place(self, fault: Fault, row: int) -> Place:
        for table, rows in self.sources[fault.table]:
            if row < len(rows):
                return table.place(int(rows[row]), fault.column)
            row -= len(rows)
        return table.place()
