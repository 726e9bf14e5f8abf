"""Sketches of sensitivity against the year of observing, and of the places to monitor."""

import pandas as pd

from lifecurve.plots.intervals import bars, interval_chart
from lifecurve.plots.over_time import Panel, Series
from lifecurve.plots.sketch import Key, Sketch
from lifecurve.plots.style import BLUE, ORANGE, ordered_colours

MOST_LINES = 10


def by_observed_year(rows: pd.DataFrame) -> Panel:
    """One asset and one kind of observing: a line for each of a few years that are looked at."""
    observed = rows["observed_year"].unique()
    stride = next(n for n in (1, 2, 5, 10, len(observed)) if len(observed) <= n * MOST_LINES)
    years, series = observed[stride - 1 :: stride], []
    for year, colour in zip(years, ordered_colours(len(years))[::-1], strict=True):
        line, key = rows[rows["year"] == year], Key(f"{year:g}", colour, width=1.6)
        series.append(Series(key, line["observed_year"], line["sensitivity"]))
    return Panel(series, "share")


def monitoring_bars(ranking: pd.DataFrame, quantity: str) -> Sketch:
    sets = [
        bars(Key("About the others", BLUE, "area", 10), ranking["about_others"], shift=-5),
        bars(Key("About itself", ORANGE, "area", 10), ranking["about_itself"], shift=5),
    ]
    return interval_chart(ranking["asset"], sets, quantity, row=28)
