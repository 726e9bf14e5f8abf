"""Figures of the experts' scores, and of one expert's own answers."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator, PercentFormatter

from elicit import DecisionMaker, Panel, Scoreboard
from elicit.arrays import FloatArray
from lifecurve.plots.items import draw_ranges, name_rows, number
from lifecurve.plots.style import BLUE, GREY, INK, ORANGE, RED, axes, panels

# The usual level of a statistical test: calibration below it is poor.
POOR_CALIBRATION = 0.05
# Lower scores are drawn at this one.
LEAST_CALIBRATION = 1e-8


def scores(board: Scoreboard, maker: DecisionMaker, figure: Figure) -> list[Axes]:
    """Calibration, information and weight, with the best expert and decision maker on top."""
    table = board.scores.sort_values(["kind", "combined"], ascending=False, kind="stable")
    colours = np.where(table["kind"] == "expert", BLUE, INK).tolist()
    rows = np.arange(len(table))
    calibration, information, weight = grid = panels(figure, 3, 3)
    calibration_dots(calibration, table["calibration"].to_numpy(), colours)
    information.barh(rows, table["information_seeds"], height=0.6, color=colours)
    information.set_title("Information")
    information.set_xlabel("relative entropy")
    weight.barh(rows, table[f"weight_{maker.name}"], height=0.6, color=BLUE)
    weight.set_title("Weight")
    weight.set_xlabel(f"share in the decision maker '{maker.name}'")
    weight.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    for ax in (information, weight):
        ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    for ax in grid:
        name_rows(ax, table["name"].tolist(), width=20)
    return grid


def calibration_dots(ax: Axes, calibration: FloatArray, colours: list[str]) -> None:
    """A row a score, on a log scale, with a line at the level below which it is poor."""
    shown, rows = np.maximum(calibration, LEAST_CALIBRATION), np.arange(len(calibration))
    decades = int(np.ceil(-np.log10(np.fmin.reduce(shown, initial=POOR_CALIBRATION))))
    least = 10.0**-decades / 1.6
    ax.hlines(rows, least, shown, color=GREY, linewidth=0.5)
    ax.scatter(shown, rows, s=22, c=colours, zorder=3)
    ax.axvline(POOR_CALIBRATION, color=RED, linewidth=1, linestyle=":")
    ax.set_xscale("log")
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_xticks(10.0 ** -np.arange(0, decades + 1, 1 + decades // 5))
    ax.xaxis.set_major_formatter(FuncFormatter(_calibration_label))
    ax.set_xlim(least, 1.6)
    ax.set_title("Calibration")
    ax.set_xlabel("p-value, log scale")


def own_answers(panel: Panel, expert: str, ax: Axes | None = None) -> Axes:
    """An expert's answers to the seed items, each scaled to its own width, and the truth.

    A realization further than one and a half widths outside is drawn at that distance.
    """
    ax, row = axes(ax), panel.experts.index(expert)
    columns = np.flatnonzero(panel.is_seed & panel.answered[row])
    items = [panel.items[column] for column in columns]
    points = np.array(
        [
            item.to_scale(np.array([*answer, item.realization]))
            for item, answer in zip(items, panel.answers[row, columns], strict=True)
        ]
    )
    points -= points[:, :1]
    points /= np.maximum(points[:, -2:-1], 1e-9 * np.abs(points[:, -1:]) + 1e-300)
    quantiles, truth = points[:, :-1], points[:, -1].clip(-1.5, 2.5)
    colours = np.where((truth <= 0) | (truth > 1), ORANGE, BLUE).tolist()
    draw_ranges(ax, quantiles, panel.middle, colours)
    ax.scatter(truth, np.arange(len(items)), s=26, marker="D", color=RED, linewidths=0, zorder=4)
    low, high = panel.level_names[0], panel.level_names[-1]
    ax.set_xticks([-1.5, 0, 1, 2.5], ["far below", f"your {low}", f"your {high}", "far above"])
    ax.set_xlim(-1.6, 2.6)
    name_rows(ax, [item.id for item in items], width=28)
    return ax


def _calibration_label(value: float, _: int) -> str:
    return "≤" * bool(value < 2 * LEAST_CALIBRATION) + number(value)
