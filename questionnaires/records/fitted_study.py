"""A study that carries a fit forward, without counting a record twice.

The fitted model becomes the study's transitions and maintenance. It sums up the records, and the
setting `fitted_until` says so: `run` reads each asset's state from them, and learns about the rates
only from later ones. A study for the user's own estimates has all the records and none of the fit.
"""

import warnings
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from markov.common.arrays import BoolArray
from markov.common.messages import and_more
from markov.fitting import Fit
from questionnaires.new_study.template import USUAL_LEVELS, header_of
from questionnaires.problems import InputWarning
from questionnaires.records.fitted_model import Rows, model_sheets, transitions_header
from questionnaires.records.histories import CLASS_CHANGED, as_above, codes, is_last
from questionnaires.records.inspections import Inspections
from questionnaires.records.layout import AGE
from questionnaires.records.stock import Stock
from questionnaires.settings import FORMAT
from questionnaires.sheets import planning
from questionnaires.sheets.network.indicator import INDICATOR
from questionnaires.sheets.network.scenarios import SCENARIOS

Sheets = dict[str, Rows | pd.DataFrame]

_LATEST = (
    "Each asset's latest state, and planned repairs. An asset in the worst state also has the year "
    "in which it was first found there. Earlier records would not change the forecast."
)
_WHOLE = (
    "Each asset's records since it was last rebuilt or repaired, and planned repairs. They tell "
    "how long it has been in its state, and how far its latest rating can be trusted."
)
_SUMMED_UP = (
    "The transitions sum up all records until the setting 'fitted_until', so `lifecurve run` does "
    "not learn from them a second time. Add new inspections as they come."
)
_WITH_RECORDS = (
    "Fill in your own estimates, and not the fitted ones: `lifecurve run` learns from the records, "
    "and would count them a second time."
)


def fitted_sheets(
    inspections: Inspections, fitted: Fit, stock: Stock, verdict: str | None = None
) -> Sheets:
    """The sheets of a study with the fitted model. verdict: that of its back-test."""
    terms = [term for model in fitted.models.values() for term in model.terms]
    is_hidden = any(term.kind in ("onset", "misread") for term in terms)
    records = stock.in_study
    past = records[records["past"]]
    past = past[_since_last(past, past["repair"] | past["restart"].notna())]
    if is_hidden:
        past = _one_a_step(past[past["row"] >= 0], stock.start, inspections.settings.step)
    else:
        past = past[_latest(past, fitted)]
    observations = pd.concat([past.assign(repair=False), records[~records["past"]]])

    covariates = dict.fromkeys(term.covariate for term in terms if term.kind == "effect")
    assets = _assets(stock, inspections, list(covariates))
    if AGE not in covariates:
        assets["built"] = assets["built"].mask(assets.index.isin(codes(past["asset"])))
    model, borrowed = model_sheets(fitted)
    header, *notes = model["notes"]
    origin = f"From {_source(inspections)}. {_WHOLE if is_hidden else _LATEST} {_SUMMED_UP}"
    return {
        **_common_sheets(inspections, stock, assets, observations, fitted_until=stock.latest),
        **model,
        **_fit_notes(stock, [*fitted.caveats, *borrowed], verdict),
        "notes": [header, ["Observations", origin], *notes],
    }


def unfitted_sheets(inspections: Inspections, fitted: Fit, stock: Stock) -> Sheets:
    """The sheets of a study with the stock's usable records, and transitions to be estimated.

    An inspected asset keeps its build year only if the fit counted it as a record.
    """
    records = stock.in_study
    # An asset has one class in a study, so its records in an earlier class cannot go along.
    records = records[_since_last(records, records["restart"] == CLASS_CHANGED)]
    is_added, asset = records["row"] < 0, codes(records["asset"])
    assets = _assets(stock, inspections, [])
    assets["built"] = assets["built"].mask(assets.index.isin(asset[records["past"]]))
    assets.loc[asset[is_added], "built"] = records["year"][is_added].to_numpy()
    records = records.assign(repair=records["repair"] | records["restart"].notna())
    blank = [""] * len(USUAL_LEVELS)
    onward = list(pairwise(fitted.states))
    rows = []
    for name in assets["class"].unique():
        rates = fitted.rates[fitted.rates["class"] == name]
        moves = list(zip(rates["from"], rates["to"], strict=True)) or onward
        for move in dict.fromkeys([*onward, *moves]):
            if move not in moves:
                rows.append([name, *move, "proportion", 0, 1, *blank, "not allowed"])
            elif moves == onward:
                rows.append([name, *move, "mean_time", "", "", *blank, "mean years in the state"])
            else:
                rows.append([name, *move, "proportion", "", 1, *blank, "share that moves a year"])
    origin = f"The usable records in {_source(inspections)}."
    return {
        **_common_sheets(inspections, stock, assets, records[~is_added]),
        "transitions": [transitions_header(USUAL_LEVELS), *rows],
        **_fit_notes(stock, []),
        "notes": [["part", "origin"], ["Observations", origin], ["Transitions", _WITH_RECORDS]],
    }


def _since_last(records: pd.DataFrame, restarts: pd.Series) -> BoolArray:
    """The records of each asset from the last of its restarts on."""
    asset, rows = codes(records["asset"]), np.arange(len(records))
    first = np.zeros(asset.max(initial=0) + 1, np.intp)
    np.maximum.at(first, asset[restarts.to_numpy()], rows[restarts.to_numpy()])
    return rows >= first[asset]


def _one_a_step(records: pd.DataFrame, start: float, step: float) -> pd.DataFrame:
    """The last record of each step: a forecast allows for no move between two in the same one."""
    steps = np.floor((records["year"].round(4).to_numpy() - start) / step + 0.5)
    return records[~np.roll(as_above(codes(records["asset"]), steps), -1)]


def _latest(records: pd.DataFrame, fitted: Fit) -> BoolArray:
    """Each asset's last record and, if wear cannot leave its state, the first to find it there."""
    asset, state = codes(records["asset"]), codes(records["state"])
    can_recover = fitted.rates["class"][fitted.rates["from"] == fitted.states[-1]]
    is_kept = is_last(asset)
    entries = np.flatnonzero(~as_above(asset, state))
    entries = entries[is_last(asset[entries]) & (state[entries] == len(fitted.states) - 1)]
    is_kept[entries[~records["class"].iloc[entries].isin(can_recover).to_numpy()]] = True
    return is_kept


def _assets(stock: Stock, inspections: Inspections, covariates: Sequence[str]) -> pd.DataFrame:
    """The sheet `assets`, with the latest value of each covariate."""
    assets = stock.assets.filter(["asset", "class", "built", "size"])
    for name, values in inspections.attributes(covariates).items():
        if name == AGE:  # An age goes on rising, so the study takes the year that it counts from.
            assets["built"] = (values - stock.assets["origin"]).round(4)
        else:
            assets[name] = values
    return assets[stock.assets["reason"].isna()].copy()


def _common_sheets(
    inspections: Inspections,
    stock: Stock,
    assets: pd.DataFrame,
    records: pd.DataFrame,
    **further_settings: float,
) -> Sheets:
    """All but the model and the notes. The sheets for planning have only their headers."""
    records = records.sort_index(kind="stable")
    variable = pd.Categorical.from_codes(records["repair"].astype(np.int8), ["condition", "repair"])
    observations = records[["asset", "year"]].assign(variable=variable, value=records["state"])
    if others := [use for use in inspections.others if use.startswith("about ")]:
        what = f"The new study leaves out the observations {', '.join(others)}."
        warnings.warn(what, InputWarning, stacklevel=3)
    settings = {
        "format": FORMAT,
        "title": inspections.settings.title,
        "start": stock.start,
        "horizon": inspections.settings.horizon,
        "step": inspections.settings.step,
        "clock": "continuous",
        **{name: round(year, 4) for name, year in further_settings.items()},
        **dict.fromkeys(planning.SETTINGS, ""),
    }
    states = pd.DataFrame(inspections.states.items(), columns=["state", "description"])
    if inspections.labels:
        states["label"] = states["state"].map(inspections.labels)
    sheets: Sheets = {
        "settings": [["setting", "value"], *map(list, settings.items())],
        "states": states,
        "assets": _with_whole_years(assets),
        "observations": _with_whole_years(observations.round({"year": 4})),
        **{sheet.name: [header_of(sheet)] for sheet in (SCENARIOS, INDICATOR, *planning.SHEETS)},
    }
    history = stock.history()
    return sheets | {"past_stock": history} if len(history) else sheets


def _with_whole_years(frame: pd.DataFrame) -> pd.DataFrame:
    """2025 rather than 2025.0, where no year has a fraction."""
    years = frame.filter(["year", "built"])
    return frame.astype({name: "Int64" for name in years if not (years[name] % 1 > 0).any()})


def _fit_notes(stock: Stock, doubts: Sequence[str], verdict: str | None = None) -> Sheets:
    rows: Rows = [["backtest", verdict]] if verdict else []
    rows += [["doubt", note] for note in dict.fromkeys([*doubts, *stock.doubts])]
    rows += [["left_out", note] for note in stock.notes()]
    return {"fit_notes": [["topic", "note"], *rows]} if rows else {}


def _source(inspections: Inspections) -> str:
    files = dict.fromkeys(Path(place.file).name for place in inspections.sources)
    return next(iter(files)) + and_more(len(files) - 1)
