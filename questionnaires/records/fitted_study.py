"""A study that carries a fit forward, without counting a record twice.

The fitted rates, with their uncertainty, become the study's transitions: they sum up the records.
So the study keeps only each asset's latest state, and no build year beside it, and `run` finds no
pair of records to learn from a second time. Inspections that are added later do update the rates.
"""

import math
import warnings
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from markov.fitting import Fit
from markov.fitting.pairs import Use
from markov.fitting.rates import WIDEST_ERROR, Doubt
from markov.names import quoted
from questionnaires.headers import level_label
from questionnaires.problems import InputWarning
from questionnaires.records.inspections import Inspections
from questionnaires.settings import FORMAT

Rows = list[list[Any]]

_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_UNRATED = (Use.BLANK, Use.IGNORED, Use.CONFLICTING)

_NOTES = [
    ["part", "origin"],
    [
        "Observations",
        "Each asset's latest state, and planned repairs. The earlier records and the build years "
        "are left out on purpose: the transitions already sum them up, and `lifecurve run` would "
        "count them a second time. Add new inspections as they come.",
    ],
]


def fitted_sheets(records: Inspections, found: Fit) -> dict[str, Rows]:
    """The sheets of the study, each with its header first."""
    classes = found.lives["class"][found.lives["pairs"] > 0]
    rated = records.records[~found.use.isin([use.label for use in _UNRATED])]
    start = max(math.ceil(rated["year"][~rated["repair"]].max()), records.settings.start)
    is_planned = rated["repair"] & (rated["year"] > start)
    latest = (
        rated[~is_planned].sort_values(["year", "repair"]).drop_duplicates("asset", keep="last")
    )

    assets = records.assets.assign(known=records.assets["asset"].isin(latest["asset"]))
    assets = _keep(assets, assets["class"].isin(classes), "their class has no pair of records")
    assets = _keep(assets, assets["known"] | assets["built"].notna(), "their state is not known")
    assets["built"] = assets["built"].mask(assets["known"])
    kept = pd.concat(
        [latest.assign(variable="condition"), rated[is_planned].assign(variable="repair")]
    )
    kept = kept[kept["asset"].isin(assets["asset"])].sort_index().rename(columns={"state": "value"})

    if records.others:
        _warn(f"The new study leaves out the observations {', '.join(records.others)}.")

    source = Path(records.table.grid.file).name
    origin = (
        f"Fitted by `lifecurve fit` to {found.pairs:,} pairs of records in {source} (deviance "
        f"{found.deviance:.3f}). The quantiles are the uncertainty of that fit."
    )
    settings = {
        "format": FORMAT,
        "title": records.settings.title,
        "start": start,
        "horizon": records.settings.horizon,
        "step": records.settings.step,
        "clock": "continuous",
    }
    header = ["class", "from", "to", "kind", "value", "over", *map(level_label, _LEVELS), "note"]
    return {
        "settings": [["setting", "value"], *map(list, settings.items())],
        "states": [["state", "description"], *map(list, records.states.items())],
        "transitions": [header, *(row for name in classes for row in _transitions(found, name))],
        "assets": _rows(assets[["asset", "class", "built"]]),
        "observations": _rows(kept[["asset", "year", "variable", "value"]].round(4)),
        "notes": [*_NOTES, ["Transitions", origin]],
    }


def _rows(frame: pd.DataFrame) -> Rows:
    return [list(frame.columns), *frame.astype(object).where(frame.notna(), "").to_numpy().tolist()]


def _keep(assets: pd.DataFrame, kept: pd.Series, why: str) -> pd.DataFrame:
    if others := assets["asset"][~kept].tolist():
        _warn(f"The new study leaves out some assets, since {why}: {quoted(others, most=3)}.")
    return assets[kept].copy()


def _transitions(found: Fit, name: str) -> Iterator[list[Any]]:
    """A class's rows: mean times where each state leads to the next, or else proportions.

    With skips or repairs a mean time depends on several rates, and a proportion on one alone.
    """
    rates = found.rates[found.rates["class"] == name].set_index(["from", "to"])
    onward = list(pairwise(found.states))
    is_sequential = list(rates.index) == onward
    has_life = found.lives.set_index("class")["mean"].notna()[name]
    blank = [""] * len(_LEVELS)
    for move in dict.fromkeys([*onward, *rates.index]):
        doubt = rates["doubt"].get(move)
        if doubt is None or (doubt == Doubt.NEVER and has_life):
            yield [name, *move, "proportion", 0, 1, *blank, doubt or "not allowed"]
        elif doubt not in (Doubt.NONE, Doubt.FEW):
            _warn(
                f"In the new study the move from '{move[0]}' to '{move[1]}' in class '{name}' has "
                f"no value ({doubt}). Fill it in, in the sheet 'transitions', before running it."
            )
            kind = "mean_time" if is_sequential else "proportion"
            yield [name, *move, kind, "", "", *blank, f"{doubt}: give a value"]
        else:
            yield [name, *move, *_fitted(rates.loc[move], found.confidence, is_sequential)]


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


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
