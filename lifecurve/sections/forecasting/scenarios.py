"""Scenarios beside the base case."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from dbn.network import Forecast
from lifecurve.formatting import key_years, year_name
from lifecurve.plots import network as plots
from lifecurve.plots.over_time import multiples
from lifecurve.results import Block, Graphs, Method, Results, Section, Table
from lifecurve.sections.forecasting.case import Case
from lifecurve.sections.forecasting.lifetimes import MOST_PANELS, propagated
from markov.analysis.move_tables import stacked
from questionnaires.sheets.network.scenarios import BASE


def describe(plain: Case, scenarios: Mapping[str, Forecast]) -> Results:
    base, worst = plain.forecast, plain.worst_label
    cases = {BASE: base, **scenarios}
    counts = {name: case.expected_counts for name, case in cases.items()}
    stock = {name: each.stack().reset_index(name="expected") for name, each in counts.items()}
    parts = {"stock": stock, "lifetimes": {name: case.lifetimes for name, case in cases.items()}}
    tables = {f"scenario_{name}": stacked(by_case, "scenario") for name, by_case in parts.items()}
    in_worst = {name: each.iloc[:, -1] for name, each in counts.items()}
    reading = f"The expected number of assets in '{worst}' under each scenario."
    if base.model.has_maintenance:
        reading += " Like the base case, each leaves out the repairs of the sheet 'maintenance'."
    whole = {"The whole stock": in_worst}
    blocks: list[Block] = [
        multiples("scenarios", reading, whole, plots.compared, f"Assets in '{worst}'")
    ]
    if all(len(case.curves) for case in cases.values()):
        curves = {name: case.curves for name, case in cases.items()}
        tables["scenario_curves"] = stacked(curves, "scenario")
        if 1 < base.curves["asset"].nunique() <= MOST_PANELS:
            blocks.append(_by_asset(tables["scenario_curves"], plain))
    blocks.append(_table(plain, pd.DataFrame(in_worst)))
    section = Section("Scenarios", blocks, answer=True)
    ends = ", ".join(f"{name} {each.iloc[-1]:,.1f}" for name, each in in_worst.items())
    last = year_name(base.model.network.timeline.years[-1], base)
    summary = [f"Expected in '{worst}' in {last}, by scenario: {ends}."]
    return Results(tables, [section], methods=_methods(scenarios), summary=summary)


def _by_asset(curves: pd.DataFrame, plain: Case) -> Graphs:
    worst, in_worst = plain.worst_label, curves["state"] == plain.forecast.model.states[-1]
    subjects = {
        asset: dict(iter(rows.set_index("year").groupby("scenario", sort=False)["probability"]))
        for asset, rows in curves[in_worst].groupby("asset", sort=False)
    }
    reading = f"The chance that each asset is '{worst}' under each scenario."
    plot = partial(plots.compared, scale="chance")
    return multiples("scenarios_by_asset", reading, subjects, plot, f"Chance of '{worst}'")


def _table(plain: Case, in_worst: pd.DataFrame) -> Table:
    base, worst = plain.forecast, plain.worst_label
    step = base.model.network.timeline.step
    years = in_worst.iloc[1:].sum() * step
    columns = {
        f"In '{worst}' in {year_name(year, base)}": (in_worst.loc[year], ",.1f")
        for year in key_years(base)
    } | {
        f"Asset-years in '{worst}'": (years, ",.1f"),
        "Against the base case": (years - years[BASE], "+,.1f"),
    }
    frame = pd.DataFrame({name: values for name, (values, _) in columns.items()})
    formats = {name: form for name, (_, form) in columns.items()}
    return Table(frame.reset_index(names="Scenario"), "Expected numbers of assets", formats)


def _methods(scenarios: Mapping[str, Forecast]) -> dict[str, Method]:
    loose = [case.accuracy for case in scenarios.values() if not case.accuracy.exact]
    if not loose:
        return {}
    error = max(accuracy.propagation_error for accuracy in loose)
    return {"scenarios": propagated("By belief propagation.", error)}
