"""Sketches of chains: step matrices, values that disagree, and the items that matter most."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from lifecurve.plots.intervals import Intervals, bars, interval_chart
from lifecurve.plots.sketch import PAGE, Key, Label, Sketch, name_rows, shortened
from lifecurve.plots.style import BLUE, GREY, INK, ORANGE, WASH, tint
from markov.common.arrays import FloatArray

CELL, WIDEST_CELL, TITLE = 24, 64, 26


def step_matrices(
    matrices: Sequence[tuple[str, FloatArray]], states: Sequence[str], columns: int
) -> Sketch:
    """The chances of one step as grids, each under its title. Likelier moves are darker."""
    darkest = max((each - np.diag(each.diagonal())).max() for _, each in matrices) or 1.0
    width, height = PAGE / columns, TITLE + CELL * len(states) + 34
    sketch = Sketch(PAGE, math.ceil(len(matrices) / columns) * height - 12)
    for at, (title, matrix) in enumerate(matrices):
        grid = _step_matrix(matrix, states, darkest, width - 14)
        grid.add(Label(0, 10, shortened(title, int(width / 8.5)), size=13, is_bold=True))
        sketch.place(grid, at % columns * width, at // columns * height)
    return sketch


def _step_matrix(matrix: FloatArray, states: Sequence[str], darkest: float, width: float) -> Sketch:
    count = len(states)
    sketch, heights = Sketch(width, 0), (TITLE + CELL * (np.arange(count) + 0.5)).tolist()
    left = name_rows(sketch, states, heights, most=12)
    cell = min((width - left) / count, WIDEST_CELL)
    for column, state in enumerate(states):
        name, x = shortened(state, int(cell / 5.6)), left + cell * (column + 0.5)
        sketch.add(Label(x, heights[-1] + CELL - 2, name, "middle", size=9.5))
    for (source, target), chance in np.ndenumerate(matrix):
        x, y = left + cell * target, heights[source]
        shade = 0 if source == target else (max(chance, 0) / darkest) ** 0.6
        sketch.across(x, x + cell - 1, y, tint(BLUE, shade) if shade > 0.05 else WASH, CELL - 1)
        if chance > 0:
            colour = GREY if source == target else "#ffffff" if shade > 0.7 else INK
            text = f"{chance:.3f}" if chance >= 0.0005 else "<.001"
            sketch.add(Label(x + cell / 2, y, text, "middle", colour))
    return sketch


def asked_and_achieved(rows: pd.DataFrame, names: tuple[str, str]) -> Sketch:
    """Two mean times for each move. rows: name, asked_time, achieved_time; names: of those two."""
    times = asked, achieved = rows[["asked_time", "achieved_time"]].to_numpy(dtype=float).T
    sets = [
        Intervals(Key(names[0], ORANGE, "dot"), [asked, asked, achieved]),
        Intervals(Key(names[1], BLUE, "dot"), [achieved] * 3),
    ]
    is_log = bool(times.max() > 5 * times.min() > 0)
    return interval_chart(rows["name"], sets, "Mean time (years)", is_log=is_log)


def variance_shares(rows: pd.DataFrame) -> Sketch:
    """A bar for each item's share of its class's lifetime variance. rows: name, share."""
    notes = [f"{share:z.0%}" for share in rows["share"]]
    shares = bars(Key("", BLUE, "area", width=13), rows["share"], notes)
    quantity = "Share of the variance of the class's mean lifetime"
    return interval_chart(rows["name"], [shares], quantity, form="%")
