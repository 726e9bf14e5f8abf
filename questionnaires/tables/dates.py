"""Times: a number of years, or a date turned into a decimal year."""

import calendar
import datetime
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from questionnaires.cells import Cell, CellError, Date1904, as_text, shown
from questionnaires.tables.numerals import DecimalMark, as_number, is_plain_number

_CLOCK = (
    r"(?:[T ,]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)?"
    r" ?(?P<half>[ap]m)? ?(?:Z|UTC|[-+]\d\d:?\d\d)?)?"
)
_DAY, _MONTH, _YEAR = r"(?P<day>\d\d?)", r"(?P<month>\d\d?)", r"(?P<year>\d{4})"
_NAME, _GAP = r"(?P<month>[a-z]{3,9})", r"[-/., ]+"
_LAYOUTS = [
    re.compile(layout + _CLOCK, re.IGNORECASE | re.ASCII)
    for layout in (
        rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}",
        rf"{_YEAR}[-/]{_MONTH}",
        rf"{_MONTH}[-/]{_YEAR}",
        rf"(?P<first>\d\d?)[-/.] ?(?P<next>\d\d?)[-/.] ?{_YEAR}",
        rf"(?:{_DAY}(?:st|nd|rd|th)?{_GAP})?{_NAME}{_GAP}{_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}(?:st|nd|rd|th)?{_GAP}{_YEAR}",
    )
]
_DAY_OR_MONTH = re.compile(r"\s*\d\d?[-/.] ?\d\d?[-/.]")
_SHORT_YEAR = re.compile(r"\d\d?([-/.])(\d\d?|[A-Za-z]{3})\1\d\d")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_DIRECTIVES = {"yyyy": "%Y", "yy": "%y", "mmm": "%b", "mm": "%m", "dd": "%d", "m": "%m", "d": "%d"}
_DIGITS = {"%Y": 4, "%y": 2, "%m": 2, "%d": 2}


@dataclass(frozen=True)
class DateFormat:
    """How a column's dates are written: as the user typed it, and as `strptime` takes it."""

    typed: str
    pattern: str

    @classmethod
    def parse(cls, text: str) -> Self:
        """From `MMYY`, `DD/MM/YYYY` or `%d/%m/%Y`. A ValueError says what is wrong with it."""
        pattern = text
        if "%" not in text:
            pattern = re.sub("|".join(_DIRECTIVES), lambda run: _DIRECTIVES[run[0]], text.lower())
        try:
            trial = datetime.datetime(2013, 11, 27)
            is_sound = datetime.datetime.strptime(trial.strftime(pattern), pattern).year == 2013
        except (ValueError, re.error):
            is_sound = False
        if not is_sound:
            raise ValueError(f"'{text}' is no format of a date. Write it as MMYY or DD/MM/YYYY.")
        return cls(text, pattern)

    def year(self, cell: Cell) -> float:
        """The time in a cell as a decimal year, or NaN for a blank."""
        if isinstance(cell, datetime.date):
            _refuse_formatted_year(cell)
            return decimal_year(cell)
        text = as_text(cell)
        if not text.strip("0"):
            return math.nan
        if re.fullmatch("(%[Yymd])+", self.pattern):
            # A number loses its leading zero, and without that 111 has two readings.
            digits = sum(_DIGITS[part] for part in re.findall("%.", self.pattern))
            text = text.removesuffix(".0").zfill(digits)
        try:
            date = datetime.datetime.strptime(text, self.pattern)
        except ValueError:
            what = f"'{shown(cell)[:60]}' is not a date in the format {self.typed}."
            raise CellError(what, "Correct it, leave it blank, or change --date-format.") from None
        is_ahead = "%y" in self.pattern and date.year > datetime.date.today().year + 1
        return decimal_year(date) - 100 * int(is_ahead)


def decimal_year(moment: datetime.date) -> float:
    """The year plus the share of it that has passed: 2 July 2020 is 2020.5."""
    days = float(moment.timetuple().tm_yday - 1)
    if isinstance(moment, datetime.datetime):
        days += (3600 * moment.hour + 60 * moment.minute + moment.second) / 86400
    return moment.year + days / (365 + calendar.isleap(moment.year))


def is_date(cell: Cell) -> bool:
    """Whether the cell holds a date, stored as one or as text."""
    if not isinstance(cell, str):
        return isinstance(cell, datetime.date)
    parts = _parts(shown(cell))
    return bool(parts) and _month(parts.get("month", "1")) > 0


def day_comes_first(cells: Iterable[Cell]) -> bool | None:
    """Whether these dates prove that 01/02/2020 is 1 February; None if they do not settle it."""
    proved, dotted = set(), False
    for cell in set(cells):
        if (
            isinstance(cell, str)
            and _DAY_OR_MONTH.match(cell)
            and "first" in (parts := _parts(shown(cell)))
        ):
            first, following = int(parts["first"]), int(parts["next"])
            dotted |= "." in cell[:4]
            if (first > 12) != (following > 12):
                proved.add(first > 12)
    if not proved and dotted:  # No country writes month.day.year with points.
        return True
    return proved.pop() if len(proved) == 1 else None


def as_year(cell: Cell, decimal_mark: DecimalMark, day_first: bool | None) -> float:
    """The time in a cell as a decimal year, or NaN for a blank."""
    if is_plain_number(cell):
        return float(cell)
    if isinstance(cell, datetime.date):
        _refuse_formatted_year(cell)
        return decimal_year(cell)
    text = as_text(cell)
    if parts := _parts(text):
        return decimal_year(_date(text, parts, day_first))
    if _SHORT_YEAR.fullmatch(text):
        raise CellError(
            f"The date '{text}' does not say its century.",
            "Write dates as year-month-day, such as 2020-01-31.",
        )
    return as_number(cell, decimal_mark)


def _refuse_formatted_year(date: datetime.date) -> None:
    """A spreadsheet counts days from 1900, so the year 2020 in a date format is 12 July 1905."""
    is_1904 = isinstance(date, Date1904)
    day_zero = datetime.date(1904, 1, 1) if is_1904 else datetime.date(1899, 12, 30)
    days = date.toordinal() - day_zero.toordinal()
    if 0 <= days <= 300 or 1800 <= days <= 2200:
        raise CellError(
            f"The date '{shown(date)}' is what a spreadsheet makes of the number "
            f"{days - (days < 61 and not is_1904)} in a cell formatted as a date.",
            "Format the cell as a number, and type the year.",
        )


def _parts(text: str) -> dict[str, str]:
    if len(text) > 5 and not is_plain_number(text):
        for layout in _LAYOUTS:
            if match := layout.fullmatch(text):
                return {name: part for name, part in match.groupdict().items() if part}
    return {}


def _date(text: str, parts: dict[str, str], day_first: bool | None) -> datetime.datetime:
    remedy = "Write dates as year-month-day, such as 2020-01-31."
    if "first" in parts:
        day, month = int(parts["first"]), int(parts["next"])
        if day_first is None and day != month and max(day, month) <= 12:
            raise CellError(
                f"'{text}' can be day/month or month/day, and the other dates do not settle which.",
                remedy,
            )
        if month > 12 or (day <= 12 and not day_first):
            day, month = month, day
    else:
        day, month = int(parts.get("day", 1)), _month(parts["month"])
    hour, minute, second = (int(parts.get(unit, 0)) for unit in ("hour", "minute", "second"))
    if "half" in parts:
        hour = hour % 12 + 12 * (parts["half"].lower() == "pm")
    try:
        return datetime.datetime(int(parts["year"]), month, day, hour, minute, second)
    except ValueError:
        raise CellError(f"'{text}' is not a date in the calendar.", remedy) from None


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return next((n for n, name in enumerate(_MONTHS, 1) if name.startswith(text.lower())), 0)
