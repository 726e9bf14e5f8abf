"""A fit as the sheets of a study: its rates, with their uncertainty as quantiles."""

import math
import warnings
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from markov.common.messages import and_more
from markov.fitting import Fit
from markov.fitting.optimiser import WIDEST_ERROR, Doubt
from questionnaires.problems import InputWarning
from questionnaires.tables.headers import level_label

Rows = list[list[Any]]

_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_TO_FILL = "give a value"
_MOST_NAMED = 4


def model_sheets(fit: Fit) -> dict[str, Rows]:
    """The sheets that hold the fitted model, and their rows of `notes`, each with its header."""
    classes = fit.lives["class"][fit.lives["pairs"] > 0]
    rows = [row for name in classes for row in _transitions(fit, name)]
    if blank := [f"'{r[1]}' to '{r[2]}' in class '{r[0]}'" for r in rows if _TO_FILL in r[-1]]:
        warnings.warn(
            f"The new study has no value for {', '.join(blank[:_MOST_NAMED])}"
            f"{and_more(len(blank) - _MOST_NAMED)}. Before you run it, fill in the blanks in its "
            "sheet 'transitions'.",
            InputWarning,
            stacklevel=2,
        )
    origin = (
        f"Fitted by `lifecurve fit` to {fit.pairs:,} pairs of records (deviance "
        f"{fit.deviance:.3f}). The quantiles are the uncertainty of that fit."
    )
    return {
        "transitions": [transitions_header(_LEVELS), *rows],
        "notes": [["part", "origin"], ["Transitions", origin]],
    }


def transitions_header(levels: Sequence[float]) -> list[str]:
    return ["class", "from", "to", "kind", "value", "over", *map(level_label, levels), "note"]


def _transitions(fit: Fit, name: str) -> Iterator[list[Any]]:
    """A class's rows: mean times where each state leads to the next, or else proportions.

    With skips or repairs a mean time depends on several rates, and a proportion on one alone.
    """
    rates = fit.rates[fit.rates["class"] == name].set_index(["from", "to"])
    onward = list(pairwise(fit.states))
    is_sequential = list(rates.index) == onward
    has_life = fit.lives.set_index("class")["mean"].notna()[name]
    blank = [""] * len(_LEVELS)
    for move in dict.fromkeys([*onward, *rates.index]):
        doubt = rates["doubt"].get(move)
        if doubt is None or (doubt == Doubt.NEVER and has_life):
            yield [name, *move, "proportion", 0, 1, *blank, doubt or "not allowed"]
        elif doubt not in (Doubt.NONE, Doubt.FEW):
            kind = "mean_time" if is_sequential else "proportion"
            yield [name, *move, kind, "", "", *blank, f"{doubt}: {_TO_FILL}"]
        else:
            yield [name, *move, *_fitted(rates.loc[move], fit.confidence, is_sequential)]


def _fitted(move: pd.Series, confidence: float, as_time: bool) -> list[Any]:
    """kind, value, over, the quantiles and a note."""
    error = math.log(move["upper"] / move["rate"]) / ndtri((1 + confidence) / 2)
    note = f"fitted; moves made: {move['moves']:,.0f}"
    if move["doubt"]:
        error, note = WIDEST_ERROR, f"{move['doubt']}: the spread is a wide stand-in"
    rates = move["rate"] * np.exp(error * ndtri(_LEVELS))
    if as_time:
        return ["mean_time", "", "", *_digits(1 / rates[::-1]), note]
    # A time base in which few move keeps the proportion in step with the rate.
    over = min(1.0, 10.0 ** math.floor(math.log10(1 / rates[-1])))
    return ["proportion", "", over, *_digits(-np.expm1(-rates * over)), note]


def _digits(values: np.ndarray) -> list[float]:
    return [float(f"{value:.6g}") for value in values]
