"""Figures of single items: everyone's ranges, the pooled distribution, and grids of these."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from elicit import DecisionMaker, Item, Panel
from elicit.arrays import FloatArray
from elicit.kernels.ranges import knot_probabilities
from lifecurve.plots.style import BLUE, GREY, INK, ORANGE, PALE, RED, axes, label

COLUMNS = 4
# Inches: one row of a range graph, and the room for a title above and for numbers below it.
ROW, ABOVE, BELOW = 0.135, 0.3, 0.42


def range_graph(makers: Sequence[DecisionMaker], item: str, ax: Axes | None = None) -> Axes:
    """Each expert's quantiles for an item, then the decision makers', and its realization."""
    ax, panel = axes(ax), makers[0].panel
    asked, answers = _answers(panel, item)
    absent = np.full(len(panel.levels), np.nan)
    pooled = [maker[item].ppf(panel.levels) if item in maker else absent for maker in makers]
    quantiles = np.concatenate([answers, pooled])
    colours = np.array([BLUE] * len(answers) + [INK] * len(makers))
    if asked.realization is not None:
        missed = (asked.realization <= answers[:, 0]) | (asked.realization > answers[:, -1])
        colours[: len(answers)][missed] = ORANGE
        ax.axvline(asked.realization, color=RED, linewidth=1.2, zorder=1.8)
    draw_ranges(ax, quantiles, panel.middle, colours.tolist())
    ax.axhspan(len(answers) - 0.5, len(quantiles), color=PALE, alpha=0.6, linewidth=0, zorder=0)
    _value_axis(ax, asked, quantiles)
    name_rows(ax, [*panel.experts, *(maker.name for maker in makers)])
    return ax


def pooled_distribution(maker: DecisionMaker, item: str, ax: Axes | None = None) -> Axes:
    """The decision maker's distribution function for an item, over those of the experts."""
    ax, pooled = axes(ax), maker[item]
    asked, answers = _answers(maker.panel, item)
    low, high = pooled.support()
    probabilities = knot_probabilities(np.array(maker.panel.levels))
    given = answers[~np.isnan(answers[:, 0])]
    curves = [np.column_stack([[low, *answer, high], probabilities]) for answer in given]
    opacity = min(0.8, 2 / math.sqrt(len(curves)))
    ax.add_collection(LineCollection(curves, colors=GREY, linewidths=0.7, alpha=opacity))
    ax.plot(pooled.values, pooled.probabilities, color=BLUE, linewidth=2.2)
    _value_axis(ax, asked, np.array([low, high]))
    ax.set_ylim(-0.02, 1.02)
    ax.axhline(0.5, color=PALE, linewidth=0.6, zorder=0)
    if _is_leftmost(ax):
        ax.set_yticks([0, 0.5, 1], ["0%", "50%", "100%"])
        ax.set_ylabel("Chance of less")
    else:
        ax.set_yticks([])
    return ax


def grid_height(items: int, plot_height: float) -> float:
    """Inches for `item_grid`, with each plot `plot_height` inches tall."""
    return math.ceil(items / COLUMNS) * (ABOVE + plot_height + BELOW)


def item_grid(plot: Callable[[str, Axes], object], items: Sequence[str], figure: Figure) -> None:
    """One plot an item. The margins are fixed, since fitting them takes as long as drawing."""
    figure.set_layout_engine("none")
    width, height = figure.get_size_inches()
    rows = math.ceil(len(items) / COLUMNS)
    grid = figure.add_gridspec(
        rows,
        min(COLUMNS, max(len(items), 2)),
        left=0.95 / width,
        right=1 - 0.25 / width,
        top=1 - ABOVE / height,
        bottom=BELOW / height,
        wspace=0.2,
        hspace=(ABOVE + BELOW) / (height / rows - ABOVE - BELOW),
    )
    for position, item in enumerate(items):
        plot(item, figure.add_subplot(grid[position]))


def draw_ranges(ax: Axes, quantiles: FloatArray, middle: int, colours: Sequence[str]) -> None:
    """A row for each answer (rows, levels): nested intervals, and a dot at the middle level."""
    rows, levels = np.arange(len(quantiles)), quantiles.shape[1]
    for depth in range(levels // 2):
        ends = np.stack([quantiles[:, [depth, -1 - depth]], np.tile(rows, (2, 1)).T], axis=-1)
        width = 1.5 + 3.5 * depth / (levels // 2)
        ax.add_collection(LineCollection(list(ends), colors=colours, linewidths=width))
    ax.scatter(quantiles[:, middle], rows, s=15, c="white", edgecolors=colours, zorder=3)


def name_rows(ax: Axes, names: Sequence[str], width: int = 13) -> None:
    """Rows from the top down, named on the leftmost plot of a grid only."""
    ax.set_ylim(len(names) - 0.4, -0.7)
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)
    if _is_leftmost(ax):
        # Plain text is several times as quick to draw as tick labels.
        beside = ax.get_yaxis_transform()
        for row, name in enumerate(names):
            text = _shortened(name, width) + "  "
            ax.text(0, row, text, transform=beside, ha="right", va="center", fontsize=8)


def number(value: float, digits: int = 3) -> str:
    """A short numeral. Whole digits are kept up to a million, so that a year stays a year."""
    if 10**digits <= abs(value) < 1e6:
        return f"{value:.0f}"
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def _shortened(name: str, width: int) -> str:
    """Long ids often differ only at the end, so their middle goes."""
    end = width // 3
    return label(name if len(name) <= width else f"{name[: width - end - 1]}…{name[-end:]}", width)


def _answers(panel: Panel, item: str) -> tuple[Item, FloatArray]:
    column = panel.position(item)
    answers = np.where(panel.answered[:, column, None], panel.answers[:, column], np.nan)
    return panel.items[column], answers


def _is_leftmost(ax: Axes) -> bool:
    place = ax.get_subplotspec()
    return place is None or place.is_first_col()


def _value_axis(ax: Axes, item: Item, shown: FloatArray) -> None:
    """Limits around the values shown, with few enough numbers to fit a narrow plot."""
    points = item.to_scale(np.append(shown, np.array(item.realization, float)))
    least, greatest = np.nanmin(points), np.nanmax(points)
    margin = 0.05 * (greatest - least) or 0.05 * abs(least) or 1.0
    low, high = item.from_scale(np.array([least - margin, greatest + margin]))
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
    if item.scale == "log":
        ax.set_xscale("log")
        ax.xaxis.set_minor_locator(NullLocator())
        ticks = _log_ticks(low, high) if high > 6 * low else ticks
    ticks = [tick for tick in ticks if low <= tick <= high]
    numerals = [number(tick, 6) for tick in ticks]
    every = 1 + len(ticks) * max(map(len, numerals), default=0) // 22
    ax.set_xticks(ticks[::every], numerals[::every])
    ax.set_xlim(low, high)
    ax.tick_params(labelsize=8)
    ax.set_title(_shortened(item.id, 23), fontsize=8.5, pad=4, y=1)
    unit = [label(item.unit, 22)] * bool(item.unit) + ["log scale"] * (item.scale == "log")
    ax.set_xlabel(", ".join(unit), fontsize=8, color=GREY, labelpad=2)


def _log_ticks(low: float, high: float) -> list[float]:
    decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for steps in ([1, 2, 5], [1, 3], [1]):
        ticks = [tick for tick in np.outer(decades, steps).flat if low <= tick <= high]
        if len(ticks) <= 5:
            return ticks
    return ticks[:: math.ceil(len(ticks) / 4)]
