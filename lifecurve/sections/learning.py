"""What the inspections taught about the classes, and where they conflict with the experts."""

import warnings

import pandas as pd
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import LogLocator, NullFormatter

from dbn.network import Forecast
from dbn.network.inference.prior_conflict import AGREE, BEYOND, CONFLICT
from lifecurve.plots.network import before_and_after
from lifecurve.results import Block, Figure, Method, Results, Section, Text
from markov import ModelWarning
from markov.common.importance_sampling import FEW_EFFECTIVE

MOST_DRAWN = 24
UNITS = {"mean_time": "Mean time (years)", "proportion": "Proportion that moves, as it was asked"}


def describe(forecast: Forecast) -> Results:
    values = forecast._values
    if values.posterior is None:
        return Results()
    table = forecast.class_values
    learnt = table[table["verdict"] != ""]
    _warn_of_conflicts(learnt)
    blocks: list[Block] = [Text(_verdict(learnt), verdict=True)]
    blocks += [_figure(rows, str(kind)) for kind, rows in learnt.groupby("kind", sort=False)]
    text = (
        "The inspections weigh the uncertain values by adaptive importance sampling: "
        f"{values.effective:,.0f} effective draws or more."
    )
    if values.effective < FEW_EFFECTIVE * values.candidates:
        warnings.warn(
            "The inspections pin down some combinations of the uncertain values but not the "
            "values themselves, which is hard to sample. Compare runs with another 'seed', or "
            "raise 'draws'.",
            ModelWarning,
            stacklevel=1,
        )
    return Results(
        tables={"learning": table},
        sections=[Section("What the inspections taught", blocks)],
        methods={"learning": Method(text, False, forecast.accuracy.sampling_error)},
    )


def _names(values: pd.DataFrame) -> list[str]:
    return [
        f"{name}: {source} to {target}" + (f", {given}" if given else "")
        for name, source, target, given in values[["class", "from", "to", "given"]].to_numpy()
    ]


def _verdict(learnt: pd.DataFrame) -> str:
    differing = int((learnt["verdict"] != AGREE).sum())
    if not differing:
        return "The inspections agree with the estimates: each value stays in its 90% interval."
    return (
        f"The inspections conflict with the estimates on {differing} of {len(learnt)} values, "
        "which end up outside their 90% interval. See the warnings."
    )


def _warn_of_conflicts(learnt: pd.DataFrame) -> None:
    advice = {
        CONFLICT: "That is outside its 90% interval. Check the records, or ask the experts again.",
        BEYOND: "That is the very end of its range, and the records may point further, so the "
        "curves can be far off. Widen the quantiles, or use `lifecurve fit`.",
    }
    differing = learnt[learnt["verdict"].isin([*advice])]
    differing = differing.drop_duplicates(["class", "from", "to"])
    for name, (_, row) in zip(_names(differing), differing.iterrows(), strict=True):
        warnings.warn(
            f"The inspections conflict with an estimate ({name}). It was "
            f"{row['prior_50%']:.3g} ({row['prior_5%']:.3g} to {row['prior_95%']:.3g}); with the "
            f"records it is {row['posterior_50%']:.3g}. {advice[row['verdict']]}",
            ModelWarning,
            stacklevel=1,
        )


def _figure(values: pd.DataFrame, kind: str) -> Figure:
    moved = (values["prior_percentile"] - 0.5).abs().nlargest(MOST_DRAWN)
    shown = values.loc[moved.index.sort_values()]

    def draw(canvas: Canvas) -> None:
        ax = before_and_after(shown, _names(shown), canvas.subplots())
        ax.set_xlabel(UNITS[kind])
        if kind == "mean_time" and (shown[["prior_5%", "posterior_5%"]] > 0).all(axis=None):
            ax.set_xscale("log")
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            ax.xaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())

    reading = "Medians and 90% intervals: a shorter blue bar is what the inspections have settled."
    if len(shown) < len(values):
        reading += f" These {len(shown)} of {len(values)} moved most; learning.csv has all."
    return Figure(f"learning_{kind}", reading, draw, (9.0, 1.1 + 0.27 * max(len(shown), 3)))
