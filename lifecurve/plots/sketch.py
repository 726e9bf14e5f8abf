"""Light drawings of lines, areas, dots and labels, for the reports that people wait for.

Matplotlib takes half a second to load, and 100 ms for each pair of axes that it lays out. A sketch
is only a list of marks, which the report writes as SVG or paints as PNG. Lengths are CSS pixels
from the top left, and `PAGE` of them fill the page's width.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from lifecurve.plots.style import BAND_OPACITY, GREY, INK, PALE

PAGE = 900
TEXT_SIZE = 10.5
# The width of a character, as a share of its size, in the widest font that may be used.
CHARACTER = 0.6


class Line(NamedTuple):
    """A line through points, solid or dashed.

    dashes: the lengths of a dash and of a gap.
    """

    points: Sequence[tuple[float, float]]
    colour: str
    width: float = 1.0
    dashes: tuple[float, float] | None = None


class Area(NamedTuple):
    points: Sequence[tuple[float, float]]
    colour: str
    opacity: float = 1.0


class Dot(NamedTuple):
    x: float
    y: float
    colour: str
    radius: float = 3.0
    is_hollow: bool = False


class Label(NamedTuple):
    """`y` is the middle of the line of text, and `anchor` its start, middle or end."""

    x: float
    y: float
    text: str
    anchor: str = "start"
    colour: str = INK
    size: float = TEXT_SIZE
    is_bold: bool = False


Mark = Line | Area | Dot | Label


class Key(NamedTuple):
    """How a set of values is drawn, and what the legend calls it, if anything.

    kind: `line`, `dot`, `area`, or `band` for an area that can be seen through.
    """

    label: str
    colour: str
    kind: str = "line"
    width: float = 2.2
    dashes: tuple[float, float] | None = None


@dataclass
class Sketch:
    """Dots and labels lie on top of lines and areas. A bar is a wide line."""

    width: float
    height: float
    marks: list[Mark] = field(default_factory=list)

    def add(self, *marks: Mark) -> None:
        self.marks += marks

    def across(self, left: float, right: float, y: float, colour: str, width: float = 1) -> None:
        self.add(Line([(left, y), (right, y)], colour, width))

    def down(self, x: float, top: float, bottom: float, colour: str, width: float = 1) -> None:
        self.add(Line([(x, top), (x, bottom)], colour, width))

    def place(self, other: "Sketch", right: float, down: float) -> None:
        for mark in other.marks:
            if isinstance(mark, Line | Area):
                self.add(mark._replace(points=[(x + right, y + down) for x, y in mark.points]))
            else:
                self.add(mark._replace(x=mark.x + right, y=mark.y + down))


@dataclass(frozen=True)
class Axis:
    """Maps the values from `low` to `high` on the pixels from `left` to `right`."""

    low: float
    high: float
    left: float
    right: float
    is_log: bool = False

    @classmethod
    def around(cls, values: ArrayLike, left: float, right: float, is_log: bool = False) -> Self:
        points = np.log(values) if is_log else np.asarray(values)
        least, greatest = np.nanmin(points), np.nanmax(points)
        margin = 0.04 * (greatest - least) or 0.05 * abs(least) or 1.0
        ends = np.array([least - margin, greatest + margin])
        low, high = (np.exp(ends) if is_log else ends).tolist()
        return cls(low, high, left, right, is_log)

    def __call__(self, values: ArrayLike) -> Any:
        """Pixels, as a number or as nested lists."""
        scaled = np.log if self.is_log else np.asarray
        along = (scaled(values) - scaled(self.low)) / (scaled(self.high) - scaled(self.low))
        return (self.left + along * (self.right - self.left)).tolist()

    def ticks(self, form: str = "", is_whole: bool = False, most: int = 6) -> dict[float, str]:
        """Round values with their numerals, as many as fit.

        form: a format specification, or `%` for percentages. An axis that runs upwards has its
        `left` at the bottom.
        """
        for values in self._round_values():
            ticks = {
                value: _numeral(value, form) for value in values if self.low <= value <= self.high
            }
            room = max(text_width(text) for text in [*ticks.values(), "000"]) + 9
            fits = self.left > self.right or (np.diff(self([*ticks])) >= room).all()
            if fits and len(ticks) <= most and not (is_whole and any(at % 1 for at in ticks)):
                return ticks
        return {}

    def draw(self, sketch: Sketch, top: float, bottom: float, ticks: dict[float, str]) -> None:
        """The axis at `bottom`, with grid lines up to `top`."""
        for x, text in zip(self([*ticks]), ticks.values(), strict=True):
            sketch.down(x, top, bottom, PALE)
            inside = min(x, sketch.width - text_width(text) / 2)
            sketch.add(Label(max(inside, text_width(text) / 2), bottom + 10, text, "middle"))
        sketch.across(self.left, self.right, bottom, GREY)

    def _round_values(self) -> list[list[float]]:
        """Ever sparser sets of them."""
        if self.is_log and self.high > 6 * self.low:
            powers = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)) + 1)
            within = [[m * 10.0**p for p in powers for m in ms] for ms in ([1, 2, 5], [1, 3])]
            steps = range(1, len(powers))
            return within + [[10.0**p for p in powers if p % step == 0] for step in steps]
        unit = 10.0 ** math.floor(math.log10(self.high - self.low))
        return [
            [
                float(f"{count * step:.14g}")
                for count in range(int(self.low // step), int(self.high // step) + 2)
            ]
            for step in (unit * multiple for multiple in (0.2, 0.5, 1, 2, 5, 10))
        ]


def number(value: float, digits: int = 3) -> str:
    """A short numeral. Whole digits are kept up to a million, so that a year stays a year."""
    if 10**digits <= abs(value) < 1e6:
        return f"{value:.0f}"
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    if abs(value) >= 1e6 and not exponent and mantissa.endswith("00000"):
        mantissa, _, exponent = f"{value:.3g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def _numeral(value: float, form: str) -> str:
    if form == "%":
        return f"{100 * value:,.8g}%"
    return format(value, form) if form else number(value, 8)


def text_width(text: str, size: float = TEXT_SIZE) -> float:
    """About. East Asian characters are twice as wide."""
    return CHARACTER * size * (len(text) + sum(letter >= "\u2e80" for letter in text))


def shortened(name: str, most: int) -> str:
    """Long ids often differ only at the end, so their middle goes."""
    name, end = " ".join(name.split()), most // 3
    return name if len(name) <= most else f"{name[: most - end - 1]}…{name[-end:]}"


def name_rows(
    sketch: Sketch,
    names: Sequence[str],
    heights: Sequence[float],
    most: int,
    bold: Sequence[int] = (),
) -> float:
    """Writes the names down the left edge, and returns where the room to their right begins."""
    names = [shortened(name, most) for name in names]
    edge = max(map(text_width, names)) + 4
    for row, (y, name) in enumerate(zip(heights, names, strict=True)):
        sketch.add(Label(edge, y, name, "end", is_bold=row in bold))
    return edge + 8


def add_legend(sketch: Sketch, keys: Sequence[Key]) -> None:
    """Lengthens the sketch by centred rows of the keys that have a label, each of them once."""
    rows: list[Sketch] = []
    for key in dict.fromkeys(key for key in keys if key.label):
        text = shortened(key.label, 40)
        width = 46 + text_width(text, 11.5)
        if not rows or rows[-1].width + width > sketch.width:
            rows.append(Sketch(0, 20))
        x = rows[-1].width
        rows[-1].add(_sample(key, x), Label(x + 28, 10, text, size=11.5))
        rows[-1].width += width
    for row in rows:
        sketch.place(row, (sketch.width - row.width) / 2 + 9, sketch.height)
        sketch.height += row.height


def _sample(key: Key, x: float) -> Mark:
    if key.kind == "dot":
        return Dot(x + 16, 10, key.colour, 3.5)
    if key.kind == "line":
        return Line([(x, 10), (x + 22, 10)], key.colour, key.width, key.dashes)
    corners = [(x, 5.0), (x + 22, 5.0), (x + 22, 15.0), (x, 15.0)]
    return Area(corners, key.colour, BAND_OPACITY if key.kind == "band" else 1)
