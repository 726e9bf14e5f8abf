"""A single cell: its address, and what it says as text.

A cell is text, a number, a date or a time. Whatever the file, a blank is `""`, a percentage is
text such as `5%`, and an error value is text such as `#N/A`, as a CSV file would hold them.
"""

import datetime
import re
import unicodedata
from decimal import Decimal
from functools import lru_cache
from typing import Any

Cell = Any

NO_STORED_VALUE = "#UNCALCULATED!"
"""Stands for a formula that was saved without its result."""

EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
"""A numeral such as `1,234`, whose mark may be a decimal mark or may group thousands."""

_ERROR_VALUE = re.compile(
    r"#(N/[AVBD]|NV|NAME\?|NAAM\?|NOM\?|ERROR|GETTING_DATA|(DIV/0|DEEL/0|VALUE|WAARDE|WERT|VALEUR"
    r"|REF|VERW|BEZUG|NUM|GETAL|ZAHL|NULL|SPILL|CALC|FIELD|BLOCKED|UNKNOWN|ERROR)!|#{2,})|Err:5\d\d"
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))
_GUARDED = frozenset(("'=", "'+", "'-", "'@"))
_SPACES = dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f"), " ")
_TIDY = _INVISIBLE | _SPACES


class CellError(ValueError):
    """A cell does not hold what its column needs."""

    def __init__(self, what: str, remedy: str) -> None:
        super().__init__(what, remedy)
        self.what = what
        self.remedy = remedy


def address(row: int, column: int) -> str:
    """A 0-based position as a spreadsheet names it: (6, 2) is `C7`."""
    letters = ""
    while column >= 0:
        column, letter = divmod(column, 26)
        letters, column = chr(ord("A") + letter) + letters, column - 1
    return f"{letters}{row + 1}"


def position(name: str) -> tuple[int, int]:
    """The 0-based row and column of an address such as `C7`."""
    letters = name.rstrip("0123456789")
    column = 0
    for letter in letters:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(name[len(letters) :]) - 1, column - 1


def cell_at(row: list[Cell], column: int) -> Cell:
    """A cell of a row, which is blank past its end."""
    return row[column] if column < len(row) else ""


def shown(cell: Cell) -> str:
    """The cell as trimmed text. The number 12 reads `12`, and a date `2020-01-31`."""
    if isinstance(cell, str):
        if not cell.isascii():
            cell = unicodedata.normalize("NFC", cell).translate(_TIDY)
        text = cell.strip()
        # An apostrophe is how a CSV file keeps a spreadsheet from taking text for a formula.
        return text[1:] if text[:2] in _GUARDED else text
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell.is_integer() and abs(cell) < 1e18 else f"{cell:.15g}"
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return str(cell)


def plain_texts(cells: list[Cell]) -> list[str] | None:
    """What `as_text` gives, at a fraction of its cost, if the cells need only be trimmed."""
    try:
        texts = list(map(str.strip, cells))
    except TypeError:
        return None
    whole = "\n" + "\n".join(texts)
    if any(start in whole for start in ("\n#", "\nErr:", "\n'")):
        return None
    is_clean = whole.isascii() or (
        unicodedata.is_normalized("NFC", whole) and not any(chr(code) in whole for code in _TIDY)
    )
    return texts if is_clean else None


def is_error_value(text: str) -> bool:
    """Whether a spreadsheet shows this text for a formula that failed, as it does `#DIV/0!`."""
    return bool(_ERROR_VALUE.fullmatch(text))


def as_text(cell: Cell) -> str:
    """The cell as text, unless it holds the remains of a formula that failed."""
    text = shown(cell)
    if text.startswith(("#", "Err:")):
        if text == NO_STORED_VALUE:
            raise CellError(
                "This formula was saved without its result.",
                "Open the file in Excel or LibreOffice, recalculate and save it, "
                "or type the value.",
            )
        if is_error_value(text):
            raise CellError(
                f"This cell holds the error value '{text}'.",
                "Mend its formula, type the value, or leave it blank.",
            )
    return text


def name_key(name: Cell) -> str:
    """A name without its letter case, spaces and punctuation: `Out of` and `out_of` agree."""
    return _key(shown(name))


@lru_cache(maxsize=4096)
def _key(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


class Date1904(datetime.datetime):
    """An early date from a workbook that counts its days from 1904, as older Macs did."""


class Formatted(str):
    """A stored number as text. Its decimal point says nothing of how the user types numbers."""


def percentage(fraction: float) -> str:
    """A percent-formatted cell as text that reads back exactly: 0.05 is `5%`."""
    digits = f"{Decimal(repr(fraction)).scaleb(2):f}"
    return Formatted(f"{digits}0%" if EITHER_WAY.fullmatch(digits.lstrip("-")) else f"{digits}%")
