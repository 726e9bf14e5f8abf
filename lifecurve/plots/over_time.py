"""Sketches over time: panels of lines, bands and stacks, side by side under one legend."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from lifecurve.plots.sketch import (
    PAGE,
    Area,
    Axis,
    Dot,
    Key,
    Label,
    Line,
    Mark,
    Sketch,
    add_legend,
    shortened,
    text_width,
)
from lifecurve.plots.style import BAND_OPACITY, GREY, PALE
from lifecurve.results import Graphs

Data = TypeVar("Data")

GAP, TITLE, BELOW = 22, 24, 40


class Series(NamedTuple):
    """A line or dots at `values`, or an area that reaches up to them from `lower`."""

    key: Key
    years: ArrayLike
    values: ArrayLike
    lower: ArrayLike | None = None


class Panel(NamedTuple):
    """The curves of one panel in a chart over time.

    scale: `chance` (0 to 100%), `share` (in percent), `count` (whole numbers) or `amount`.
    """

    series: Sequence[Series]
    scale: str = "amount"

    @property
    def reach(self) -> tuple[float, float]:
        """What the vertical axis must show, which includes 0."""
        if self.scale == "chance":
            return 0.0, 1.0
        values = np.concatenate([[0.0], *(np.ravel(each.values) for each in self.series)])
        low, high = (end(values[np.isfinite(values)]) for end in (np.min, np.max))
        is_stack = all(each.key.kind == "area" for each in self.series)
        margin = 1 + 1e-9 if is_stack else 1.05
        return margin * low, margin * high or float(low == 0)


def multiples(
    name: str,
    reading: str,
    subjects: Mapping[str, Data],
    plot: Callable[[Data], Panel],
    quantity: str,
    across: str = "Year",
) -> Graphs:
    """The same plot for each of a few subjects, by title, on the same axes."""

    def draw() -> Sketch:
        panels = {title: plot(data) for title, data in subjects.items()}
        return time_chart(panels, quantity, across, are_alike=True)

    return Graphs.single(name, reading, draw)


def time_chart(
    panels: Mapping[str, Panel], quantity: str = "", across: str = "Year", are_alike: bool = False
) -> Sketch:
    """A chart of panels over time.

    panels: by title. quantity, across: what the axes show. are_alike: they share a scale.
    """
    count = len(panels)
    columns = min(count, 4 if are_alike else 2) if count not in (5, 6, 9) else 3
    height, top = (250 if count <= 2 else 180), 22 if quantity else 0
    sketch = Sketch(PAGE, top + math.ceil(count / columns) * (TITLE + height + BELOW))
    if quantity:
        sketch.add(Label(0, 8, shortened(quantity, 120), size=12))
    years = np.concatenate([np.ravel(s.years) for panel in panels.values() for s in panel.series])
    reaches = np.array([panel.reach for panel in panels.values()])
    if are_alike:
        reaches[:] = reaches.min(), reaches.max()
    numerals = [
        _ticks(Axis(low, high, height, 0), panel.scale)
        for (low, high), panel in zip(reaches.tolist(), panels.values(), strict=True)
    ]
    margin = 12 + max(
        map(text_width, [text for ticks in numerals for text in ticks.values()] or [""])
    )
    # Panels that share a scale have its numerals once a row.
    pitch = (PAGE + GAP - 6 - margin * are_alike) / columns
    width = pitch - GAP - margin * (not are_alike)
    first, last = float(years.min()), float(years.max())
    for at, (title, panel) in enumerate(panels.items()):
        row, column = divmod(at, columns)
        left, bottom = margin + column * pitch, top + (row + 1) * (TITLE + height + BELOW) - BELOW
        along = Axis(first, last if last > first else first + 1, left, left + width)
        upwards = Axis(reaches[at, 0], reaches[at, 1], bottom, bottom - height)
        for y, text in zip(upwards([*numerals[at]]), numerals[at].values(), strict=True):
            sketch.across(left, along.right, y, PALE)
            if not (are_alike and column):
                sketch.add(Label(left - 6, y, text, "end"))
        along.draw(
            sketch,
            bottom - height,
            bottom,
            along.ticks(is_whole=not (years % 1).any() or last - first >= 3, most=9),
        )
        sketch.add(
            Label(
                left,
                bottom - height - 12,
                shortened(title, int(width / 8.5)),
                size=13,
                is_bold=True,
            ),
            Label(left + width / 2, bottom + 26, across, "middle", GREY),
        )
        for series in sorted(panel.series, key=lambda series: series.lower is None):
            sketch.add(*_marks(series, along, upwards))
    add_legend(sketch, [series.key for panel in panels.values() for series in panel.series])
    return sketch


def _ticks(axis: Axis, scale: str) -> dict[float, str]:
    form = "%" if scale in ("chance", "share") else ",.10g"
    return axis.ticks(form, is_whole=scale == "count" and axis.high >= 1, most=7)


def _marks(series: Series, along: Axis, upwards: Axis) -> Iterator[Mark]:
    """A value that is missing or infinite leaves a gap."""
    key, values = series.key, np.asarray(series.values, dtype=float)
    lower = np.asarray(values if series.lower is None else series.lower, dtype=float)
    points = np.column_stack([along(np.asarray(series.years)), upwards(values), upwards(lower)])
    is_known = np.isfinite(points).all(axis=1)
    for run in np.split(points, np.flatnonzero(np.diff(is_known)) + 1):
        if not len(run) or not np.isfinite(run[0]).all():
            continue
        upper = [(x, y) for x, y, _ in run.tolist()]
        if series.lower is not None:
            outline = upper + [(x, y) for x, _, y in run[::-1].tolist()]
            yield Area(outline, key.colour, BAND_OPACITY if key.kind == "band" else 1)
        elif key.kind == "dot" or len(upper) == 1:
            yield from (Dot(x, y, key.colour, 2.4) for x, y in upper)
        else:
            yield Line(upper, key.colour, key.width, key.dashes)
