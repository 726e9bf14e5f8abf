"""The look that all figures share. Colours stay apart for colour-blind readers."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# Okabe and Ito's palette, without its yellow.
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9",
)  # fmt: skip
INK, GREY, PALE, WASH = "#1d2733", "#7a8591", "#e3e7eb", "#f1f3f5"
# Even steps through the colour map viridis, by Smith and van der Walt.
VIRIDIS = (
    "#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30",
    "#fde725",
)  # fmt: skip
BAND_OPACITY = 0.18

_STYLE: dict[Any, Any] = {
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.labelcolor": INK,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "font.size": 9,
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    "text.color": INK,
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.color": GREY,
    "ytick.labelcolor": INK,
}


def house_style(fonts: Sequence[str] = ()) -> AbstractContextManager[None]:
    """`fonts` are tried in turn for the characters that the usual font lacks."""
    import matplotlib as mpl

    return mpl.rc_context(_STYLE | {"font.family": ["sans-serif", *fonts]})


def label(text: object, width: int = 40) -> str:
    """A user's words made safe for a figure: one short line, and `$` starts no formula."""
    line = " ".join(str(text).split())
    line = line if len(line) <= width else line[: width - 1] + "…"
    # A legend would drop a label that starts with an underscore.
    return (" " if line.startswith("_") else "") + line.replace("$", r"\$")


def wrapped(text: object, width: int = 40, lines: int = 2) -> str:
    """As `label`, over a few lines."""
    parts = textwrap.wrap(str(text), width, max_lines=lines, placeholder="…")
    return "\n".join(label(part, width) for part in parts)


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new pyplot figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    with house_style():
        return plt.subplots(layout="constrained")[1]


def panels(figure: Figure, count: int, columns: int, **sharing: Any) -> list[Axes]:
    """`count` axes in rows of at most `columns`."""
    columns = min(columns, count)
    grid = list(figure.subplots(math.ceil(count / columns), columns, squeeze=False, **sharing).flat)
    for index in range(count, len(grid)):
        grid[index].remove()
        grid[index - columns].tick_params(labelbottom=True)
    return grid[:count]


def ordered_colours(count: int) -> list[str]:
    """Light to dark, for things in order: states from best to worst, or years."""
    return [_between(VIRIDIS, at) for at in np.linspace(0.88, 0.05, count)]


def tint(colour: str, strength: float) -> str:
    """From white at a strength of 0 to the colour itself at 1."""
    return _between(("#ffffff", colour), strength)


def _between(colours: Sequence[str], at: float) -> str:
    channels = zip(*(bytes.fromhex(colour[1:]) for colour in colours), strict=True)
    places = np.linspace(0, 1, len(colours))
    return "#" + bytes(round(np.interp(at, places, each)) for each in channels).hex()


def colours(count: int) -> list[str]:
    """Distinct colours for things in no order, such as classes."""
    return list(COLOURS[:count]) if count <= len(COLOURS) else ordered_colours(count)


def whole_ticks(axis: Axis, most: int | Literal["auto"] = "auto") -> None:
    """Ticks at round, whole numbers, for years and counts."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=True))


def percent_ticks(axis: Axis) -> None:
    """Shares from 0 to 1, labelled as percentages."""
    axis.set_major_formatter(lambda share, _: f"{round(100 * share, 8):g}%")
