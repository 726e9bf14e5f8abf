"""Figures of what moves when items or experts are left out, and of cross-validation."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from elicit import CrossValidation, DecisionMaker, Robustness
from elicit.kernels.thresholds import LARGE_SHIFT
from lifecurve.plots.rows import Measure, row_chart
from lifecurve.plots.sketch import Sketch
from lifecurve.plots.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    ORANGE,
    panels,
    percent_ticks,
    whole_ticks,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

KINDS = {"item": ("seed items", BLUE), "expert": ("experts", ORANGE)}


def removals(cases: pd.DataFrame, maker: DecisionMaker) -> Sketch:
    """Some rows of a `Robustness.scores`, beside the decision maker with nothing left out."""
    calibration, information = cases["calibration"], cases["information_seeds"]
    measures = [
        _shifts("Largest move of a target", cases["shift"]),
        Measure("Calibration", "p-value, log scale", calibration, "calibration", maker.calibration),
        Measure("Information", "relative entropy", information, "dots", maker.information_seeds),
    ]
    return row_chart(
        [left_out(case) for _, case in cases.iterrows()],
        [KINDS[kind][1] for kind in cases["removed_kind"]],
        [measure for measure in measures if not np.isnan(measure.values).all()],
    )


def left_out(case: pd.Series) -> str:
    """A row of `Robustness.scores` in words, such as "experts A, C"."""
    plural = "s" if case["removed_count"] > 1 else ""
    return f"{case['removed_kind']}{plural} {case['removed'].replace(';', ', ')}"


def spread(robustness: Robustness, maker: DecisionMaker, figure: Figure) -> list[Axes]:
    """The range of the scores, by how many seed items or experts are left out."""
    cases = robustness.scores[robustness.scores["decision_maker"] == maker.name]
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


def target_moves(moves: pd.DataFrame) -> Sketch:
    """moves: a row a target item, and its largest shift under `item` and `expert`."""
    largest = np.nanmax(moves.to_numpy())
    measures = [_shifts(f"Without {KINDS[kind][0]}", moves[kind], largest) for kind in moves]
    return row_chart(moves.index.tolist(), [BLUE] * len(moves), measures)


def cross_validation(splits: CrossValidation, figure: Figure) -> list[Axes]:
    """Out-of-sample scores beside equal weights, and how often they are the higher."""
    combined, wins = grid = panels(figure, 2, 2)
    by_maker = splits.summary.groupby("decision_maker", sort=False)
    for (name, rows), colour, marker in zip(by_maker, COLOURS, "os^vDP", strict=False):
        style: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 4}
        combined.plot(rows["training_size"], rows["combined"], label=name, **style)
        wins.errorbar(rows["training_size"], rows["beats_equal"], 2 * rows["std_error"], **style)
    equal = splits.summary.groupby("training_size")["equal_combined"].first()
    combined.plot(equal, color=GREY, linestyle="--", marker=".", label="equal")
    combined.set_title("Mean combined score on the test items")
    combined.set_ylabel("calibration times information")
    combined.set_ylim(bottom=0)
    wins.axhline(0.5, color=GREY, linestyle="--")
    wins.set_title("Splits in which equal weights are beaten")
    wins.set_ylim(-0.03, 1.03)
    percent_ticks(wins.yaxis)
    for ax in grid:
        ax.set_xlabel("seed items used for training")
        whole_ticks(ax.xaxis)
    figure.legend(loc="outside lower center", ncols=4)
    return grid


def _shifts(title: str, shifts: pd.Series, largest: float = 0) -> Measure:
    end = 1.05 * max(LARGE_SHIFT, largest)
    return Measure(title, "share of its 90% interval", shifts, "shares", least_end=end)
