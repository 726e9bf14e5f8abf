"""How the workbooks look: their styles, the sizes of their cells, and their printed pages."""

import math
import textwrap
import unicodedata
from collections.abc import Iterable

from xlsxwriter.worksheet import Worksheet

HEADER_STYLE = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F4E79", "valign": "vcenter"}
TITLE_STYLE = {"bold": True, "font_size": 16, "font_color": "#1F4E79", "valign": "vcenter"}
LINK_STYLE = {"font_color": "#0563C1", "underline": 1, "valign": "top"}
WIDEST = 60
LINE_HEIGHT = 15

_TALLEST = 409
"""Excel's limit on a row, in points."""
_A4 = 9


def column_width(values: Iterable[object]) -> float:
    """A width, in characters, that shows these cells without taking over the screen."""
    lengths = (min(len(str(v)), 12) if isinstance(v, float) else len(str(v)) for v in values)
    return min(max(max(lengths, default=0) + 4, 10), WIDEST)


def row_height(cells: Iterable[tuple[str, float]], padding: float = 0) -> float:
    """The points that a row needs for its wrapped texts, each given with its column's width.

    Spreadsheet programs cannot be relied on to fit the rows of a file that they did not write.
    """
    lines = max((_lines(text, width) for text, width in cells), default=1)
    return min(LINE_HEIGHT * lines + padding, _TALLEST)


def fit_to_paper(sheet: Worksheet, *, landscape: bool = True) -> None:
    """Print a sheet one A4 page wide, with its name and the page number."""
    if landscape:
        sheet.set_landscape()
    sheet.set_paper(_A4)
    sheet.fit_to_pages(1, 0)
    sheet.set_margins(0.5, 0.5, 0.6, 0.7)
    sheet.set_footer("&L&A&RPage &P of &N")


def _lines(text: str, width: float) -> int:
    if not text.isascii():
        text = "".join("mm" if unicodedata.east_asian_width(c) in "WF" else c for c in text)
    wrapped = (textwrap.wrap(line, math.floor(width)) for line in text.split("\n"))
    return sum(max(len(lines), 1) for lines in wrapped)
