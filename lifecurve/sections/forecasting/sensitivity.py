"""Where to look next, and what one observation would change."""

from functools import partial
from typing import NamedTuple

import pandas as pd

from dbn.network import Forecast
from dbn.network.queries.observation_effect import Effect
from lifecurve.plots.over_time import multiples
from lifecurve.plots.sensitivity import by_observed_year, monitoring_bars
from lifecurve.results import Block, Graphs, Method, Results, Section, Table, Text
from lifecurve.sections.forecasting.lifetimes import propagated

MOST_BARS = 15
MOST_PANELS = 6
WHEN = {"single": "in one year", "cumulative": "in every year from the start up to one year"}


class Observation(NamedTuple):
    asset: str
    covariate: str
    level: str
    state: str


def describe(base: Forecast, seen: Observation, effect: Effect, ranking: pd.DataFrame) -> Results:
    changes, verdict = effect.table, _verdict(seen.covariate, ranking)
    if base.model.has_maintenance:
        verdict += " This assumes that nothing is repaired."
    where: list[Block] = [Text(verdict, verdict=True), _bars(base, ranking), _table(ranking)]
    what = [_figure(seen, str(kind), rows) for kind, rows in changes.groupby("kind", sort=False)]
    asked = {"observed_asset": seen.asset, "covariate": seen.covariate, "level": seen.level}
    table = changes.assign(**asked, state=seen.state)[[*asked, "state", *changes.columns]]
    return Results(
        tables={"sensitivity": table, "monitoring": ranking},
        sections=[
            Section("Where to monitor", where, answer=True),
            Section(f"If {seen.covariate} is seen to be '{seen.level}' at {seen.asset}", what),
        ],
        facts={"observation": seen._asdict()},
        methods={"sensitivity": _method(base, effect.error), "monitoring": _ranking_method()},
        summary=[verdict],
    )


def _verdict(covariate: str, ranking: pd.DataFrame) -> str:
    best = ranking.iloc[0]
    if not best["about_others"]:
        return f"Monitoring {covariate} at one asset would tell nothing about the others."
    return (
        f"Monitoring {covariate} at {best['asset']} would tell most about the rest of the network. "
        f"It would typically shift the others' expected years in the worst state by "
        f"{best['about_others']:.2g} in all."
    )


def _method(base: Forecast, error: float) -> Method:
    text = "Relative changes (Kosgodagan 2017, eq. 5.4), with the values at their medians."
    if is_binned := base.accuracy.binning_error > 0:
        text += " Attributes and ages are in the same bins as for the curves."
    if not error:
        return Method(text, not is_binned)
    return propagated(f"{text} Inspections reach linked assets by belief propagation.", error)


def _ranking_method() -> Method:
    text = "Each year's observation is weighed on its own, and the variances are added."
    return Method(f"{text} That is meant for ranking, not as a forecast.", False)


def _bars(base: Forecast, ranking: pd.DataFrame) -> Graphs:
    shown, worst = ranking.head(MOST_BARS), base.model.states[-1]
    quantity = f"Typical shift in the expected asset-years in '{worst}'"

    reading = "The longer an asset's bar, the more a record kept there every year would change."
    return Graphs.single("monitoring", reading, partial(monitoring_bars, shown, quantity))


def _table(ranking: pd.DataFrame) -> Table:
    titles = ["Asset", "Class", "Linked to", "About others", "About itself", "Others, by size"]
    frame = ranking.set_axis(titles[: ranking.shape[1]], axis=1)
    return Table(frame, "What monitoring would tell, in asset-years", shown=15, searchable=True)


def _figure(seen: Observation, kind: str, rows: pd.DataFrame) -> Graphs:
    one_a_distance = rows.drop_duplicates("distance").head(MOST_PANELS)
    subjects = {
        f"{asset}, {distance} away" if distance else asset: rows[rows["asset"] == asset]
        for asset, distance in one_a_distance[["asset", "distance"]].to_numpy()
    }
    reading = (
        f"How much the chance of '{seen.state}' changes if the observation is made {WHEN[kind]}; "
        "each line follows the chance in the year of its colour."
    )
    quantity = f"Relative change in the chance of '{seen.state}'"
    across = "Year of the observation" if kind == "single" else "Observed up to year"
    name = f"sensitivity_{kind}"
    return multiples(name, reading, subjects, by_observed_year, quantity, across=across)
