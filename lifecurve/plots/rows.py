"""Sketches with a row for each expert or case, and a few measures side by side."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from elicit.kernels.thresholds import POOR_CALIBRATION
from lifecurve.plots.sketch import PAGE, Axis, Dot, Label, Sketch, name_rows, number
from lifecurve.plots.style import GREY, INK, PALE, RED

ROW, TOP, GAP = 17, 24, 34
# Lower scores are drawn at this one.
LEAST_CALIBRATION = 1e-8


class Measure(NamedTuple):
    """One column of a chart of rows.

    kind: `bars`, `shares` (bars in percent), `dots`, or `calibration` (dots on a log scale).

    mark: where to draw a black line. least_end: the axis reaches at least this far.
    """

    title: str
    unit: str
    values: ArrayLike
    kind: str = "bars"
    mark: float = np.nan
    least_end: float = 0.0


def row_chart(names: Sequence[str], colours: Sequence[str], measures: Sequence[Measure]) -> Sketch:
    heights = (TOP + ROW * (np.arange(len(names)) + 0.5)).tolist()
    bottom = TOP + ROW * len(names) + 2
    sketch = Sketch(PAGE, bottom + 36)
    edge = name_rows(sketch, names, heights, most=40)
    width = (PAGE + GAP - 10 - edge) / len(measures)
    for position, measure in enumerate(measures):
        left, values = edge + position * width, np.asarray(measure.values, dtype=float)
        axis, ticks = _axis(measure, values, left, left + width - GAP)
        axis.draw(sketch, TOP, bottom, ticks)
        sketch.add(
            Label(left, 10, measure.title, size=13, is_bold=True),
            Label((left + axis.right) / 2, bottom + 26, measure.unit, "middle", GREY),
        )
        if measure.kind == "calibration":
            values = np.maximum(values, LEAST_CALIBRATION)
            sketch.down(axis(POOR_CALIBRATION), TOP, bottom, RED)
        if axis.low <= measure.mark <= axis.high:
            sketch.down(axis(measure.mark), TOP, bottom, INK, 1.2)
        for x, y, colour in zip(axis(values), heights, colours, strict=True):
            if np.isnan(x):
                continue
            if measure.kind in ("bars", "shares"):
                sketch.across(left, x, y, colour, 10)
            else:
                sketch.across(left, x, y, PALE)
                sketch.add(Dot(x, y, colour, 3.8))
    return sketch


def _axis(
    measure: Measure, values: np.ndarray, left: float, right: float
) -> tuple[Axis, dict[float, str]]:
    if measure.kind == "dots":
        axis = Axis.around(np.append(values, measure.mark), left, right)
        return axis, axis.ticks()
    if measure.kind != "calibration":
        end = max(1.05 * np.fmax.reduce(values, initial=0), measure.least_end) or 1
        axis = Axis(0, end, left, right)
        return axis, axis.ticks("%" if measure.kind == "shares" else "")
    least = max(np.fmin.reduce(values, initial=POOR_CALIBRATION), LEAST_CALIBRATION)
    decades = int(np.ceil(-np.log10(least)))
    ticks = {
        10.0**-power: number(10.0**-power) for power in range(0, decades + 1, 1 + decades // 5)
    }
    if least == LEAST_CALIBRATION:
        ticks[10.0**-decades] = f"≤{number(least)}"
    return Axis(10.0**-decades / 1.6, 1.6, left, right, is_log=True), ticks
