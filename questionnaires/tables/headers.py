"""Finding a table's header among titles and notes, and what each of its cells names."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from markov.common.messages import closest, quoted
from questionnaires.cells import Cell, CellError, address, as_text, name_key, shown
from questionnaires.files.grid import Grid
from questionnaires.problems import Problems
from questionnaires.tables.schema import Sheet

MOST_TITLE_ROWS = 100

_WORD = (
    r"(?:percentiles?|percentiel|perzentil|quantiles?|kwantiel|quantil|pctl?|perc|per ?cent"
    r"|%-?t?ile|%)"
)
_QUANTILE = re.compile(
    r"(?:(?:low(?:er)?|upper|high(?:er)?|best|median)[ _-]*)?"
    rf"(?P<before>{_WORD}|[pqx])?[ _.=-]?(?P<number>\d+(?:[.,_]\d+)?|(?<!\w)[.,]\d+)"
    rf"(?P<ordinal>-?(?:st|nd|rd|th|e))?(?P<after>(?:[ _.-]*{_WORD})*)\.?"
    r"(?:[ _-]*(?:value|estimate|bound|median))?"
)


@dataclass(frozen=True)
class Header:
    """The header's row in its grid, and the position of each column and quantile level."""

    row: int
    columns: dict[str, int]
    levels: dict[float, int]


def quantile_level(cell: Cell) -> float | None:
    """The level, between 0 and 1, that a header such as `5%`, `P5`, `q05` or `0.05` names."""
    return quantile_levels([cell])[0]


def quantile_levels(cells: Sequence[Cell]) -> list[float | None]:
    """The levels of headers that stand together.

    Beside `P99.5`, `P0.5` is half a percent; beside `q975`, `q025` is two and a half.
    """
    parsed = [_digits(cell) for cell in cells]
    unmarked = [digits for digits, in_percent in filter(None, parsed) if not in_percent]
    per_mille = any(len(text) == 3 and text.isdigit() and int(text) > 500 for text in unmarked)
    has_percent = any(50 <= float(text) < 100 for text in unmarked)
    levels: list[float | None] = []
    for digits, in_percent in (match or ("0", False) for match in parsed):
        number = float(digits)
        if per_mille and not in_percent and len(digits) == 3 and digits.isdigit():
            number /= 1000
        elif in_percent or has_percent or number >= 1:
            number /= 100
        levels.append(round(number, 12) if 0 < number < 1 else None)
    return levels


def _digits(cell: Cell) -> tuple[str, bool] | None:
    """The number in a quantile's header, and whether the header says that it is in percent."""
    text = " ".join(shown(cell).casefold().split())
    if len(text) > 200:
        return None
    # "5% (years)" and "low (5%)" name a level; "length (5)" and "2 (old)" do not.
    aside = re.fullmatch(r"(.*?) ?[(\[](.*)[)\]]", text)
    if aside and aside[1] in ("p", "q"):
        text, aside = aside[1] + aside[2], None
    for part in aside.groups() if aside else [text]:
        if part == "median":
            return "50", True
        match = _QUANTILE.fullmatch(part)
        if match and (not aside or match["before"] or match["after"] or match["ordinal"]):
            digits = re.sub("[,_]", ".", match["number"])
            return digits, bool(
                match["ordinal"] or re.search("%|per|pct", part.replace("upper", ""))
            )
    return None


def level_label(level: float) -> str:
    """The usual header of a quantile column: 0.05 is `5%`."""
    return f"{100 * level:.10g}%"


def column_positions(row: list[Cell], sheet: Sheet) -> dict[str, list[int]]:
    """Where a row names each of the sheet's columns. A column's own name beats its aliases."""
    if sheet.quantiles:  # "lower (5%)" is a quantile, and not the column "lower".
        row = ["" if level else cell for cell, level in zip(row, quantile_levels(row), strict=True)]
    keys = [name_key(cell) for cell in row]
    # A remark in brackets, as in "built (year)", is not part of a name.
    stems = [name_key(re.sub(r"\s[(\[].*[)\]]$", "", shown(cell), flags=re.DOTALL)) for cell in row]
    columns: dict[str, list[int]] = {}
    taken: set[int] = set()
    names = [(column.name, column.name) for column in sheet.columns]
    aliases = [(column.name, alias) for column in sheet.columns for alias in column.aliases]
    for spellings, candidates in ((names, keys), (aliases, keys), (names + aliases, stems)):
        for name, spelling in spellings:
            key = name_key(spelling)
            matches = [at for at, text in enumerate(candidates) if text == key and at not in taken]
            if matches and key and name not in columns:
                columns[name] = matches
                taken.update(matches)
    # "question" holds the wording beside a column of ids, and the ids where it stands alone.
    for column in sheet.columns:
        for alias in column.aliases if column.required else ():
            if column.name not in columns and alias in columns:
                columns[column.name] = columns.pop(alias)
    return columns


def top_rows(grid: Grid) -> Iterator[int]:
    """The rows in which a header may stand."""
    return islice((at for at, row in enumerate(grid.rows) if any(map(shown, row))), MOST_TITLE_ROWS)


def header_row(grid: Grid, sheet: Sheet) -> int | None:
    """The first of the top rows that names most of the sheet's columns; None in an empty grid."""
    required = {column.name for column in sheet.columns if column.required}

    def likeness(at: int) -> tuple[int, bool, int, int]:
        row = grid.rows[at]
        columns = column_positions(row, sheet)
        needed = len(required & set(columns))
        has_levels = sheet.quantiles and needed > 0 and any(quantile_levels(row))
        return needed, has_levels, len(columns), min(sum(1 for cell in row if shown(cell)), 2)

    likenesses = {}
    for at in top_rows(grid):
        needed, has_levels, known, _ = likenesses[at] = likeness(at)
        if needed == len(required) and has_levels == sheet.quantiles and known > 1:
            break
    return max(likenesses, key=likenesses.__getitem__, default=None)


def read_header(grid: Grid, sheet: Sheet, problems: Problems) -> Header | None:
    """The grid's header. None if it has none, or if a required column is missing (an error)."""
    at = header_row(grid, sheet)
    if at is None:
        return None
    row = grid.rows[at]
    columns = column_positions(row, sheet)
    named = {position for positions in columns.values() for position in positions}
    levels: dict[float, list[int]] = {}
    unknown = {}
    for position, level in enumerate(quantile_levels(row)):
        if sheet.quantiles and level:
            levels.setdefault(level, []).append(position)
        elif position not in named and shown(row[position]):
            unknown[shown(row[position])] = position
    labelled = columns | {level_label(level): positions for level, positions in levels.items()}
    _report_repeats(grid, at, labelled, problems)
    if missing := [c.name for c in sheet.columns if c.required and c.name not in columns]:
        _report_missing(grid, at, sheet, missing, unknown, problems)
        return None
    _report_failed_formulas(grid, at, unknown, problems)
    if len(levels) > 1 and max(levels) < 0.1:
        problems.error(
            grid.place(at, levels[max(levels)][0]),
            f"The quantile columns read as {quoted([level_label(p) for p in sorted(levels)])}, "
            "which all lie in the lowest tenth.",
            "Head each by its percentage, such as 5%, 50% and 95%.",
        )
    return Header(
        at,
        {name: positions[0] for name, positions in columns.items()},
        {level: levels[level][0] for level in sorted(levels)},
    )


def _report_failed_formulas(
    grid: Grid, at: int, unknown: dict[str, int], problems: Problems
) -> None:
    for text, position in unknown.items():
        try:
            as_text(text)
        except CellError as failure:
            problems.error(grid.place(at, position), failure.what, failure.remedy)


def _report_repeats(grid: Grid, at: int, columns: dict[str, list[int]], problems: Problems) -> None:
    for name, (first, *others) in columns.items():
        for position in others:
            problems.error(
                grid.place(at, position),
                f"There are two columns for '{name}': this one and {address(at, first)}.",
                "Delete or rename one of them.",
            )


def _report_missing(
    grid: Grid,
    at: int,
    sheet: Sheet,
    missing: list[str],
    unknown: dict[str, int],
    problems: Problems,
) -> None:
    """Report required columns that are absent, with the headers that may be meant."""
    meant = {name: closest(name, unknown, cutoff=0.75) for name in missing}
    for name, near in meant.items():
        if near:
            what = f"The column '{name}' is missing."
            problems.error(grid.place(at, unknown[near]), what, f"Is '{near}' meant? Rename it.")
    if others := [name for name, near in meant.items() if not near]:
        headers = [shown(cell)[:40] for cell in grid.rows[at] if shown(cell)]
        required = quoted([column.name for column in sheet.columns if column.required])
        remedy = f"Put one row of column names above the data, with {required} among them."
        if sheet.rearrange and sheet.quantiles:
            remedy += f' Or tell `score` or `convert`: --column "HEADER={others[0]}".'
        what = f"The header has no column {quoted(others)}. It reads {quoted(headers, 30)}."
        problems.error(grid.place(at), what, remedy)
