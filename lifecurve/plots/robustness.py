"""Figures of what moves when items or experts are left out, and of cross-validation."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from elicit import CrossValidation, DecisionMaker, Robustness
from lifecurve.plots.items import name_rows
from lifecurve.plots.panel import calibration_dots
from lifecurve.plots.style import BLUE, COLOURS, GREY, INK, ORANGE, axes, panels

KINDS = {"item": ("seed items", BLUE), "expert": ("experts", ORANGE)}


def removals(cases: pd.DataFrame, maker: DecisionMaker, figure: Figure) -> list[Axes]:
    """Some rows of a `Robustness.scores`, beside the decision maker with nothing left out."""
    colours = [KINDS[kind][1] for kind in cases["removed_kind"]]
    rows = np.arange(len(cases))
    columns = [name for name in ("shift", "calibration") if cases[name].notna().any()]
    grid = panels(figure, len(columns) + ("calibration" in columns), 3)
    if "shift" in columns:
        grid[0].barh(rows, cases["shift"], height=0.6, color=colours)
        _shift_axis(grid[0], "Largest move of a target", cases["shift"].max())
    if "calibration" in columns:
        calibration, information = grid[-2:]
        calibration_dots(calibration, cases["calibration"].to_numpy(), colours)
        information.scatter(cases["information_seeds"], rows, s=22, c=colours, zorder=3)
        information.set_title("Information")
        information.set_xlabel("relative entropy")
        information.xaxis.set_major_locator(MaxNLocator(4))
        calibration.axvline(maker.calibration, color=INK, linewidth=1)
        information.axvline(maker.information_seeds, color=INK, linewidth=1)
    for ax in grid:
        name_rows(ax, [left_out(case) for _, case in cases.iterrows()], width=40)
    return grid


def left_out(case: pd.Series) -> str:
    """A row of `Robustness.scores` in words, such as "experts A, C"."""
    plural = "s" if case["removed_count"] > 1 else ""
    return f"{case['removed_kind']}{plural} {case['removed'].replace(';', ', ')}"


def spread(found: Robustness, maker: DecisionMaker, figure: Figure) -> list[Axes]:
    """The range of the scores, by how many seed items or experts are left out."""
    cases = found.scores[found.scores["decision_maker"] == maker.name]
    titles = {"calibration": "Calibration", "information_seeds": "Information"}
    grid = panels(figure, 2, 2)
    for ax, (score, title) in zip(grid, titles.items(), strict=True):
        for offset, (kind, (name, colour)) in zip((-0.08, 0.08), KINDS.items(), strict=True):
            groups = cases[cases["removed_kind"] == kind].groupby("removed_count")[score]
            if not groups.ngroups:
                continue
            levels = groups.quantile(np.linspace(0, 1, 5)).unstack()
            counts, (least, low, middle, high, most) = levels.index + offset, levels.to_numpy().T
            ax.vlines(counts, least, most, color=colour, linewidth=1.2)
            ax.vlines(counts, low, high, color=colour, linewidth=6, label=name)
            ax.scatter(counts, middle, s=22, c="white", edgecolors=colour, zorder=3)
        ax.axhline(getattr(maker, score), color=INK, linewidth=1)
        ax.set_title(title)
        ax.set_xlabel("number left out")
        ax.set_xticks(np.unique(cases["removed_count"]))
        ax.set_xlim(0.5, cases["removed_count"].max() + 0.5)
        ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    grid[0].set_ylabel("p-value")
    grid[1].set_ylabel("relative entropy")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return grid


def target_moves(moves: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """moves: a row a target item, and its largest shift under `item` and `expert`."""
    ax, rows = axes(ax), np.arange(len(moves))
    height = 0.76 / len(moves.columns)
    for position, kind in enumerate(moves.columns):
        name, colour = KINDS[kind]
        offset = (position + 0.5) * height - 0.38
        ax.barh(rows + offset, moves[kind], height, color=colour, label=f"without {name}")
    _shift_axis(ax, "Largest move of each target", moves.max(axis=None))
    name_rows(ax, moves.index.tolist(), width=36)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def cross_validation(found: CrossValidation, figure: Figure) -> list[Axes]:
    """Out-of-sample scores beside equal weights, and how often they are the higher."""
    combined, wins = grid = panels(figure, 2, 2)
    by_maker = found.summary.groupby("decision_maker", sort=False)
    for (name, rows), colour, marker in zip(by_maker, COLOURS, "os^vDP", strict=False):
        style: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 4}
        combined.plot(rows["training_size"], rows["combined"], label=name, **style)
        wins.errorbar(rows["training_size"], rows["beats_equal"], 2 * rows["std_error"], **style)
    equal = found.summary.groupby("training_size")["equal_combined"].first()
    combined.plot(equal, color=GREY, linestyle="--", marker=".", label="equal")
    combined.set_title("Mean combined score on the test items")
    combined.set_ylabel("calibration times information")
    combined.set_ylim(bottom=0)
    wins.axhline(0.5, color=GREY, linestyle="--")
    wins.set_title("Splits in which equal weights are beaten")
    wins.set_ylim(-0.03, 1.03)
    wins.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    for ax in grid:
        ax.set_xlabel("seed items used for training")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    figure.legend(loc="outside lower center", ncols=4)
    return grid


def _shift_axis(ax: Axes, title: str, largest: float) -> None:
    ax.set_xlim(0, max(0.26, 1.05 * largest))
    ax.set_title(title)
    ax.set_xlabel("share of its 90% interval")
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
