"""The stock as a whole: counts by state, the number in the worst, and the user's indicator."""

from collections.abc import Sequence

import pandas as pd

from lifecurve.plots import network as plots
from lifecurve.plots.over_time import Panel, multiples, time_chart
from lifecurve.plots.sketch import Sketch
from lifecurve.results import Block, Graphs, Method, Results, Section
from lifecurve.sections.forecasting.case import Case


def describe(cases: Sequence[Case], *, with_worst: bool) -> Results:
    """The stock's tables and figures; `with_worst` draws the number in the worst state too."""
    tables, methods = {}, {}
    for case in cases:
        tables[f"{case.prefix}stock"] = case.counts
        if stock := case.stock:
            tables[f"{case.prefix}worst_count"] = stock.worst_count
            methods[f"{case.prefix}stock"] = Method(stock.method, stock.exact, stock.error or None)
            if stock.indicator is not None:
                tables[f"{case.prefix}stock_indicator"] = stock.indicator
    blocks: list[Block] = []
    if len(cases[0].forecast.lifetimes) > 1:
        blocks.append(_counts(cases, with_worst and cases[0].stock is not None))
    if "stock_indicator" in tables:
        blocks.append(_indicator({c.label: tables[f"{c.prefix}stock_indicator"] for c in cases}))
    sections = [Section("The stock by state", blocks, answer=True)] if blocks else []
    return Results(tables, sections, methods=methods)


def _counts(cases: Sequence[Case], with_worst: bool) -> Graphs:
    worst = cases[0].worst_label

    def draw() -> Sketch:
        panels = {
            case.label: plots.stacked(
                case.forecast.expected_counts.rename(columns=case.labels), "count"
            )
            for case in reversed(cases)
        }
        if with_worst:
            counts = cases[0].worst[["expected", "5%", "95%"]]
            panels[f"In '{worst}'"] = Panel(plots.band(counts, in_steps=True), "count")
        return time_chart(panels, "Number of assets")

    reading = "The expected number of assets in each state"
    if with_worst:
        reading += "; the range allows for assets that share their covariates and class values"
    return Graphs.single("stock", reading + ".", draw)


def _indicator(by_case: dict[str, pd.DataFrame]) -> Graphs:
    subjects = {
        label: table.pivot(index="year", columns="level", values="probability")[
            table["level"].unique()
        ]
        for label, table in reversed(by_case.items())
    }
    reading = "The chance of each grade that the sheet 'indicator' defines for the whole stock."
    return multiples("stock_indicator", reading, subjects, plots.stacked, "Chance")
