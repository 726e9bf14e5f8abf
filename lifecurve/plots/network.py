"""Sketches of lifetimes, condition curves and the stock over time."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lifecurve.plots.intervals import Intervals, interval_chart
from lifecurve.plots.over_time import Panel, Series
from lifecurve.plots.sketch import Key, Sketch
from lifecurve.plots.style import BLUE, COLOURS, GREY, INK, RED, colours, ordered_colours

DASHES = (7, 4), (12, 4), (2, 3)


def lifetime_ranges(
    lifetimes: pd.DataFrame, start: float, every_class: Sequence[str], quantity: str
) -> Sketch:
    """Each asset's 90% interval and median, coloured by class. An open end runs off the edge."""
    years, classes = lifetimes[["5%", "50%", "95%"]].to_numpy(), lifetimes["class"].to_numpy()
    notes = [
        f"{year:g}{' or earlier' if is_open else ''}"
        for year, is_open in zip(years[:, 1], lifetimes["or_earlier"], strict=True)
    ]
    names = [name for name in every_class if len(every_class) <= len(COLOURS) or name in classes]
    sets = [
        Intervals(
            Key(name if len(every_class) > 1 else "", colour, "dot", width=9),
            np.where(classes == name, years.T, np.nan),
            notes,
        )
        for name, colour in zip(names, colours(len(names)), strict=True)
        if name in classes
    ]
    return interval_chart(lifetimes["asset"], sets, quantity, mark=start, row=26)


def before_and_after(
    values: pd.DataFrame, names: Sequence[str], quantity: str, is_log: bool
) -> Sketch:
    """Each value's 90% interval and median, before and with the inspections."""
    sets = [
        Intervals(
            key, values[[f"{when}_5%", f"{when}_50%", f"{when}_95%"]].to_numpy().T, shift=shift
        )
        for when, key, shift in (
            ("prior", Key("Estimates alone", GREY, "dot"), -4.5),
            ("posterior", Key("With the inspections", BLUE, "dot"), 4.5),
        )
    ]
    return interval_chart(names, sets, quantity, is_log=is_log, row=26)


def state_curve(curve: pd.DataFrame) -> Panel:
    """One state of one asset or class, with its band and the curve at the medians."""
    years = curve["year"]
    series = [Series(Key("Chance", BLUE), years, curve["probability"])]
    if (curve["p95"] > curve["p05"]).any():
        series += [
            Series(Key("90% band", BLUE, "band"), years, curve["p95"], curve["p05"]),
            Series(Key("At the medians", INK, "line", 1.2, (5, 3)), years, curve["at_median"]),
        ]
    return Panel(series, "chance")


def stacked(amounts: pd.DataFrame, scale: str = "chance") -> Panel:
    """Years down the index and ordered things across, the last of them at the bottom."""
    parts = amounts.to_numpy(dtype=float).T
    tops, shades = parts[::-1].cumsum(axis=0)[::-1], ordered_colours(len(parts))
    # Each layer reaches down to 0 behind the next, so that no seam shows between them.
    series = [
        Series(Key(str(name), colour, "area"), amounts.index, top, np.zeros(len(top)))
        for name, colour, top in zip(amounts.columns, shades, tops, strict=True)
    ]
    return Panel(series, scale)


def band(
    amounts: pd.DataFrame, label: str | None = None, colour: str = BLUE, in_steps: bool = False
) -> list[Series]:
    """Years down the index, and three columns: the expected value and the ends of its range."""
    years, (expected, low, high) = amounts.index.to_numpy(), amounts.to_numpy(dtype=float).T
    line = Series(Key(label or "Expected", colour), years, expected)
    if in_steps:
        halfway = ((years[1:] + years[:-1]) / 2).repeat(2)
        years, low, high = np.r_[years[0], halfway, years[-1]], low.repeat(2), high.repeat(2)
    return [line, Series(Key("" if label else "90% range", colour, "band"), years, high, low)]


def past_and_future(
    recorded: pd.Series, forecasts: Mapping[str, pd.DataFrame], scale: str
) -> Panel:
    """What was recorded by year, and a `band` for each forecast; the last is the likeliest."""
    series = (
        [Series(Key("Recorded", INK, "dot"), recorded.index, recorded)] if len(recorded) else []
    )
    shades = (BLUE, RED)[-len(forecasts) :]
    for (label, amounts), colour in zip(reversed([*forecasts.items()]), shades, strict=True):
        series += band(amounts, label, colour)
    return Panel(series, scale)


def compared(curves: Mapping[str, pd.Series], scale: str = "amount") -> Panel:
    """A line a scenario, by year. The first is the base case."""
    shades = [INK, *colours(len(curves) - 1)]
    series = [
        Series(Key(name, shades[at], dashes=DASHES[(at - 1) % 3] if at else None), each.index, each)
        for at, (name, each) in enumerate(curves.items())
    ]
    return Panel(series, scale)
