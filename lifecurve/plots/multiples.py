"""Small multiples: the same plot over time for each of a few subjects, under one legend."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, TypeVar

from lifecurve.plots import style
from lifecurve.results import Figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

Data = TypeVar("Data")


def multiples(
    name: str,
    reading: str,
    subjects: Mapping[str, Data],
    plot: Callable[[Data, Axes], Axes],
    quantity: str,
    *,
    across: str = "Year",
    is_stacked: bool = False,
) -> Figure:
    """subjects: by title. quantity: what the vertical axis shows."""
    columns = len(subjects) if len(subjects) <= 4 else 3 if len(subjects) in (5, 6, 9) else 4

    def draw(canvas: Canvas) -> None:
        panels = style.panels(canvas, len(subjects), columns, sharex=True, sharey=True)
        for ax, (title, data) in zip(panels, subjects.items(), strict=True):
            plot(data, ax).set_title(style.label(title, 100 // columns))
        for ax in panels[::columns]:
            ax.set_ylabel(style.wrapped(quantity, 30))
        for ax in panels[-columns:]:
            ax.set_xlabel(across)
        handles, labels = max(
            (ax.get_legend_handles_labels() for ax in panels), key=lambda e: len(e[0])
        )
        order = slice(None, None, -1 if is_stacked else 1)
        canvas.legend(
            handles[order],
            labels[order],
            loc="outside lower center",
            ncols=10 if max(map(len, labels)) < 8 else 5,
        )

    rows = math.ceil(len(subjects) / columns)
    return Figure(name, reading, draw, (9.0, 3.5 if len(subjects) <= 2 else 0.8 + 2.2 * rows))
