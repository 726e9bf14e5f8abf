"""The report's sections on a degradation process."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dbn import npbn
from dbn.npbn.degradation.dynamics import BROWNIAN_KINDS, LAGS
from dbn.npbn.degradation.forecast import Forecast
from lifecurve.plots import process as plots
from lifecurve.plots.style import label, panels
from lifecurve.results import Block, Figure, Section, Table, Text
from markov.common.arrays import FloatArray
from markov.common.errors import ModelError
from questionnaires.sheets.process import ProcessSheets

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

SHOWN = 6
_KINDS = {
    "brownian": "Brownian motion: a steady drift with random variation around it",
    "geometric_brownian": "geometric Brownian motion: it changes by a share of its own size",
    "ornstein_uhlenbeck": "an Ornstein-Uhlenbeck process: it is drawn back to a long-run mean",
    "autoregressive": "an autoregression: each step follows from the steps before it",
}


def answer(
    sheets: ProcessSheets,
    forecasts: Mapping[str, Forecast],
    paths: pd.DataFrame,
    lifetimes: pd.DataFrame,
) -> tuple[Section, str]:
    """The section with lifetime curves and fan charts, and its gist in a sentence."""
    end = paths["year"].max()
    ranked = lifetimes.join(paths.groupby("asset")[["exceeded"]].last(), on="asset")
    ranked = ranked.sort_values(["50%", "exceeded"], ascending=[True, False], kind="stable")
    first = ranked.head(SHOWN)
    quantity = sheets.quantity or "value"
    axis = quantity[0].upper() + quantity[1:] + (f" ({sheets.unit})" if sheets.unit else "")

    def draw_fans(canvas: Canvas) -> None:
        grid = panels(canvas, len(first), 3, sharex=True, sharey=True)
        for ax, name, asset in zip(grid, first["class"], first["asset"], strict=True):
            plots.fan_chart(forecasts[name], asset, ax)
        for ax in grid[::3]:
            ax.set_ylabel(label(axis))
        canvas.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)

    reading = "The band is where the true value lies with 90% chance, given all measurements."
    fans = Figure("fan-charts", reading, draw_fans, (9, 0.8 + 2.4 * -(-len(first) // 3)))
    if "threshold" not in sheets.model.parameters:
        last = paths[paths["asset"] == first["asset"].iloc[0]].iloc[-1]
        headline = (
            f"In {end:g} the {quantity} of {last['asset']} is about {last['50%']:.4g}, "
            f"with a 90% range of {last['5%']:.4g} to {last['95%']:.4g}."
        )
        return Section("The process over time", [Text(headline, True), fans], True), headline
    start, decimals = paths["year"].min(), max(0, int(np.ceil(1.5 - np.log10(_span(paths)))))
    headline = _headline(ranked, start, end, f".{decimals}f")
    headers = {f"{level}%": f"{level}% chance by" for level in (5, 50, 95)}
    headers |= {"asset": "Asset", "class": "Class", "exceeded": f"Chance by {end:g}"}
    columns = [column for column in ("asset", "class") if ranked[column].astype(str).any()]
    table = ranked[[*columns, "5%", "50%", "95%", "exceeded"]].rename(columns=headers)
    formats = dict.fromkeys(headers.values(), f".{decimals}f") | {headers["exceeded"]: ".1%"}
    caption = f"When each asset reaches the threshold; a blank year is after {end:g}"
    curves = Figure(
        "process-lifetimes",
        "The higher a curve, the likelier it is that the asset has reached the threshold by then.",
        lambda canvas: plots.draw_thresholds(paths, list(first["asset"]), canvas.gca()),
    )
    listed = Table(table, caption, formats, searchable=True)
    blocks: list[Block] = [Text(headline, True), curves, listed, fans]
    return Section("When the threshold is reached", blocks, answer=True), headline


def workings(
    sheets: ProcessSheets, forecasts: Mapping[str, Forecast], parameters: pd.DataFrame
) -> Section:
    model, first = sheets.model, next(iter(forecasts.values()))
    count = sum(len(each.measurements) for each in forecasts.values())
    text = f"The {sheets.quantity or 'value'} follows {_KINDS[model.kind]}."
    if "threshold" in model.parameters:
        text += f" It reaches the threshold by {first.direction}."
    if count:
        taken = "exact" if model.is_zero("noise") else "noisy"
        text += f" Measurements ({count:,}, taken as {taken}) update their own asset"
        text += " and the parameters of its class." if model.uncertain or model.fitted else "."
    sources = parameters["parameter"].map(sheets.items).map("item {}".format, na_action="ignore")
    table = parameters.assign(source=sources.fillna(parameters["source"])).drop(columns="mean")
    table.loc[table["source"] == "fixed", ["prior_5%", "prior_95%", "5%", "95%"]] = np.nan
    table = table.drop(columns=["class"] * (len(forecasts) == 1))
    table = table.rename(columns=lambda name: name.replace("_", " ").capitalize())
    caption = "The parameters, before and after the measurements"
    blocks: list[Block] = [Text(text), Table(table, caption)]
    years = next(iter(sheets.fleets.values())).years
    medians = first.parameters.set_index("parameter")["50%"]
    return Section("The process", blocks + _time_copulas(model.kind, medians, years - years[0]))


def _span(paths: pd.DataFrame) -> float:
    return float(np.ptp(paths["year"])) or 1.0


def _headline(ranked: pd.DataFrame, start: float, end: float, style: str) -> str:
    first = ranked.iloc[0]
    subject = f"The asset '{first['asset']}'"
    if np.isnan(first["50%"]):
        lead = f"{subject} is most at risk, with" if len(ranked) > 1 else f"{subject} has"
        return f"{lead} a chance of {first['exceeded']:.1%} of reaching the threshold by {end:g}."
    if first["50%"] <= start:
        count = int((ranked["50%"] <= start).sum())
        subject += f" and {count - 1:,} more have" if count > 1 else " has"
        return f"{subject} probably reached the threshold by {start:g} already."
    latest = f"after {end:g}" if np.isnan(first["95%"]) else format(first["95%"], style)
    return (
        f"{subject} reaches the threshold{' first' if len(ranked) > 1 else ''}, around "
        f"{first['50%']:{style}} (90% range: {first['5%']:{style}} to {latest})."
    )


def _time_copulas(kind: str, medians: pd.Series, ages: FloatArray) -> list[Block]:
    """Nothing for a process without copulas: one that is not random, or has no steady state."""
    try:
        process = _at_medians(kind, medians, ages)
        later = min(5, len(ages) - 1)
        pairs = [ages[[1, 2]], ages[[later - 1 if kind in BROWNIAN_KINDS else 1, later]]]
        copulas = [process.time_copula(*pair) for pair in pairs]
    except (ModelError, IndexError):
        return []

    def draw(canvas: Canvas) -> None:
        for row, (pair, copula) in enumerate(zip(pairs, copulas, strict=True)):
            plots.copula_density(copula, canvas.add_subplot(2, 2, 2 * row + 1, projection="3d"))
            ax = plots.copula_contours(copula, canvas.add_subplot(2, 2, 2 * row + 2))
            ax.set_title(f"Ages {pair[0]:g} and {pair[1]:g}: r = {copula.rank_correlation:.2f}")

    graph = (
        "The process as a network over an asset's age, at given parameters; "
        "each arc carries a rank correlation, given the ages in between."
    )
    density = (
        "The time-copula of two ages: the closer it hugs the diagonal, "
        "the more a measurement at one tells about the other."
    )
    size = 9.0, 0.9 if process.order == 1 else 2.2
    return [
        Figure("process-graph", graph, lambda c: plots.process_graph(process, c.gca()), size),
        Figure("time-copulas", density, draw, (7.0, 5.8)),
    ]


def _at_medians(kind: str, medians: pd.Series, ages: FloatArray) -> npbn.MarkovProcess:
    volatility = medians["volatility"]
    if kind in BROWNIAN_KINDS:
        return npbn.brownian(ages, volatility=volatility)
    if kind == "ornstein_uhlenbeck":
        initial = medians.get("initial")
        return npbn.ornstein_uhlenbeck(ages, medians["reversion"], 0, volatility, initial)
    lags = np.trim_zeros(medians.reindex(LAGS, fill_value=0).to_numpy(), "b")
    return npbn.autoregressive(ages, lags, 0, volatility)
