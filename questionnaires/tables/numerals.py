"""Numbers as people type them: decimal commas, thousands separators, percentages."""

import datetime
import math
import re
from collections.abc import Callable, Iterable

from questionnaires.cells import EITHER_WAY, Cell, CellError, as_text, shown

DecimalMark = Callable[[str], str | None]
"""Given a numeral such as `1,234`, the decimal mark of its file; None if nothing settles it."""

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_SIGNS = _FULL_WIDTH | str.maketrans("\u2212\u2013\u2010\u2011\u2019", "----'")
_PLAIN = re.compile(r"-?(\d{1,15}(\.(\d\d?|\d{4,}))?|(0|\d{4,15})\.\d{3})", re.ASCII)
_MONTH = "(?:jan|feb|m[aä]r|mrt|apr|m[ae][iy]|ju[nl]|aug|sep|o[ck]t|nov|de[cz])[a-z]*"
_LIKE_A_DATE = re.compile(
    rf"\d+([-/.])\d\d?\1\d+( .*)?|\d\d?[-/. ]+{_MONTH}\.?([-/ ]\d+)?|{_MONTH}[-/. ]+\d+",
    re.IGNORECASE,
)
_RETYPE = (
    "A spreadsheet turns entries such as 1.5 or 1/2 into dates: "
    "format the cell as a number and type it again."
)
_NUMERAL = re.compile(r"([-+]?) ?([\d.,' ]*\d[.,]?)([eE][-+]?\d{1,4})? ?(%?)", re.ASCII)
_DIGITS = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([,' ])\d{3}(\2\d{3})*|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([.' ])\d{3}(\2\d{3})*)(,\d*)?"),
}
_NOT_AVAILABLE = {"na", "n/a", "n.a.", "nan", "null", "-", "--", "\u2014", "?", "."}


def as_number(cell: Cell, decimal_mark: DecimalMark) -> float:
    """The finite number in a cell, or NaN for a blank. `5%` is 0.05."""
    if is_plain_number(cell):
        return float(cell)
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        what = f"This cell holds the date or time '{shown(cell)}' where a number belongs."
        raise CellError(what, _RETYPE)
    text = as_text(cell)
    if not text:
        return math.nan
    is_stored_number = isinstance(cell, float | int) and not isinstance(cell, bool)
    number = float(cell) if is_stored_number else _parse(text, decimal_mark)
    if not math.isfinite(number):
        raise CellError(f"'{text}' is too large a number.", "Type a finite number.")
    return number


def is_plain_number(cell: Cell) -> bool:
    """A quick test for the usual number, which `float` reads and nobody could read otherwise."""
    if isinstance(cell, str):
        return _PLAIN.fullmatch(cell) is not None
    return isinstance(cell, float) and math.isfinite(cell)


def is_numeral(cell: Cell) -> bool:
    """Whether the cell is text with at least one reading as a number."""
    match = _NUMERAL.fullmatch(shown(cell).translate(_SIGNS)) if isinstance(cell, str) else None
    return bool(match and _possible_marks(match[2], bool(match[3])))


def is_percentage(cell: Cell) -> bool:
    """Whether the cell is typed or formatted as a percentage."""
    return isinstance(cell, str) and shown(cell).translate(_SIGNS).endswith("%")


def is_placeholder(cell: Cell) -> bool:
    """Whether the cell says that it has no value, as `NA` or a dash does."""
    return isinstance(cell, str) and shown(cell).translate(_SIGNS).casefold() in _NOT_AVAILABLE


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that these cells prove: `1,5` proves a comma, `1,234` nothing."""
    marks: set[str] = set()
    for cell in set(cells):
        if type(cell) is not str or cell.isalnum():
            continue
        if _PLAIN.fullmatch(cell):
            marks.update("." if "." in cell else "")
        elif match := _NUMERAL.fullmatch(shown(cell).translate(_SIGNS)):
            possible = _possible_marks(match[2], bool(match[3]))
            if len(possible) == 1:
                marks.update(possible)
    return marks


def _possible_marks(digits: str, has_exponent: bool) -> list[str]:
    if has_exponent and EITHER_WAY.fullmatch(digits):
        return [digits[-4]]
    return [mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(digits)]


def _parse(text: str, decimal_mark: DecimalMark) -> float:
    # A leading apostrophe is how Excel is told to keep a number as text.
    match = _NUMERAL.fullmatch((text if text.isascii() else text.translate(_SIGNS)).lstrip("'"))
    marks = _possible_marks(match[2], bool(match[3])) if match else []
    if not match or not marks:
        raise _not_a_number(text)
    sign, digits, exponent, percent = match.groups("")
    mark = marks[0]
    if len(marks) > 1 and EITHER_WAY.fullmatch(digits):
        mark = decimal_mark(digits) or _refuse_ambiguous(text, digits)
    plain = ".".join(re.sub(r"\D", "", part) for part in digits.split(mark))
    return float(f"{sign}{plain}e{int(exponent[1:] or 0) - 2 * len(percent)}")


def _not_a_number(text: str) -> CellError:
    if _LIKE_A_DATE.fullmatch(text):
        return CellError(f"'{text}' is a date, where a number belongs.", _RETYPE)
    if text.startswith("="):
        what = f"'{text}' is a formula kept as text, with no result."
        return CellError(what, "Type the number that it gives.")
    remedy = "Type a single number, without a unit or other text."
    return CellError(f"'{text if len(text) < 60 else text[:57] + '...'}' is not a number.", remedy)


def _refuse_ambiguous(text: str, digits: str) -> str:
    whole = re.sub(r"\D", "", digits)
    raise CellError(
        f"'{text}' has two readings, with a decimal mark or a thousands separator, "
        "and the rest of the file does not settle which.",
        f"Write {whole} for the large number, or {digits}0 for the small one.",
    )
