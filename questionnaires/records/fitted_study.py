"""A study that carries a fit forward, without counting a record twice.

The fitted rates, with their uncertainty, become the study's transitions: they sum up the records.
So the study keeps only each asset's latest state, and no build year beside it, and `run` finds no
pair of records to learn from a second time. Inspections that are added later do update the rates.
A study for the user's own estimates is the reverse: all the records, and none of the fit.
"""

import math
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from markov.common.messages import quoted
from markov.fitting import Fit
from markov.fitting.inputs.pairs import Use
from questionnaires.new_study.template import USUAL_LEVELS, header_of
from questionnaires.problems import InputWarning
from questionnaires.records.fitted_model import Rows, model_sheets, transitions_header
from questionnaires.records.inspections import Inspections
from questionnaires.settings import FORMAT
from questionnaires.sheets.network.indicator import INDICATOR
from questionnaires.sheets.network.scenarios import SCENARIOS

_UNRATED = (Use.BLANK, Use.IGNORED, Use.CONFLICTING, Use.DUPLICATE)

_WITH_FIT = (
    "Each asset's latest state, and planned repairs. An asset in the worst state has the year in "
    "which it was first found there. The earlier records and the build years are left out on "
    "purpose: the transitions already sum them up, and `lifecurve run` would count them a second "
    "time. Add new inspections as they come."
)
_WITH_RECORDS = (
    "Fill in your own estimates, and not the fitted ones: `lifecurve run` learns from the records, "
    "and would count them a second time."
)


def fitted_sheets(records: Inspections, found: Fit) -> dict[str, Rows]:
    """The sheets of a study with the fitted rates, each with its header first."""
    classes = found.lives["class"][found.lives["pairs"] > 0]
    rated, start = _rated(records, found)
    is_planned = rated["repair"] & (rated["year"] > start)
    kept = pd.concat([_latest(rated[~is_planned], found).assign(repair=False), rated[is_planned]])
    assets = records.assets
    assets = _keep(assets, assets["class"].isin(classes), "their class has no pair of records")
    assets["built"] = assets["built"].mask(assets["asset"].isin(rated["asset"][~is_planned]))

    model = model_sheets(found)
    header, *notes = model["notes"]
    kept_note = ["Observations", f"From {_source(records)}. {_WITH_FIT}"]
    return _sheets(records, start, assets, kept) | model | {"notes": [header, kept_note, *notes]}


def unfitted_sheets(records: Inspections, found: Fit) -> dict[str, Rows]:
    """The sheets of a study with all usable records, and transitions for the user to estimate.

    An inspected asset keeps its build year only if the fit counted it as a record.
    """
    rated, start = _rated(records, found)
    is_added = rated["row"] < 0
    is_past = ~rated["repair"] | (rated["year"] <= start)
    assets = _keep(records.assets, records.assets["class"].notna(), "they have no class")
    ids = assets["asset"]
    assets["built"] = assets["built"].mask(
        ids.isin(rated["asset"][is_past]) & ~ids.isin(rated["asset"][is_added])
    )
    blank = [""] * len(USUAL_LEVELS)
    onward = list(pairwise(found.states))
    rows = []
    for name in assets["class"].unique():
        rates = found.rates[found.rates["class"] == name]
        moves = list(zip(rates["from"], rates["to"], strict=True)) or onward
        for move in dict.fromkeys([*onward, *moves]):
            if move not in moves:
                rows.append([name, *move, "proportion", 0, 1, *blank, "not allowed"])
            elif moves == onward:
                rows.append([name, *move, "mean_time", "", "", *blank, "mean years in the state"])
            else:
                rows.append([name, *move, "proportion", "", 1, *blank, "share that moves a year"])
    origin = f"The usable records in {_source(records)}."
    return _sheets(records, start, assets, rated[~is_added]) | {
        "transitions": [transitions_header(USUAL_LEVELS), *rows],
        "notes": [["part", "origin"], ["Observations", origin], ["Transitions", _WITH_RECORDS]],
    }


def _rated(records: Inspections, found: Fit) -> tuple[pd.DataFrame, float]:
    """The records that give a state, and the year in which the study starts."""
    rated = records.records[~found.use.isin([use.label for use in _UNRATED])]
    return rated, max(math.ceil(rated["year"][~rated["repair"]].max()), records.settings.start)


def _latest(rated: pd.DataFrame, found: Fit) -> pd.DataFrame:
    """Each asset's last record that tells anything new.

    Where the worst state is final, finding an asset there again tells nothing, and would pass for
    the year in which it got there.
    """
    worst = found.states[-1]
    can_recover = found.rates["class"][found.rates["from"] == worst]
    rated = rated.sort_values(["year", "repair"])
    before = rated.groupby("asset", observed=True)["state"].shift()
    again = (rated["state"] == worst) & (before == worst) & ~rated["class"].isin(can_recover)
    return rated[~again].drop_duplicates("asset", keep="last")


def _sheets(
    records: Inspections, start: float, assets: pd.DataFrame, kept: pd.DataFrame
) -> dict[str, Rows]:
    """All but the transitions and the notes. The sheets for planning have only their headers."""
    is_seen = assets["asset"].isin(kept["asset"][~kept["repair"] | (kept["year"] <= start)])
    assets = _keep(assets, is_seen | assets["built"].notna(), "their state is not known")
    kept = kept[kept["asset"].isin(assets["asset"])].sort_index()
    kept = kept.assign(
        variable=np.where(kept["repair"], "repair", "condition"), value=kept["state"]
    )
    if records.others:
        _warn(f"The new study leaves out the observations {', '.join(records.others)}.")
    settings = {
        "format": FORMAT,
        "title": records.settings.title,
        "start": start,
        "horizon": records.settings.horizon,
        "step": records.settings.step,
        "clock": "continuous",
    }
    return {
        "settings": [["setting", "value"], *map(list, settings.items())],
        "states": [["state", "description"], *map(list, records.states.items())],
        "assets": _rows(assets[["asset", "class", "built"]]),
        "observations": _rows(kept[["asset", "year", "variable", "value"]].round(4)),
        **{sheet.name: [header_of(sheet)] for sheet in (SCENARIOS, INDICATOR)},
    }


def _source(records: Inspections) -> str:
    return Path(records.table.grid.file).name


def _rows(frame: pd.DataFrame) -> Rows:
    return [list(frame.columns), *frame.astype(object).where(frame.notna(), "").to_numpy().tolist()]


def _keep(assets: pd.DataFrame, kept: pd.Series, why: str) -> pd.DataFrame:
    if others := assets["asset"][~kept].tolist():
        _warn(f"The new study leaves out some assets, since {why}: {quoted(others, most=3)}.")
    return assets[kept].copy()


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
