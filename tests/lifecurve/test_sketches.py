"""Charts put each value where their own numerals say that it is, whatever the data."""

from xml.etree import ElementTree

import numpy as np
import pytest

from lifecurve.plots.intervals import Intervals, interval_chart
from lifecurve.plots.over_time import Panel, Series, time_chart
from lifecurve.plots.sketch import Dot, Key, Label, Line
from lifecurve.report.sketches import png, svg

INK = "#123456"
KEY = Key("<b>$x^{", INK, dashes=(4, 2))


def marks(sketch, kind):
    return [mark for mark in sketch.marks if isinstance(mark, kind)]


def numeral(sketch, text):
    return next(label for label in marks(sketch, Label) if label.text == text)


def test_a_line_passes_through_its_values_and_breaks_at_a_missing_one():
    years, chances = [2020, 2030, 2040, 2050, 2060], [0.2, 0.4, np.nan, 0.8, 1]
    sketch = time_chart({"deck": Panel([Series(KEY, years, chances)], "chance")})
    before, after, _ = [line.points for line in marks(sketch, Line) if line.colour == INK]
    assert before[1] == pytest.approx((numeral(sketch, "2030").x, numeral(sketch, "40%").y))
    assert after[0] == pytest.approx((numeral(sketch, "2050").x, numeral(sketch, "80%").y))


def test_an_open_interval_runs_to_the_edge():
    ends = Intervals(Key("", INK, "dot"), [[10, 20], [20, np.inf], [40, np.inf]])
    sketch = interval_chart(["a", "b"], [ends], "Year")
    (dot,), (closed, endless) = marks(sketch, Dot), marks(sketch, Line)[-2:]
    assert dot.x == pytest.approx(numeral(sketch, "20").x) == endless.points[0][0]
    assert endless.points[1][0] > closed.points[1][0]


@pytest.mark.parametrize("scale", ["amount", "count", "share"])
@pytest.mark.parametrize(
    "values", [[0, 0], [3], [np.nan, np.nan], [np.inf, 1], [-5, -1e-9], [1e-14, 2e-14], [1e9, 4e12]]
)
def test_awkward_values_are_drawn_inside_the_sketch(values, scale):
    sketch = time_chart({"<&>": Panel([Series(KEY, range(len(values)), values)], scale)}, "a & b")
    points = np.concatenate([line.points for line in marks(sketch, Line)])
    assert ((points >= 0) & (points <= [sketch.width, sketch.height])).all()
    assert KEY.label in ElementTree.fromstring(svg(sketch, '"')).itertext()
    assert png(sketch, lambda _: None).startswith(b"\x89PNG")
