"""The target questions that calibrate a sequential chain (thesis section 5.3.2)."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise, product

from questionnaires.problems import Place, refusal
from questionnaires.writing.file_names import distinct

OUT_OF = 100_000
OVER_YEARS = 5
MOST_QUESTIONS = 10_000


def transition_questions(
    states: Sequence[str],
    classes: Sequence[str],
    covariates: Mapping[str, Sequence[str]],
    ask: Collection[str],
) -> dict[str, list[dict[str, object]]]:
    """The records, by sheet, of a study that asks about every move, class and covariate level.

    Q1 asks for the mean time to the next state, and Q2 for how many of 100 000 assets move on
    within five years. Each question gets a row in `items` and the row in `transitions` that uses
    it. `covariates` lists the levels, and leaves their probabilities to be filled in.

    >>> sheets = transition_questions(["good", "bad"], ["pipe"], {"load": ["low", "high"]}, ["Q1"])
    >>> [row["item"] for row in sheets["items"]]
    ['Q1_pipe_1_2_low', 'Q1_pipe_1_2_high']
    """
    count = math.prod(map(len, [ask, classes, states[1:], *covariates.values()]))
    if count > MOST_QUESTIONS:
        what = f"These make {count:,} questions, and the limit is {MOST_QUESTIONS:,}."
        raise refusal(Place("The options"), what, "Give fewer classes, states or levels.")
    moves = enumerate(pairwise(states), start=1)
    cases = list(product(sorted(ask), classes, product(*covariates.values()), moves))
    ids = distinct(
        "_".join([question, name, str(number), str(number + 1), *levels])
        for question, name, levels, (number, _) in cases
    )
    items: list[dict[str, object]] = []
    transitions: list[dict[str, object]] = []
    for item, (question, name, levels, (_, (state, worse))) in zip(ids, cases, strict=True):
        conditions = list(zip(covariates, levels, strict=True))
        case = ", ".join([f"Class {name}", *(" ".join(pair) for pair in conditions)])
        text, details, meaning = (_mean_time if question == "Q1" else _proportion)(state, worse)
        given = ";".join("=".join(pair) for pair in conditions)
        items.append({"item": item, "question": f"{case}: {text}", "scale": "log", **details})
        move = {"class": name, "from": state, "to": worse, "given": given}
        transitions.append({**move, "item": item, **meaning})
    return {
        "items": items,
        "states": [{"state": state} for state in states],
        "transitions": transitions,
        "covariates": [
            {"covariate": name, "level": level} for name in covariates for level in covariates[name]
        ],
    }


_Asking = tuple[str, dict[str, object], dict[str, object]]
"""A question's text, its other cells in `items`, and its cells in `transitions`."""


def _mean_time(state: str, worse: str) -> _Asking:
    text = f"how many years does it take, on average, to go from “{state}” to “{worse}”?"
    return text, {"unit": "years"}, {"kind": "mean_time"}


def _proportion(state: str, worse: str) -> _Asking:
    text = (
        f"of {f'{OUT_OF:,}'.replace(',', ' ')} assets that are “{state}” now, "
        f"how many will be “{worse}” or worse within {OVER_YEARS} years?"
    )
    meaning = {"kind": "proportion", "out_of": OUT_OF, "over": OVER_YEARS}
    return text, {"unit": "assets", "upper": OUT_OF}, meaning
