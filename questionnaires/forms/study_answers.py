"""The answers that a study holds already, round by round."""

from collections.abc import Mapping
from typing import NamedTuple

from questionnaires.forms.answer import Answer, read_answers
from questionnaires.sheets.panel.answers import ONE_TABLE
from questionnaires.sheets.panel.rounds import stated_rounds
from questionnaires.study import Study
from questionnaires.tables.answers.layouts import ROUND
from questionnaires.tables.table import Table


class Key(NamedTuple):
    """Whose answer it is, to what, and when."""

    expert: str
    item: str
    round: int = 1


Answers = Mapping[Key, Answer]


def stated_answers(study: Study, by_round: bool = True) -> dict[Key, Answer]:
    """The answers of a study, leaving out rows that are only laid ready.

    Without `by_round`, all belong to the first round, whatever a column `round` says.
    """
    table = study.table(ONE_TABLE)
    answers = read_answers(table)
    return {
        key: answers[row]
        for key, row in rows_by_key(table, by_round).items()
        if answers[row].is_begun or answers[row].rationale
    }


def has_rounds(study: Study) -> bool:
    """Whether a column `round` counts. In format 1 it does so only if answers repeat."""
    if not study.table(ONE_TABLE).has(ROUND.name):
        return False
    begun = [key[:2] for key, answer in stated_answers(study).items() if answer.is_begun]
    return study.settings.format > 1 or len(set(begun)) < len(begun)


def rows_by_key(table: Table, by_round: bool) -> dict[Key, int]:
    """The row of each expert, item and round; where there are several, the first with numbers."""
    answers = read_answers(table)
    rounds = stated_rounds(table).tolist() if by_round else [1] * len(table)
    keys = list(map(Key, table.text("expert"), table.text("item"), rounds))
    rows: dict[Key, int] = {}
    for row in sorted(range(len(table)), key=lambda row: not answers[row].is_begun):
        rows.setdefault(keys[row], row)
    return rows


def standing(answers: Answers, after_round: int) -> dict[tuple[str, str], Answer]:
    """By expert and item, the latest whole answer at the end of a round."""
    keys = sorted((key for key in answers if key.round <= after_round), key=lambda key: key.round)
    return {(key.expert, key.item): answers[key] for key in keys if answers[key].is_whole}
