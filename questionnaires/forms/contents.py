"""What a form holds. The writer and the reader of forms share this, and nothing else."""

import hashlib
from dataclasses import dataclass

from elicit import Item
from questionnaires.tables.schema import Column, Sheet

FORM_FORMAT = 1
"""The newest layout of a form that this version reads, and the one that it writes."""

QUESTIONS = Sheet(
    "Questions",
    "A row a question. The item's id is in a hidden column, since ids often tell seeds apart.",
    (
        Column("item", "The item's id.", required=True),
        Column("question", "The question, as it was put.", required=True),
        Column("unit", "The unit, as it was shown."),
        Column("rationale", "The expert's reasoning."),
    ),
    quantiles=True,
    spare="no|limits|check",
)
KEY = Sheet(
    "lifecurve_form",
    "A hidden sheet that tells whose form this is, whatever the file comes to be called.",
    (
        Column("format", "The layout of the form.", required=True),
        Column("expert", "The expert's id."),
        Column("title", "The study's title."),
        Column("definitions", "A digest of the definitions that the expert was given."),
    ),
)


@dataclass(frozen=True)
class Questionnaire:
    """All that an expert may see of a study. Its items carry no realization.

    states, briefing: pairs of a heading and its text.
    """

    title: str
    items: tuple[Item, ...]
    levels: tuple[float, ...]
    states: tuple[tuple[str, str], ...] = ()
    briefing: tuple[tuple[str, str], ...] = ()

    @property
    def definitions_digest(self) -> str:
        """Changes when the meaning of a state or the briefing does."""
        text = " ".join(part for pair in self.briefing + self.states for part in pair)
        return "sha256:" + hashlib.sha256(" ".join(text.split()).encode()).hexdigest()[:16]


def wording(item: Item) -> str:
    """The question as a form puts it."""
    return item.question or item.id
