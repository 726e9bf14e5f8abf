"""One decision maker's answer to an item, beside the experts' own, on Matplotlib's axes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from elicit import DecisionMaker, Item
from lifecurve.plots.ranges import expert_curves, range_rows
from lifecurve.plots.style import BLUE, GREY, PALE, RED, axes, label, percent_ticks, wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def range_graph(maker: DecisionMaker, item: str, ax: Axes | None = None) -> Axes:
    """Each expert's quantiles, then the decision maker's. Orange misses the red realization."""
    ax, panel = axes(ax), maker.panel
    asked = panel.items[column := panel.position(item)]
    quantiles, colours = range_rows([maker], column)
    rows, depths = np.arange(len(quantiles)), len(panel.levels) // 2
    if asked.realization is not None:
        ax.axvline(asked.realization, color=RED, linewidth=1.2, zorder=1.8)
    for depth in range(depths):
        low, high = quantiles[:, depth], quantiles[:, -1 - depth]
        ax.hlines(rows, low, high, colors=colours, linewidths=1.5 + 3.5 * depth / depths)
    ax.scatter(quantiles[:, panel.middle], rows, s=15, c="white", edgecolors=colours, zorder=3)
    ax.axhspan(len(rows) - 1.5, len(rows), color=PALE, alpha=0.6, linewidth=0, zorder=0)
    ax.set_yticks(rows, [label(name, 20) for name in (*panel.experts, maker.name)])
    ax.set_ylim(len(rows) - 0.4, -0.7)
    ax.grid(False, axis="y")
    return _titled(ax, asked)


def pooled_distribution(maker: DecisionMaker, item: str, ax: Axes | None = None) -> Axes:
    """The decision maker's distribution function for an item, over those of the experts."""
    ax, pooled, column = axes(ax), maker[item], maker.panel.position(item)
    knots, probabilities = expert_curves(maker, column)
    ax.plot(pooled.values, pooled.probabilities, color=BLUE, linewidth=2.2, zorder=3)
    opacity = min(0.8, 2 / math.sqrt(len(knots)))
    ax.plot(knots.T, probabilities, color=GREY, linewidth=0.7, alpha=opacity)
    ax.set(ylim=(-0.02, 1.02), ylabel="Chance of less")
    percent_ticks(ax.yaxis)
    return _titled(ax, maker.panel.items[column])


def _titled(ax: Axes, item: Item) -> Axes:
    ax.set_xscale("log" if item.scale == "log" else "linear")
    ax.set_title(wrapped(item.question or item.id, 60, lines=3))
    ax.set_xlabel(label(item.unit))
    return ax
