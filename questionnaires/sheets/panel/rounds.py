"""Which of an expert's answers counts, where the panel was asked more than once.

The latest whole answer counts, for the scores and for the pool. The exception is an answer to a
seed item whose true value the experts had been shown by then.
"""

import math
from collections.abc import Sequence

import numpy as np

from elicit import Item
from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.messages import quoted
from questionnaires.cells import name_key
from questionnaires.tables.answers.layouts import ROUND, round_number
from questionnaires.tables.table import Table

MOST_ROUNDS = 20

_SHOWN = {
    "": math.nan,
    **dict.fromkeys(("yes", "y", "true"), 1.0),
    **dict.fromkeys(("no", "n", "false", "0"), math.inf),
}


def stated_rounds(answers: Table) -> IntArray:
    """(rows,) the round that each row names; 1 where there is none."""
    return np.array([round_number(cell) or 1 for cell in answers.cells(ROUND.name)], dtype=np.intp)


def read_rounds(answers: Table, pairs: IntArray, is_begun: BoolArray, format_: int) -> IntArray:
    """(rows,) each answer's round. Two answers in one round are an error.

    pairs: (rows,) a number for each combination of an expert and an item.
    In format 1 a column `round` was the user's own, so there it counts only if answers repeat.
    """
    rounds = stated_rounds(answers)
    if format_ == 1 and len(set(pairs[is_begun].tolist())) == is_begun.sum():
        return np.ones_like(rounds)
    if (count := len(set(rounds[is_begun].tolist()))) > MOST_ROUNDS:
        what = f"There are {count:,} rounds, and the limit is {MOST_ROUNDS}."
        answers.error(None, ROUND.name, what, "Number the rounds 1, 2 and so on.")
    first: dict[tuple[int, int], int] = {}
    for row in np.flatnonzero(is_begun).tolist():
        if (earlier := first.setdefault((int(pairs[row]), int(rounds[row])), row)) < row:
            _report_repeat(answers, row, earlier)
    return rounds


def shown_after(items: Table) -> FloatArray:
    """(items,) the round after which each true value was shown: NaN if unsaid, inf if never."""
    rounds = []
    for row, text in enumerate(items.text("shown")):
        rounds.append(_SHOWN.get(name_key(text)) or round_number(text) or math.nan)
        if text and math.isnan(rounds[-1]):
            remedy = "Give yes, no, or the round after which the experts saw the true value."
            items.error(row, "shown", f"'{text}' is not a choice for 'shown'.", remedy)
    return np.array(rounds, dtype=float)


def which_count(
    answers: Table, rounds: IntArray, item_of: IntArray, items: Sequence[Item], listed: Table
) -> BoolArray:
    """(rows,) which answers can count. `listed` has a row for each of `items`, or none at all."""
    shown = shown_after(listed) if len(listed) else np.full(len(items), math.nan)
    first = np.full(len(items), math.inf)
    np.minimum.at(first, item_of, rounds)
    is_seed = np.array([item.is_seed for item in items], dtype=bool)
    is_later = is_seed[item_of] & (rounds > first[item_of])
    is_too_late = is_later & (rounds > shown[item_of])
    cases = (
        (
            is_too_late,
            "These seed items were answered after their true values were shown: {}. "
            "The later answers are left out.",
            "If the values were not shown, set 'shown' to no in the sheet 'items'.",
        ),
        (
            is_later & np.isnan(shown[item_of]),
            "These seed items were answered again in a later round: {}. The later answers are "
            "scored, which is fair only if the experts had not seen the true values.",
            "Say which it is, with yes or no in a column 'shown' of the sheet 'items'.",
        ),
    )
    for chosen, what, remedy in cases:
        if chosen.any():
            ids = [items[at].id for at in dict.fromkeys(item_of[chosen].tolist())]
            answers.warn(int(chosen.argmax()), ROUND.name, what.format(quoted(ids)), remedy)
    return ~is_too_late


def after_each_round(
    rounds: IntArray, who: IntArray, what: IntArray, values: FloatArray, shape: tuple[int, int]
) -> FloatArray:
    """(rounds, experts, items, levels): the answers as they stood at the end of each round."""
    standing = np.full((*shape, values.shape[1]), np.nan)
    history = []
    for number in np.unique(rounds):
        given = rounds == number
        standing[who[given], what[given]] = values[given]
        history.append(standing.copy())
    return np.array(history or [standing])


def _report_repeat(answers: Table, row: int, earlier: int) -> None:
    # In a wide table all the answers to an item share its header, so a number is pointed at.
    column = "item" if answers.place(row, "item") != answers.place(earlier, "item") else None
    here, there = answers.place(row, column), answers.place(earlier, column)
    expert, item = (answers.take([row]).text(name)[0] for name in ("expert", "item"))
    is_beside = (there.file, there.sheet) == (here.file, here.sheet)
    answers.problems.error(
        here,
        f"The expert '{expert}' answers '{item}' twice: "
        f"here and at {there.cell if is_beside else there}.",
        "Delete the answer that does not count, tell two people's names apart, or number the "
        "rounds 1, 2 and so on in a column 'round'.",
    )
