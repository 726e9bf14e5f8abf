"""The experts or the items of a panel: those listed on their own sheet, or else those answering."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from markov.common.arrays import IntArray
from markov.common.messages import closest
from questionnaires.cells import name_key, shown
from questionnaires.tables.ids import twins
from questionnaires.tables.table import Table

_MOST_COMPARED = 200
_SUMMARIES = {
    "item": re.compile("(grand)?totals?|sum"),
    "expert": re.compile(
        "(grand)?totals?|sum|mean|average|median|pool(ed)?|decisionmaker|(equal|global)weights?"
    ),
}


@dataclass(frozen=True)
class Roster:
    """The ids in use.

    rows: their rows on their own sheet, which has none if only the answers name them.
    of_answer: (answers,) each answer's position in `ids`; -1 if it is not in use, or wrong.
    numbers: each id's place on its sheet, from 1. Leaving one out changes no other's number.
    """

    ids: list[str]
    rows: Table
    of_answer: IntArray
    numbers: Sequence[int | None]

    @classmethod
    def read(cls, listed: Table, answers: Table, kind: str) -> Self:
        """The experts or the items that a study lists, or that its answers name.

        kind: `expert` or `item`, the column of ids in both tables.
        """
        if not len(listed):
            named = answers.text(kind)
            ids = list(dict.fromkeys(filter(None, named)))
            _warn_of_split_ids(answers, named, kind)
            _warn_of_summaries(answers, named, kind)
            return cls(ids, listed, answers.lookup(kind, ids, kind), [None] * len(ids))
        ids = listed.ids(kind)
        first = {name: row for row, name in reversed(list(enumerate(ids))) if name}
        in_use = np.isin(np.arange(len(ids)), list(first.values()))
        in_use &= np.array(listed.choice("use", "yes")) == "yes"
        if len(answers) and first and not in_use.any():
            listed.error(None, "use", f"Every {kind} is left out.", "Set 'use' to yes for some.")
        position = np.append(np.where(in_use, np.cumsum(in_use) - 1, -1), -1)
        used = [ids[row] for row in np.flatnonzero(in_use)]
        # A web form gives an expert's name and an item's question, where a study has their ids.
        wording = [shown(cell) for cell in listed.cells("name" if kind == "expert" else "question")]
        of_answer = position[answers.lookup(kind, ids, kind, wording)]
        return cls(used, listed.take(in_use), of_answer, (np.flatnonzero(in_use) + 1).tolist())


def _warn_of_split_ids(answers: Table, named: list[str], kind: str) -> None:
    """With no list to check against, a misspelt id shows as one that fills another's gaps."""
    partners = defaultdict(set)
    other = answers.text("item" if kind == "expert" else "expert")
    for name, partner in zip(named, other, strict=True):
        partners[name].add(partner)
    everyone = len(set(other))
    with_gaps = [name for name in partners if name and len(partners[name]) < everyone]
    with_gaps = sorted(with_gaps, key=lambda name: -len(partners[name]))[:_MOST_COMPARED]
    # Over several rounds both spellings can be complete, and then only a close likeness tells.
    alike = twins(named) | {f"{name}.": name for name in partners if f"{name}." in partners}
    doubts = {name: (near, "are spelt almost alike") for name, near in alike.items()}
    for at, name in enumerate(with_gaps):
        apart = [major for major in with_gaps[:at] if partners[major].isdisjoint(partners[name])]
        if near := closest(name, apart):
            doubts.pop(near, None)
            doubts[name] = near, "fill each other's gaps"
    for name, (near, why) in doubts.items():
        what = f"'{name}' and '{near}' count as two {kind}s, but {why}."
        answers.warn(named.index(name), kind, what, "If they are one, spell them alike.")


def _warn_of_summaries(answers: Table, named: list[str], kind: str) -> None:
    """A row of totals or of pooled answers looks like one more expert, or one more item."""
    for name in dict.fromkeys(named):
        if _SUMMARIES[kind].fullmatch(name_key(name)):
            what = f"'{name}' counts as an {kind}."
            remedy = "If it only sums up the others, delete it. Otherwise give it another name."
            answers.warn(named.index(name), kind, what, remedy)
