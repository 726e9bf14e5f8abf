"""What the inspections taught about the classes, and where they conflict with the experts."""

from functools import partial

import pandas as pd

from dbn.network import Forecast
from dbn.network.inference.prior_conflict import value_names
from lifecurve.plots.network import before_and_after
from lifecurve.results import Block, Graphs, Method, Results, Section, Text
from markov.common.prior_conflict import AGREE

MOST_DRAWN = 24
UNITS = {
    "mean_time": "Mean time (years)",
    "proportion": "Proportion that moves, as it was asked",
    "rate": "Moves a year",
    "onset": "Passages to the second phase a year",
}


def describe(forecast: Forecast) -> Results:
    values = forecast.values
    if values.posterior is None:
        return Results()
    table = forecast.class_values
    learnt = table[table["verdict"] != ""]
    blocks: list[Block] = [Text(_verdict(learnt), verdict=True)]
    blocks += [_figure(rows, str(kind)) for kind, rows in learnt.groupby("kind", sort=False)]
    text = (
        "The inspections weigh the uncertain values by adaptive importance sampling: "
        f"{values.effective:,.0f} effective draws or more."
    )
    return Results(
        tables={"learning": table},
        sections=[Section("What the inspections taught", blocks)],
        methods={"learning": Method(text, False, forecast.accuracy.sampling_error)},
    )


def _verdict(learnt: pd.DataFrame) -> str:
    differing = int((learnt["verdict"] != AGREE).sum())
    if not differing:
        return "The inspections agree with the estimates: each value stays in its 90% interval."
    return (
        f"The inspections conflict with the estimates on {differing} of {len(learnt)} values, "
        "which end up outside their 90% interval. See the warnings."
    )


def _figure(values: pd.DataFrame, kind: str) -> Graphs:
    moved = (values["prior_percentile"] - 0.5).abs().nlargest(MOST_DRAWN)
    shown = values.loc[moved.index.sort_values()]
    is_log = kind == "mean_time" and (shown[["prior_5%", "posterior_5%"]] > 0).all(axis=None)
    draw = partial(
        before_and_after, shown, value_names(shown), UNITS.get(kind, "Ratio of rates"), is_log
    )

    reading = "Medians and 90% intervals: a shorter blue bar is what the inspections have settled."
    if len(shown) < len(values):
        reading += f" These {len(shown)} of {len(values)} moved most; learning.csv has all."
    return Graphs.single(f"learning_{kind}", reading, draw)
