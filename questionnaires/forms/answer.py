"""An expert's answer as it is carried from a form into a study."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from questionnaires.cells import percentage
from questionnaires.problems import Place
from questionnaires.sheets.panel.quantiles import RANGE
from questionnaires.tables.answers.steps import CONFIDENCE, STEPS
from questionnaires.tables.headers import level_label
from questionnaires.tables.numerals import is_percentage
from questionnaires.tables.table import Table


@dataclass(frozen=True)
class Answer:
    """An expert's answer to one question, as a form holds it.

    cells: by quantile or by step, a number, a percentage such as `5%`, or `""` for a blank.

    A percentage stays one, because what it means is settled by all the numbers of its item.
    """

    cells: Mapping[str, float | str]
    rationale: str
    place: Place = field(compare=False)

    @property
    def is_begun(self) -> bool:
        return any(value != "" for value in self.cells.values())

    @property
    def is_whole(self) -> bool:
        return self.is_begun and "" not in self.cells.values()

    @property
    def filled(self) -> dict[str, float | str]:
        return {column: value for column, value in self.cells.items() if value != ""}

    @property
    def rising(self) -> tuple[float | str, ...]:
        """The values in the item's unit, from low to high."""
        return tuple(self.cells[x] for x in (RANGE if CONFIDENCE in self.cells else self.cells))

    def __str__(self) -> str:
        texts = [(x if isinstance(x, str) else f"{x:.15g}") or "blank" for x in self.cells.values()]
        if CONFIDENCE not in self.cells:
            return " / ".join(texts)
        lowest, highest, best, confidence = texts
        return f"{lowest} to {highest}, best {best}, confidence {confidence}"


def read_answers(table: Table) -> list[Answer]:
    """Each row's answer. A cell that is no number is reported, and comes back blank."""
    kinds = [[level_label(level) for level in table.levels]]
    if table.has(CONFIDENCE):
        kinds = [*filter(None, kinds), list(STEPS)]
    columns = {name: read_numbers(table, name) for names in kinds for name in names}
    answers = []
    for row, rationale in enumerate(table.text("rationale")):
        begun = (names for names in kinds if any(columns[name][row] != "" for name in names))
        names = next(begun, kinds[0])
        place = table.place(row, names[0] if names else None)
        answers.append(Answer({name: columns[name][row] for name in names}, rationale, place))
    return answers


def read_numbers(table: Table, column: str) -> list[float | str]:
    """A column as cells that read the same in any file: numbers, percentages and blanks."""
    return [
        "" if math.isnan(number) else percentage(number) if is_percentage(cell) else number
        for number, cell in zip(table.numbers(column).tolist(), table.cells(column), strict=True)
    ]
