"""What a form holds. The writer and the reader of forms share this, and nothing else."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from elicit import Item, Total
from questionnaires.other_programs.answer_files import FORM_KEY
from questionnaires.tables.answers.steps import FOUR_STEPS
from questionnaires.tables.schema import Column, Sheet

FORM_FORMAT = 2
"""The newest layout of a form that this version reads. It adds later rounds and four steps."""

EARLIER, POOLED = "Your earlier answer", "The panel"

QUESTIONS = Sheet(
    "Questions",
    "A row a question. The item's id is in a hidden column, since ids often tell seeds apart.",
    (
        Column("no", "The question's number."),
        Column("item", "The item's id.", required=True),
        Column("question", "The question, as it was put.", required=True),
        Column("unit", "The unit, as it was shown."),
        Column("rationale", "The expert's reasoning."),
    ),
    quantiles=True,
    spare="limits|check|yourearlieranswer|thepanel",
)
FOUR_STEP_QUESTIONS = replace(
    QUESTIONS, name="Four-step questions", columns=QUESTIONS.columns + FOUR_STEPS, quantiles=False
)
KEY = Sheet(
    FORM_KEY,
    "A hidden sheet that tells whose form this is, whatever the file comes to be called.",
    (
        Column("format", "The layout of the form.", required=True),
        Column("expert", "The expert's id."),
        Column("title", "The study's title."),
        Column("definitions", "A digest of the definitions that the expert was given."),
        Column("round", "The round that the form is for. Blank: the first."),
    ),
)


@dataclass(frozen=True)
class Questionnaire:
    """All that an expert may see of a study. Its items carry no realization.

    states, briefing: pairs of a heading and its text.
    four_step: the ids of the items that are asked in four steps.
    numbers: by id, the number of every item in use, whether this round asks it or not.
    """

    title: str
    items: tuple[Item, ...]
    levels: tuple[float, ...]
    states: tuple[tuple[str, str], ...] = ()
    briefing: tuple[tuple[str, str], ...] = ()
    four_step: frozenset[str] = frozenset()
    totals: tuple[Total, ...] = ()
    numbers: Mapping[str, int] = field(default_factory=dict)
    round: int = 1

    @property
    def format(self) -> int:
        """The oldest layout that holds this form, so that older versions read what they can."""
        return FORM_FORMAT if self.four_step or self.round > 1 else 1

    @property
    def definitions_digest(self) -> str:
        """Changes when the meaning of a state or the briefing does."""
        text = " ".join(part for pair in self.briefing + self.states for part in pair)
        return "sha256:" + hashlib.sha256(" ".join(text.split()).encode()).hexdigest()[:16]


def wording(item: Item) -> str:
    """The question as a form puts it."""
    return item.question or item.id
