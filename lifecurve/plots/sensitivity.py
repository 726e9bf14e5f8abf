"""Sensitivity against the year of observing, and the ranking of places to monitor."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from lifecurve.plots import style

MOST_LINES = 10


def by_observed_year(rows: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """One asset and one kind of observing: a line for each of a few years that are looked at."""
    ax = style.axes(ax)
    observed = rows["observed_year"].unique()
    stride = next(n for n in (1, 2, 5, 10, len(observed)) if len(observed) <= n * MOST_LINES)
    years = observed[stride - 1 :: stride]
    for year, colour in zip(years, style.ordered_colours(len(years))[::-1], strict=True):
        line = rows[rows["year"] == year]
        change = line["sensitivity"].replace(np.inf, np.nan)
        ax.plot(line["observed_year"], change, color=colour, linewidth=1.3, label=f"{year:g}")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.margins(x=0)
    return ax


def monitoring_bars(ranking: pd.DataFrame, ax: Axes | None = None) -> Axes:
    ax = style.axes(ax)
    rows = np.arange(len(ranking))
    ax.barh(rows - 0.18, ranking["about_others"], 0.36, color=style.BLUE, label="About the others")
    ax.barh(rows + 0.18, ranking["about_itself"], 0.36, color=style.ORANGE, label="About itself")
    ax.set_yticks(rows, [style.label(name, 24) for name in ranking["asset"]])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.grid(axis="y", visible=False)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    return ax
