"""The rule for every sheet: a column that could have changed the result is used, or is named.

Such a column holds numbers, or else what a column that the sheet lacks would hold: its choices,
its dates, or names that the study defines. Remarks, and headers that start with `#`, pass.
"""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache
from itertools import islice

from markov.common.messages import and_more, closest
from questionnaires.cells import Cell, address, cell_at, name_key, shown
from questionnaires.files.grid import Grid, column_cells
from questionnaires.problems import Problems
from questionnaires.tables.dates import is_date
from questionnaires.tables.decimal_mark import Beside
from questionnaires.tables.headers import column_positions, header_row
from questionnaires.tables.numerals import is_numeral
from questionnaires.tables.schema import ID_COLUMNS, Column, Sheet

MOST_NAMED = 12

_LIKE_A_QUANTILE = re.compile(r"\d\W*(%|(st|nd|rd|th)\b|perc|quan)|(perc|quan)\w*\W*\d|^[pq]?\d+$")
_WITH_UNIT = re.compile(r"(about|ca\.|[~<>\u2248])? ?-?\d[\d.,]*( ?[^\W\d]{2,6}| [^\W\d])?")
_NAMES = ID_COLUMNS | {"around", "component", "given", "member", "parameter", "scenario"}
_MAY_HOLD_NAMES = _NAMES | {"correlation_length", "pod_scale", "pod_shape", "question", "sd"}
_TIMES = frozenset({"built", "time", "until", "year"})
_COUNTERS = ("", "unnamed0", "index", "row", "no", "nr")
_MOST_SAMPLED = 200


def report_unused(
    grid: Grid,
    at: int,
    used: Collection[int],
    sheet: Sheet,
    problems: Problems,
    beside: Beside = tuple,
) -> None:
    """Warn of the columns under the header in row `at` that matter, but are not among `used`."""
    titles = grid.rows[at]
    present = column_positions(titles, sheet)
    absent = [column for column in sheet.columns if not (column.name in present or column.required)]
    names = cache(lambda: _names_in_study([(grid, sheet), *beside()]))
    is_open = not any(column.required for column in sheet.columns)
    unused = []
    for position in _other_columns(grid, at, used):
        title = shown(cell_at(titles, position))
        if title.startswith("#") or (sheet.spare and re.fullmatch(sheet.spare, name_key(title))):
            continue
        # A sheet such as `samples` has a column for each thing that the study defines.
        if is_open and name_key(title.removeprefix("upstream.")) in names():
            continue
        if position == 0 and _counts_rows(grid, at):
            continue
        if doubt := _doubt_about_title(title, sheet, absent):
            problems.warn(grid.place(at, position), *doubt)
            continue
        # Gathering a large study's names takes seconds, and a column of notes holds none.
        known = set if name_key(title) in ("note", "notes") else names
        if _matters(set(column_cells(grid, at + 1, position)), absent, known):
            unused.append(position)
    if unused:
        problems.warn(
            grid.place(at, unused[0]), _not_used(grid, at, unused), _remedy(sheet, absent)
        )


def is_number(cell: Cell) -> bool:
    """Whether a cell holds a number, stored as one or typed as text."""
    if isinstance(cell, str):
        return not cell[:1].isalpha() and is_numeral(cell)
    return isinstance(cell, float | int) and not isinstance(cell, bool) and cell == cell


def _other_columns(grid: Grid, at: int, used: Collection[int]) -> Iterable[int]:
    """Past the last header, the table ends at the first empty column."""
    last_title = max(position for position, cell in enumerate(["-", *grid.rows[at]]) if shown(cell))
    # In a CSV file, cells past the header are reported as a row that has shifted.
    width = len(grid.rows[at]) if grid.delimiter else max(map(len, grid.rows))
    for position in range(width):
        if position >= last_title and not any(map(shown, column_cells(grid, at, position))):
            return
        if position not in used:
            yield position


def _counts_rows(grid: Grid, at: int) -> bool:
    """Whether the first column only numbers the rows, as it does where pandas or R wrote it."""
    title, *cells = map(shown, column_cells(grid, at, 0))
    numbers = list(filter(None, cells))
    counts = (list(map(str, range(first, first + len(numbers)))) for first in (0, 1))
    return name_key(title) in _COUNTERS and numbers in counts


def _doubt_about_title(
    title: str, sheet: Sheet, absent: Sequence[Column]
) -> tuple[str, str] | None:
    """The warning and its remedy for a header that is nearly one that counts."""
    if near := closest(title, [column.name for column in absent], cutoff=0.75):
        return f"The column '{title}' is not known, and is ignored.", f"Did you mean '{near}'?"
    if sheet.quantiles and _LIKE_A_QUANTILE.search(title.casefold()):
        return (
            f"The column '{title[:60]}' is not understood as a quantile, and is ignored.",
            "If it is one, head it like the others, with a percentage between 0 and 100.",
        )
    return None


def _matters(cells: set[Cell], absent: Sequence[Column], names: Callable[[], set[str]]) -> bool:
    if any(map(is_number, cells)):
        return True
    texts = sorted(islice(filter(None, map(shown, cells)), _MOST_SAMPLED))
    lacking = {column.name for column in absent}
    choices = {name_key(choice) for column in absent for choice in column.choices}
    if "scale" in lacking:
        choices |= {"uni", "lin", "linear", "logarithmic"}

    def fits(text: str) -> bool:
        if name_key(text) in choices or _WITH_UNIT.fullmatch(text):
            return True
        if lacking & _TIMES and is_date(text):
            return True
        first_name = name_key(re.split("[=;]", text.removeprefix("upstream."))[0])
        return bool(lacking & _MAY_HOLD_NAMES) and ("=" in text or first_name in names())

    # One unit of percent is enough, for it decides whether `5%` is 5 or 0.05.
    return 2 * sum(map(fits, texts)) > len(texts) or ("unit" in lacking and "%" in texts)


def _names_in_study(tables: Iterable[tuple[Grid, Sheet]]) -> set[str]:
    """The keys of all the ids in these tables, and of the columns that they declare."""
    cells: set[Cell] = set()
    for grid, sheet in tables:
        if (at := header_row(grid, sheet)) is None:
            continue
        for name, (position, *_) in column_positions(grid.rows[at], sheet).items():
            cells.add(name)
            if name in _NAMES:
                cells.update(column_cells(grid, at + 1, position))
    return set(map(name_key, cells)) - {""}


def _not_used(grid: Grid, at: int, positions: Sequence[int]) -> str:
    titles = [shown(cell_at(grid.rows[at], position))[:60] for position in positions]
    cells = [grid.place(at, position).cell or address(at, position) for position in positions]
    if titles == [""]:
        return "This column has no header, and is not used."
    if len(titles) == 1:
        return f"The column '{titles[0]}' is not used."
    named = [
        f"'{title}' ({cell})" if title else f"{cell} (no header)"
        for title, cell in zip(titles[:MOST_NAMED], cells, strict=False)
    ]
    return f"These columns are not used: {', '.join(named)}{and_more(len(titles) - MOST_NAMED)}."


def _remedy(sheet: Sheet, absent: Sequence[Column]) -> str:
    if sheet.rearrange and sheet.quantiles:
        return (
            "If a column counts, rename it, or tell `score` or `convert` what it means: "
            '--column "HEADER=95%". A header that starts with # is left alone.'
        )
    others = [column.name for column in absent] + (["5%", "50%", "95%"] if sheet.quantiles else [])
    advice = f"This sheet can also have: {', '.join(others)}. " if others else ""
    return f"{advice}To keep a column of your own without this warning, start its header with #."
