"""The stock as a whole: counts by state, the number in the worst, and the user's indicator."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from lifecurve.plots import network as plots
from lifecurve.plots import style
from lifecurve.plots.multiples import multiples
from lifecurve.results import Block, Figure, Method, Results, Section
from lifecurve.sections.case import Case

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas


def describe(cases: Sequence[Case], *, with_worst: bool) -> Results:
    """with_worst: draw the number in the worst state too, since no other section does."""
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


def _counts(cases: Sequence[Case], with_worst: bool) -> Figure:
    worst = cases[0].worst_label

    def draw(canvas: Canvas) -> None:
        panels = style.panels(canvas, len(cases) + with_worst, 2)
        for ax, case in zip(panels, reversed(cases), strict=False):
            plots.stacked(case.forecast.expected_counts.rename(columns=case.labels), ax).set_title(
                case.label
            )
        panels[len(cases) - 1].legend(loc="upper left", bbox_to_anchor=(1, 1), reverse=True)
        if with_worst:
            plots.band(cases[0].worst[["expected", "5%", "95%"]], panels[-1], steps=True)
            panels[-1].legend(loc="best")
            panels[-1].set_title(style.label(f"In '{worst}'"))
        for ax in panels:
            style.whole_ticks(ax.yaxis, 6)
            ax.set(xlabel="Year", ylabel="Number of assets")

    reading = "The expected number of assets in each state"
    if with_worst:
        reading += "; the range allows for assets that share their covariates and class values"
    return Figure("stock", reading + ".", draw, (9.0, 3.2))


def _indicator(by_case: dict[str, pd.DataFrame]) -> Figure:
    subjects = {
        label: table.pivot(index="year", columns="level", values="probability")[
            table["level"].unique()
        ]
        for label, table in reversed(by_case.items())
    }
    reading = "The chance of each grade that the sheet 'indicator' defines for the whole stock."
    plot = plots.stacked_chances
    return multiples("stock_indicator", reading, subjects, plot, "Chance", is_stacked=True)
