"""What a job hands over to be written: tables, the sections of a report, and facts."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

    from lifecurve.plots.sketch import Sketch


@dataclass(frozen=True)
class Text:
    """A paragraph of plain text. A verdict is set apart from the rest."""

    text: str
    verdict: bool = False


@dataclass(frozen=True)
class Notes:
    """Doubts about a result, as a list in the style of the warnings."""

    items: Sequence[str]


@dataclass(frozen=True)
class KeyFigures:
    """A row of large numbers, each as (value, what it is)."""

    figures: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Figure:
    """A plot, saved as `figures/NAME.png` and shown with a sentence on how to read it.

    `draw` gets an empty Matplotlib figure of `size` inches; 9 inches fill the page's width.
    """

    name: str
    reading: str
    draw: Callable[[Canvas], object]
    size: tuple[float, float] = (9.0, 3.6)


@dataclass(frozen=True)
class Card:
    """A small graph under its title, with a note in smaller print between them."""

    title: str
    note: str
    draw: Callable[[], Sketch]


@dataclass(frozen=True)
class Graphs:
    """Sketches in a grid, after a sentence on how to read them.

    files: by NAME, what is saved as `figures/NAME.png`.
    """

    reading: str
    cards: Sequence[Card]
    files: Mapping[str, Callable[[], Sketch]] = field(default_factory=dict)

    @classmethod
    def single(cls, name: str, reading: str, draw: Callable[[], Sketch]) -> Graphs:
        """One sketch across the page."""
        return cls(reading, [Card("", "", draw)], {name: draw})


@dataclass(frozen=True)
class Table:
    """A table for the eye: its headers are shown as they are, and its numbers rounded.

    `formats` maps a column to a format specification, such as ".0%". Only the first `shown`
    rows are printed; a searchable table finds the others by its first column.
    """

    frame: pd.DataFrame
    caption: str
    formats: Mapping[str, str] = field(default_factory=dict)
    shown: int = 30
    searchable: bool = False


Block = Text | Notes | KeyFigures | Figure | Graphs | Table


@dataclass(frozen=True)
class Section:
    """A titled part of the report. Answers come first, then how they came about."""

    title: str
    blocks: Sequence[Block]
    answer: bool = False


@dataclass(frozen=True)
class Page:
    """A page beside the report, such as one expert's feedback."""

    title: str
    sections: Sequence[Section]


@dataclass(frozen=True)
class Results:
    """Everything that a job, or one stage of it, found.

    tables: written as NAME.csv and as sheets of results.xlsx.
    facts: added to run.json.
    methods: by the part of the results that each describes; in run.json and the report.
    pages: by path in the result folder, such as "experts/A.html", built from safe names.
    summary: lines for the terminal.
    codes: by a person's name, what the report puts in its place in warnings and file names.
    """

    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    sections: Sequence[Section] = ()
    facts: Mapping[str, object] = field(default_factory=dict)
    methods: Mapping[str, Method] = field(default_factory=dict)
    pages: Mapping[str, Page] = field(default_factory=dict)
    summary: Sequence[str] = ()
    codes: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Method:
    """How a part of the results was computed, and how far off it may be if it is not exact."""

    description: str
    exact: bool
    error: float | None = None


def anonymised(text: str, codes: Mapping[str, str]) -> str:
    """The text with each name replaced by its code."""
    if not codes:
        return text
    names = "|".join(map(re.escape, sorted(codes, key=len, reverse=True)))
    return re.sub(rf"(?<![^\W_])(?:{names})(?![^\W_])", lambda name: codes[name[0]], text)


def combine(parts: Iterable[Results]) -> Results:
    """The results of several stages as one, in order."""
    parts = list(parts)
    return Results(
        tables={name: table for part in parts for name, table in part.tables.items()},
        sections=[section for part in parts for section in part.sections],
        facts={name: fact for part in parts for name, fact in part.facts.items()},
        methods={name: method for part in parts for name, method in part.methods.items()},
        pages={path: page for part in parts for path, page in part.pages.items()},
        summary=[line for part in parts for line in part.summary],
        codes={name: code for part in parts for name, code in part.codes.items()},
    )
