"""The target questions that calibrate a sequential chain (thesis section 5.3.2)."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise, product

OUT_OF = 100_000
OVER_YEARS = 5


def transition_questions(
    states: Sequence[str],
    classes: Sequence[str],
    covariates: Mapping[str, Sequence[str]] | None = None,
    ask: Collection[str] = ("Q1", "Q2"),
) -> dict[str, list[list[object]]]:
    """The sheets of a study that asks about every move, by class and by covariate levels.

    Q1 asks for the mean time to the next state, and Q2 for how many of 100 000 assets move on
    within five years. Each question gets a row in `items` and the row in `transitions` that uses
    it. `covariates` lists the levels, and leaves their probabilities to be filled in.

    >>> sheets = transition_questions(["good", "bad"], ["pipe"], {"soil": ["clay", "sand"]})
    >>> [row[0] for row in sheets["items"][1:3]]
    ['Q1_pipe_1_2_clay', 'Q1_pipe_1_2_sand']
    """
    covariates = covariates or {}
    items: list[list[object]] = [["item", "question", "unit", "scale", "lower", "upper"]]
    transitions: list[list[object]] = [
        ["class", "from", "to", "given", "kind", "item", "out_of", "over"]
    ]
    moves = enumerate(pairwise(states), start=1)
    for question, name, levels, (number, (state, worse)) in product(
        sorted(ask), classes, product(*covariates.values()), moves
    ):
        item = "_".join([question, name, str(number), str(number + 1), *levels])
        conditions = list(zip(covariates, levels, strict=True))
        given = ";".join(f"{covariate}={level}" for covariate, level in conditions)
        case = ", ".join([f"Class {name}", *(" ".join(pair) for pair in conditions)])
        if question == "Q1":
            text = f"how many years does it take, on average, to go from “{state}” to “{worse}”?"
            items.append([item, f"{case}: {text}", "years", "log", 1, None])
            transitions.append([name, state, worse, given, "mean_time", item, None, None])
        else:
            text = (
                f"of {OUT_OF} assets that are “{state}” now, "
                f"how many will be “{worse}” or worse within {OVER_YEARS} years?"
            )
            items.append([item, f"{case}: {text}", "assets", "log", None, OUT_OF])
            transitions.append([name, state, worse, given, "proportion", item, OUT_OF, OVER_YEARS])
    return {
        "items": items,
        "states": [["state"], *([state] for state in states)],
        "transitions": transitions,
        "covariates": [
            ["covariate", "level"],
            *([covariate, level] for covariate in covariates for level in covariates[covariate]),
        ],
    }
