"""An expert's answer as it is carried from a form into a study."""

import math
from dataclasses import dataclass, field

from questionnaires.cells import percentage
from questionnaires.problems import Place
from questionnaires.tables.headers import level_label
from questionnaires.tables.numerals import is_percentage
from questionnaires.tables.table import Table


@dataclass(frozen=True)
class Answer:
    """quantiles: for each level a number, a percentage such as `5%`, or `""` for a blank.

    A percentage stays one, because what it means is settled by all the numbers of its item.
    """

    quantiles: tuple[float | str, ...]
    rationale: str
    place: Place = field(compare=False)

    @property
    def is_begun(self) -> bool:
        return any(value != "" for value in self.quantiles)

    @property
    def is_whole(self) -> bool:
        return "" not in self.quantiles

    def __str__(self) -> str:
        texts = (x if isinstance(x, str) else f"{x:.15g}" for x in self.quantiles)
        return " / ".join(text or "blank" for text in texts)


def read_answers(table: Table) -> list[Answer]:
    """Each row's answer. A cell that is no number is reported, and comes back blank."""
    labels = [level_label(level) for level in table.levels]
    columns = [read_numbers(table, label) for label in labels]
    first = labels[0] if labels else None
    return [
        Answer(tuple(column[row] for column in columns), rationale, table.place(row, first))
        for row, rationale in enumerate(table.text("rationale"))
    ]


def read_numbers(table: Table, column: str) -> list[float | str]:
    """A column as cells that read the same in any file: numbers, percentages and blanks."""
    return [
        "" if math.isnan(number) else percentage(number) if is_percentage(cell) else number
        for number, cell in zip(table.numbers(column).tolist(), table.cells(column), strict=True)
    ]
