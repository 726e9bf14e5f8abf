"""The sheets of questions on a form, and where each cell on them stands."""

from dataclasses import dataclass

from xlsxwriter.utility import quote_sheetname

from elicit import Item
from questionnaires.cells import address
from questionnaires.forms.contents import (
    EARLIER,
    FOUR_STEP_QUESTIONS,
    POOLED,
    QUESTIONS,
    Questionnaire,
)
from questionnaires.tables.answers.steps import BEST, CONFIDENCE, HIGHEST, LOWEST, STEPS
from questionnaires.tables.headers import level_label

HEADER_ROW = 2
QUESTION_WIDTH = 42
"""That of a later round, where the recap must fit on the screen as well."""

_WIDTHS = {"No.": 5, "Item": 20, "Question": 56, "Unit": 10, "Limits": 14}
_LATER_WIDTHS = _WIDTHS | {"Question": QUESTION_WIDTH, EARLIER: 19, POOLED: 21}
_STEP_HINTS = {
    LOWEST: "1. The lowest\nplausible value",
    HIGHEST: "2. The highest\nplausible value",
    BEST: "3. Your\nbest guess",
    CONFIDENCE: "4. % sure that it is\nin your range",
}


@dataclass(frozen=True)
class Part:
    """A sheet with a row a question.

    locked: the width of each column before the answers, by its header.
    hints: what stands above each column of the answers, by its quantile or step.
    """

    name: str
    items: tuple[Item, ...]
    locked: dict[str, int]
    hints: dict[str, str]

    @property
    def is_four_step(self) -> bool:
        return CONFIDENCE in self.hints

    @property
    def rows(self) -> range:
        return range(HEADER_ROW + 1, HEADER_ROW + 1 + len(self.items))

    @property
    def columns(self) -> range:
        """Those of the answers. The rationale and the check follow them."""
        return range(len(self.locked), len(self.locked) + len(self.hints))

    def cells(self, row: int) -> list[str]:
        """The addresses of a row's answer."""
        return [address(row, column) for column in self.columns]

    def reference(self, item: Item, label: str) -> str:
        """A cell of an item's answer, as a formula on any sheet can name it."""
        row, at = self.rows[self.items.index(item)], list(self.hints).index(label)
        return f"{quote_sheetname(self.name)}!{self.cells(row)[at]}"


def parts_of(questionnaire: Questionnaire) -> list[Part]:
    """The sheet that asks for quantiles and the one that asks in four steps, if they have items."""
    locked = _LATER_WIDTHS if questionnaire.round > 1 else _WIDTHS
    hints = {level_label(level): _hint(level) for level in questionnaire.levels}
    in_steps = tuple(item for item in questionnaire.items if item.id in questionnaire.four_step)
    others = tuple(item for item in questionnaire.items if item.id not in questionnaire.four_step)
    parts = [
        Part(QUESTIONS.name, others, locked, hints),
        Part(FOUR_STEP_QUESTIONS.name, in_steps, locked, {x: _STEP_HINTS[x] for x in STEPS}),
    ]
    return [part for part in parts if part.items]


def _hint(level: float) -> str:
    side, chance = ("lower", level) if level <= 0.5 else ("higher", 1 - level)
    return f"{level_label(chance)} chance\nthat it is {side}"
