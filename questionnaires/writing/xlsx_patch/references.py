"""The ranges that a formula refers to: finding them, and moving them when a table grows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from questionnaires.cells import position
from questionnaires.writing.xlsx import SHEET_ROWS

SHEET_COLUMNS = 16_384

_NAME = r"[^\W\d][\w.]*"
_CELL, _COLUMN, _ROW = r"\$?[A-Za-z]{1,3}\$?\d{1,7}", r"\$?[A-Za-z]{1,3}", r"\$?\d{1,7}"
_TOKEN = re.compile(
    r'"[^"]*"'
    r"|(?P<book>\[\d+\])?(?:(?P<sheet>'(?:[^']|'')+'|[\w.]+(?::[\w.]+)?)!)?"
    rf"(?:(?P<area>{_CELL}(?::{_CELL})?|{_COLUMN}:{_COLUMN}|{_ROW}:{_ROW})(?![\w.(\[!])"
    rf"|(?P<name>\\?{_NAME})|[\d.]\w*)"
    r"|(?P<column>\[(?:'.|[^\[\]']|\[(?:'.|[^\[\]'])*\])*\])"
)
_CORNER = re.compile(r"\$?([A-Za-z]*)\$?(\d*)")


class Area(NamedTuple):
    """A block of cells, with all its edges counted from 0. The sheet's name is in lower case."""

    sheet: str
    top: int
    left: int
    bottom: int
    right: int

    def holds(self, sheet: str, row: int, column: int) -> bool:
        is_inside = self.top <= row <= self.bottom and self.left <= column <= self.right
        return is_inside and sheet == self.sheet


EVERYTHING = Area("*", 0, 0, SHEET_ROWS, SHEET_COLUMNS)
"""What a formula may use whose references are only known once it is worked out."""


@dataclass(frozen=True)
class Growth:
    """New rows and columns for the table under a header. Rows and columns count from 0.

    key_column: any column of that table.
    rows: where the new rows come to stand. With `inserts`, those that stood there move down.
    columns: the new columns, by position, with their headers.
    """

    sheet: str
    header_row: int
    key_column: int
    rows: range
    inserts: bool
    columns: dict[int, str]

    def moved(self, row: int) -> int:
        """Where a row comes to stand."""
        is_moved = self.inserts and row >= self.rows.start
        return min(row + len(self.rows), SHEET_ROWS - 1) if is_moved else row


def area_of(sheet: str, text: str) -> Area:
    """The cells that `B2`, `$B$2:$D$9`, `B:D` or `2:9` stands for on a sheet."""
    corners = [match.groups() for part in text.split(":") if (match := _CORNER.fullmatch(part))]
    rows = [int(digits) - 1 for _, digits in corners if digits] or [0, SHEET_ROWS - 1]
    columns = [position(f"{letters.upper()}1")[1] for letters, _ in corners if letters]
    columns = columns or [0, SHEET_COLUMNS - 1]
    return Area(sheet.casefold(), min(rows), min(columns), max(rows), max(columns))


def mentioned(formula: str, sheet: str) -> Iterator[Area | str]:
    """The areas and the names, in lower case, that a formula on `sheet` uses.

    A column of the table in which the formula stands, such as `[50%]`, gives the name `[`.
    """
    for token in _TOKEN.finditer(formula):
        if token["area"] and not token["book"]:
            named = _sheet_of(token, sheet)
            yield EVERYTHING if ":" in named else area_of(named, token["area"])
        elif token["name"]:
            is_computed = token["name"].upper() in ("INDIRECT", "OFFSET")
            yield EVERYTHING if is_computed else token["name"].casefold()
        elif token["column"]:
            yield "["


def moved_formula(formula: str, sheet: str, growth: Growth, last_row: int | None) -> str:
    """A formula on `sheet`, or a list of ranges, that refers to the same cells as before.

    last_row: that of the Excel table that grows, if any. A range over all its rows grows too.
    """

    def moved(token: re.Match[str]) -> str:
        is_here = token["area"] and _sheet_of(token, sheet).casefold() == growth.sheet.casefold()
        if not is_here or token["book"]:
            return token[0]
        area = area_of(sheet, token["area"])
        ends = [growth.moved(area.top), growth.moved(area.bottom)]
        if area.top <= growth.header_row + 1 and area.bottom == last_row:
            ends[1] = max(ends[1], growth.rows.stop - 1)
        numbers = iter(ends)
        text = re.sub(r"\d+", lambda _: str(next(numbers) + 1), token["area"])
        return token[0].removesuffix(token["area"]) + text

    return _TOKEN.sub(moved, formula)


def _sheet_of(token: re.Match[str], otherwise: str) -> str:
    name = token["sheet"] or otherwise
    return name[1:-1].replace("''", "'") if token["sheet"] and name.startswith("'") else name
