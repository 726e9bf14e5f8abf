"""Figures of chains: step matrices, values that disagree, and the items that matter most."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator, PercentFormatter

from lifecurve.plots.style import BLUE, GREY, INK, ORANGE, axes, label
from markov.common.arrays import FloatArray


def step_matrix(
    matrix: FloatArray, states: Sequence[str], ax: Axes | None = None, darkest: float = 1.0
) -> Axes:
    """The chances of one step, as a grid. A move with the chance `darkest` has the full colour."""
    ax, count = axes(ax), len(states)
    shades = PowerNorm(0.6, 0, darkest)(matrix * ~np.eye(count, dtype=bool))
    ax.imshow(shades, cmap="Blues", vmin=0, vmax=1.15, aspect="auto")
    for (source, target), chance in np.ndenumerate(matrix):
        if chance > 0:
            colour = GREY if source == target else "white" if shades[source, target] > 0.7 else INK
            text = f"{chance:.3f}" if chance >= 0.0005 else "<.001"
            ax.text(target, source, text, ha="center", va="center", color=colour, fontsize=8)
    ax.set_xticks(range(count), [label(state, 9) for state in states], fontsize=8)
    ax.set_yticks(range(count), [label(state, 12) for state in states], fontsize=8)
    ax.tick_params(length=0)
    ax.grid(visible=False)
    ax.spines[:].set_visible(False)
    return ax


def asked_and_achieved(rows: pd.DataFrame, names: tuple[str, str], ax: Axes | None = None) -> Axes:
    """Two mean times for each move. rows: name, asked_time, achieved_time; names: of those two."""
    ax, places = axes(ax), np.arange(len(rows))
    asked, achieved = rows["asked_time"].to_numpy(), rows["achieved_time"].to_numpy()
    ax.hlines(places, asked, achieved, color=GREY, linewidth=1.2)
    ax.plot(asked, places, "D", color=ORANGE, markersize=6, label=names[0])
    ax.plot(achieved, places, "o", color=BLUE, markersize=5, label=names[1])
    times = np.concatenate([asked, achieved])
    if times.max() > 5 * times.min():
        ax.set_xscale("log")
        is_wide = times.max() > 1e3 * times.min()
        ax.xaxis.set_major_locator(LogLocator(subs=(1,) if is_wide else (1, 2, 5)))
        ax.xaxis.set_minor_locator(NullLocator())
        ax.xaxis.set_major_formatter(FuncFormatter(lambda years, _: f"{years:g}"))
    ax.set_xlabel("Mean time (years)")
    _name_rows(ax, rows["name"])
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
    return ax


def variance_shares(rows: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """A bar for each item's share of its class's lifetime variance. rows: name, share."""
    ax = axes(ax)
    bars = ax.barh(np.arange(len(rows)), rows["share"], height=0.62, color=BLUE)
    ax.bar_label(bars, [f"{share:z.0%}" for share in rows["share"]], padding=3, fontsize=8)
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set_xlabel("Share of the variance of the class's mean lifetime")
    ax.margins(x=0.08)
    _name_rows(ax, rows["name"])
    return ax


def _name_rows(ax: Axes, names: Sequence[str]) -> None:
    ax.set_yticks(range(len(names)), [label(name, 60) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.grid(visible=False, axis="y")
