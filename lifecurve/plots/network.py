"""Lifetimes, condition curves and the stock over time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifecurve.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHADE: dict[str, Any] = {"color": style.BLUE, "alpha": style.BAND_OPACITY, "linewidth": 0}


def lifetime_ranges(
    lifetimes: pd.DataFrame, start: float, every_class: Sequence[str], ax: Axes | None = None
) -> Axes:
    """Each asset's 90% interval and median, coloured by class. An open end runs off the edge."""
    ax = style.axes(ax)
    years = lifetimes[["5%", "50%", "95%"]].to_numpy()
    finite = np.append(years[np.isfinite(years)], start)
    margin = 0.04 * (np.ptp(finite) or 1)
    low, middle, high = np.minimum(years, finite.max() + 2 * margin).T
    rows, classes = np.arange(len(lifetimes)), lifetimes["class"].to_numpy()
    few = len(every_class) <= len(style.COLOURS)
    names = [name for name in every_class if few or name in classes]
    for name, colour in zip(names, style.colours(len(names)), strict=True):
        if not (own := classes == name).any():
            continue
        ax.hlines(rows[own], low[own], high[own], colour, linewidth=7, alpha=0.3)
        ax.plot(middle[own], rows[own], "o", color=colour, label=style.label(name, 24))
    for row, (year, open_ended) in enumerate(
        zip(years[:, 1], lifetimes["or_earlier"], strict=True)
    ):
        if np.isfinite(year):
            text = f"   {year:g}" + " or earlier" * open_ended
            ax.text(year, row, text, fontsize=8, fontweight="bold", va="center_baseline")
    ax.axvline(start, color=style.GREY, linewidth=1, linestyle=":")
    ax.set_yticks(rows, [style.label(name, 32) for name in lifetimes["asset"]])
    ax.set(xlim=(finite.min() - margin, finite.max() + margin), ylim=(len(rows) - 0.4, -0.6))
    ax.grid(axis="y", visible=False)
    if len(every_class) > 1:
        ax.legend(title="Class", loc="upper left", bbox_to_anchor=(1, 1), alignment="left")
    return ax


def state_curve(curve: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """One state of one asset or class, with its band and the curve at the medians."""
    ax = style.axes(ax)
    years = curve["year"]
    ax.plot(years, curve["probability"], color=style.BLUE, label="Chance")
    if (curve["p95"] > curve["p05"]).any():
        ax.fill_between(years, curve["p05"], curve["p95"], label="90% band", **_SHADE)
        ax.plot(years, curve["at_median"], "--", color=style.INK, lw=1, label="At the medians")
    return _chances(ax)


def stacked(amounts: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Years down the index and ordered things across, the last of them at the bottom."""
    ax = style.axes(ax)
    names = [style.label(name, 24) for name in amounts.columns]
    colours = style.ordered_colours(len(names))
    ax.stackplot(
        amounts.index, amounts.to_numpy().T[::-1], labels=names[::-1], colors=colours[::-1]
    )
    ax.margins(0)
    return _years(ax)


def stacked_chances(chances: pd.DataFrame, ax: Axes | None = None) -> Axes:
    return _chances(stacked(chances, ax))


def band(
    amounts: pd.DataFrame,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    colour: str = style.BLUE,
    steps: bool = False,
) -> Axes:
    """Years down the index, and three columns: the expected value and the ends of its range."""
    ax = style.axes(ax)
    expected, low, high = amounts.to_numpy(dtype=float).T
    ax.plot(amounts.index, expected, color=colour, label=label or "Expected")
    shade = _SHADE | {"color": colour, "label": None if label else "90% range"}
    ax.fill_between(amounts.index, low, high, step="mid" if steps else None, **shade)
    ax.update_datalim([(amounts.index[0], 0)])
    ax.set_ylim(0, 1.05 * ax.dataLim.y1 or 1)
    ax.yaxis.set_major_formatter("{x:,.10g}")
    ax.margins(x=0)
    return _years(ax)


def past_and_future(
    recorded: pd.Series, forecasts: Mapping[str, pd.DataFrame], ax: Axes | None = None
) -> Axes:
    """What was recorded by year, and a `band` for each forecast; the last is the likeliest."""
    ax = style.axes(ax)
    if len(recorded):
        ax.plot(recorded, "o", color=style.INK, markersize=3.5, label="Recorded", clip_on=False)
    for (label, amounts), colour in zip(
        reversed([*forecasts.items()]), (style.BLUE, style.RED)[-len(forecasts) :], strict=True
    ):
        band(amounts, ax, label=label, colour=colour)
    return ax


def compared(curves: Mapping[str, pd.Series], ax: Axes | None = None) -> Axes:
    """A line a scenario, by year. The first is the base case."""
    ax = style.axes(ax)
    colours: Sequence[object] = [style.INK, *style.colours(len(curves) - 1)]
    for at, (name, curve) in enumerate(curves.items()):
        dashes = "-" if not at else ("--", "-.", ":")[(at - 1) % 3]
        ax.plot(curve, linestyle=dashes, color=colours[at], label=style.label(name, 30))
    ax.set_ylim(bottom=0)
    ax.margins(x=0)
    return _years(ax)


def compared_chances(curves: Mapping[str, pd.Series], ax: Axes | None = None) -> Axes:
    return _chances(compared(curves, ax))


def before_and_after(values: pd.DataFrame, labels: Sequence[str], ax: Axes | None = None) -> Axes:
    """Each value's 90% interval and median, before and with the inspections."""
    ax = style.axes(ax)
    rows = np.arange(len(values))
    for when, name, colour, shift in (
        ("prior", "Estimates alone", style.GREY, -0.17),
        ("posterior", "With the inspections", style.BLUE, 0.17),
    ):
        ax.hlines(rows + shift, values[f"{when}_5%"], values[f"{when}_95%"], colour, linewidth=2)
        ax.plot(values[f"{when}_50%"], rows + shift, "o", color=colour, markersize=4.5, label=name)
    ax.set_yticks(rows, [style.label(text, 60) for text in labels])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.grid(axis="y", visible=False)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    return ax


def _years(ax: Axes) -> Axes:
    style.whole_ticks(ax.xaxis)
    return ax


def _chances(ax: Axes) -> Axes:
    style.percent_ticks(ax.yaxis)
    ax.set_ylim(0, 1.005)
    ax.margins(x=0)
    return _years(ax)
