"""The times in records: of inspections, where a slip would distort every rate, and of building."""

import re
from datetime import date

import numpy as np
import pandas as pd

from markov.common.arrays import FloatArray
from markov.common.messages import and_more
from questionnaires.cells import CellError, shown
from questionnaires.tables.dates import DateFormat
from questionnaires.tables.numerals import is_placeholder
from questionnaires.tables.table import Table

# Past these, a number is a slip, a count of days or a date without its dashes.
_LATEST_YEAR, _LONGEST_LIFE = 3000, 1000
FIRST_CALENDAR_YEAR = 1000
"""Smaller times count from a start of their own. Among calendar years they mean "not known"."""
_PACKED = ("MMYY", "YYMM", "YYYYMMDD", "YYYYMM", "MMYYYY", "DDMMYYYY", "MMDDYYYY")
_AGE = re.compile(r"(?<![a-z])(age|alter|leeftijd|edad|âge)(?![a-z])|in.?service", re.IGNORECASE)


def read_times(table: Table, column: str, date_format: DateFormat | None = None) -> FloatArray:
    """The times of records, with NaN for a blank or a placeholder such as `NA`."""
    years = _read_years(table, column, date_format)
    usual = _usual(years[years <= _LATEST_YEAR])
    odd = np.flatnonzero((years > _LATEST_YEAR) | (abs(years - usual) > _LONGEST_LIFE))
    if len(odd):
        rest = and_more(len(odd) - 1, ", nor are {} more in this column")
        table.error(
            int(odd[0]),
            column,
            f"{years[odd[0]]:.10g} is not a likely year{rest}.",
            "Give years, or dates such as 2020-01-31. Leave the cell blank if it is not known.",
        )
    return years


def packed_format(table: Table, column: str) -> str | None:
    """The format, such as MMYY, if all the times are dates packed into a number, and no years."""
    cells = [cell for cell in table.coded(column).distinct if not is_placeholder(cell)]
    texts = {shown(cell).removesuffix(".0") for cell in cells} - {"", "0"}
    if not texts or not all(re.fullmatch(r"\d{3,8}", text, re.ASCII) for text in texts):
        return None
    if all(1800 <= int(text) <= 2200 for text in texts) or all(t.endswith("00") for t in texts):
        return None
    for name in _PACKED:
        try:
            years = list(map(DateFormat.parse(name).year, texts))
        except CellError:
            continue
        if min(years) >= 1950 and max(years) < date.today().year + 2:
            return name
    return None


def read_build_years(table: Table, column: str, times: pd.Series) -> FloatArray:
    """NaN also for the codes that stand for "not known" beside records at these times: 0, 9999."""
    years = _read_years(table, column)
    earliest = FIRST_CALENDAR_YEAR if are_calendar_years(times) else -np.inf
    return np.where((years < earliest) | (years > _LATEST_YEAR), np.nan, years)


def are_calendar_years(times: pd.Series) -> bool:
    return _usual(times.to_numpy()) > FIRST_CALENDAR_YEAR


def are_ages(header: str, times: pd.Series) -> bool:
    """Whether the header says that each asset counts the times from its own building."""
    words = re.sub("(?<=[a-z])(?=[A-Z])", " ", header)
    return bool(_AGE.search(words)) and not are_calendar_years(times)


def warn_of_future(table: Table, column: str, records: pd.DataFrame) -> None:
    """One slip, such as 2062 for 2026, would put off the start of every forecast."""
    ahead = records[records["year"].between(date.today().year + 1, _LATEST_YEAR)]
    if len(ahead := ahead[~ahead["repair"]]):
        rest = and_more(len(ahead) - 1, ", and so do {} more")
        table.warn(
            int(ahead["row"][ahead["year"].idxmax()]),
            column,
            f"An inspection in {int(ahead['year'].max())} lies in the future{rest}.",
            "Correct it: it counts in the fit, and a new study starts after the last inspection.",
        )


def _usual(times: FloatArray) -> float:
    """The median, near enough."""
    times = times[:: 1 + len(times) // 100_000]
    return float(np.nanmedian(times)) if not np.isnan(times).all() else np.nan


def _read_years(table: Table, column: str, date_format: DateFormat | None = None) -> FloatArray:
    given = ~table.coded(column).where(is_placeholder)
    years = np.full(len(table), np.nan)
    years[given] = (table if given.all() else table.take(given)).years(column, date_format)
    return years
