"""Finding a table's header among titles and notes, and what each of its cells names."""

import re
from dataclasses import dataclass
from itertools import islice

from markov.names import closest, quoted
from questionnaires.cells import Cell, address, name_key, shown
from questionnaires.grid import Grid
from questionnaires.problems import Problems
from questionnaires.schema import Sheet

MOST_TITLE_ROWS = 100

_WORD = r"(?:percentiles?|percentiel|perzentil|quantiles?|pctl?|perc|percent|%-?ile|%-?tile|%)"
_QUANTILE = re.compile(
    rf"(?P<before>{_WORD}|[pq])?[ _.-]?(?P<number>\d+(?:[.,_]\d+)?)(?P<ordinal>st|nd|rd|th|e)?"
    rf"(?P<after>(?:[ _.-]*{_WORD})*)(?:[ _-]*(?:value|estimate|bound))?"
)


@dataclass(frozen=True)
class Header:
    """The header's row in its grid, and the position of each column and quantile level."""

    row: int
    columns: dict[str, int]
    levels: dict[float, int]


def quantile_level(cell: Cell) -> float | None:
    """The level, between 0 and 1, that a header such as `5%`, `P5`, `q05` or `0.05` names."""
    text = shown(cell).casefold()
    if aside := re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]", text, re.DOTALL):
        outside, inside = aside.groups()
        # "5% (years)" and "low (5%)" name a level; "length (5)" and "2 (old)" do not.
        return _level(outside, bare=False) or _level(inside, bare=False)
    return _level(text, bare=True)


def _level(text: str, bare: bool) -> float | None:
    text = " ".join(text.split())
    if text == "median":
        return 0.5
    match = _QUANTILE.fullmatch(text.removesuffix(" median").removeprefix("median "))
    if not match or not (bare or match["before"] or match["after"] or match["ordinal"]):
        return None
    number = float(re.sub("[,_]", ".", match["number"]))
    in_percent = number >= 1 or match["ordinal"] or re.search("%|perc|perz|pct", text)
    level = round(number / 100 if in_percent else number, 12)
    return level if 0 < level < 1 else None


def level_label(level: float) -> str:
    """The usual header of a quantile column: 0.05 is `5%`."""
    return f"{100 * level:.10g}%"


def column_positions(row: list[Cell], sheet: Sheet) -> dict[str, list[int]]:
    """Where a row names each of the sheet's columns. A column's own name beats its aliases."""
    keys = [name_key(cell) for cell in row]
    # A remark in brackets, as in "built (year)", is not part of a name.
    stems = [name_key(re.sub(r"\s[(\[].*[)\]]$", "", shown(cell), flags=re.DOTALL)) for cell in row]
    found: dict[str, list[int]] = {}
    taken: set[int] = set()
    names = [(column.name, column.name) for column in sheet.columns]
    aliases = [(column.name, alias) for column in sheet.columns for alias in column.aliases]
    for spellings, candidates in ((names, keys), (aliases, keys), (names + aliases, stems)):
        for name, spelling in spellings:
            key = name_key(spelling)
            matches = [at for at, text in enumerate(candidates) if text == key and at not in taken]
            if matches and key and name not in found:
                found[name] = matches
                taken.update(matches)
    return found


def header_row(grid: Grid, sheet: Sheet) -> int | None:
    """The first of the top rows that names most of the sheet's columns; None in an empty grid."""
    filled = (at for at, row in enumerate(grid.rows) if any(map(shown, row)))
    required = {column.name for column in sheet.columns if column.required}

    def likeness(at: int) -> tuple[int, int, int]:
        found = column_positions(grid.rows[at], sheet)
        width = sum(1 for cell in grid.rows[at] if shown(cell))
        return len(required & set(found)), len(found), min(width, 2)

    return max(islice(filled, MOST_TITLE_ROWS), key=likeness, default=None)


def read_header(grid: Grid, sheet: Sheet, problems: Problems) -> Header | None:
    """The grid's header. None if it has none, or if a required column is missing (an error)."""
    at = header_row(grid, sheet)
    if at is None:
        return None
    row = grid.rows[at]
    found = column_positions(row, sheet)
    named = {position for positions in found.values() for position in positions}
    levels: dict[float, list[int]] = {}
    unknown = {}
    for position, cell in enumerate(row):
        if position in named or not shown(cell):
            continue
        if sheet.quantiles and (level := quantile_level(cell)):
            levels.setdefault(level, []).append(position)
        else:
            unknown[shown(cell)] = position
    labelled = found | {level_label(level): positions for level, positions in levels.items()}
    _report_repeats(grid, at, labelled, problems)
    if not _report_absent(grid, at, sheet, set(found), unknown, problems):
        return None
    return Header(
        at,
        {name: positions[0] for name, positions in found.items()},
        {level: levels[level][0] for level in sorted(levels)},
    )


def _report_repeats(grid: Grid, at: int, found: dict[str, list[int]], problems: Problems) -> None:
    for name, (first, *others) in found.items():
        for position in others:
            problems.error(
                grid.place(at, position),
                f"There are two columns for '{name}': this one and {address(at, first)}.",
                "Delete or rename one of them.",
            )


def _report_absent(
    grid: Grid, at: int, sheet: Sheet, found: set[str], unknown: dict[str, int], problems: Problems
) -> bool:
    """Report absent columns, with the headers that may be meant. True if none is required."""
    missing = []
    for column in sheet.columns:
        if column.name in found:
            continue
        near = closest(column.name, unknown, cutoff=0.78)
        if near and column.required:
            what = f"The column '{column.name}' is missing."
            problems.error(grid.place(at, unknown[near]), what, f"Is '{near}' meant? Rename it.")
        elif near:
            what = f"The column '{near}' is not known, and is ignored."
            problems.warn(grid.place(at, unknown[near]), what, f"Did you mean '{column.name}'?")
        elif column.required:
            missing.append(column.name)
    if missing:
        headers = [shown(cell)[:40] for cell in grid.rows[at] if shown(cell)]
        problems.error(
            grid.place(at),
            f"The header has no column {quoted(missing)}. It reads {quoted(headers)}.",
            "Put one row of column names above the data, with "
            f"{quoted([column.name for column in sheet.columns if column.required])} among them.",
        )
    return all(column.name in found for column in sheet.columns if column.required)
