"""Sketches with a row for each subject, whose dots, intervals and bars share one axis."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lifecurve.plots.sketch import (
    PAGE,
    Axis,
    Dot,
    Key,
    Label,
    Line,
    Sketch,
    add_legend,
    name_rows,
    text_width,
)
from lifecurve.plots.style import GREY, tint

WIDE = 4
"""An interval that is wider than this is drawn paler than its dot."""


class Intervals(NamedTuple):
    """For each row a line from low to high, and a dot at the middle. NaN draws nothing.

    values: (3, rows) those three. A key of the kind `area` makes them bars, with no dots.
    notes: written beside each middle. shift: pixels below the centre of the row.
    """

    key: Key
    values: ArrayLike
    notes: Sequence[str] = ()
    shift: float = 0.0


def bars(key: Key, lengths: ArrayLike, notes: Sequence[str] = (), shift: float = 0.0) -> Intervals:
    return Intervals(key, np.outer([0, 1, 1], np.asarray(lengths)), notes, shift)


def interval_chart(
    names: Iterable[object],
    sets: Sequence[Intervals],
    quantity: str,
    *,
    form: str = "",
    is_log: bool = False,
    mark: float = np.nan,
    row: float = 21,
) -> Sketch:
    """A chart of intervals, with a row for each name.

    form: as for `Axis.ticks`. mark: where to draw a dotted line. row: its height.
    """
    texts = [*map(str, names)]
    heights, bottom = row * (np.arange(len(texts)) + 0.5), row * len(texts) + 2
    sketch = Sketch(PAGE, bottom + 36)
    left = name_rows(sketch, texts, heights.tolist(), most=60)
    right = PAGE - 12 - max([text_width(note) for each in sets for note in each.notes], default=0)
    values = np.array([each.values for each in sets], dtype=float)
    shown = np.append(values, mark)
    axis = Axis.around(shown[np.isfinite(shown)], left, right, is_log)
    if all(each.key.kind == "area" for each in sets) and shown[np.isfinite(shown)].min() == 0:
        axis = Axis(0, axis.high, left, right)
    axis.draw(sketch, 0, bottom, axis.ticks(form, most=9))
    sketch.add(Label((left + right) / 2, bottom + 26, quantity, "middle", GREY))
    if not np.isnan(mark):
        sketch.add(Line([(axis(mark), 0), (axis(mark), bottom)], GREY, 1.2, (2, 3)))
    for each, ends in zip(sets, values, strict=True):
        key, is_bar = each.key, each.key.kind == "area"
        colour = tint(key.colour, 0.35) if key.width > WIDE and not is_bar else key.colour
        for at, (low, middle, high) in enumerate(np.clip(axis(ends.T), left, right).tolist()):
            y = float(heights[at] + each.shift)
            if not np.isnan(low + high):
                sketch.across(low, high, y, colour, key.width)
            if np.isfinite(ends[1, at]) and not is_bar:
                sketch.add(Dot(middle, y, key.colour, 4))
            if np.isfinite(ends[1, at]) and each.notes:
                sketch.add(Label(middle + 8, y, each.notes[at], is_bold=not is_bar))
    add_legend(sketch, [each.key for each in sets])
    return sketch
