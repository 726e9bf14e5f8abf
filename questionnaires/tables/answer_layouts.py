"""The other layouts of a table of answers, rearranged to one row for each expert and item.

Every cell remembers where it stood, so that a message points at the user's own file.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from questionnaires.cells import Cell, address, cell_at, name_key, shown
from questionnaires.files.grid import Grid
from questionnaires.problems import Place, Problems
from questionnaires.tables.data_rows import report_overflow
from questionnaires.tables.headers import (
    column_positions,
    header_row,
    level_label,
    quantile_levels,
    top_rows,
    warn_if_like_a_quantile,
)
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.wide_headers import Columns, joined_headers, stacked_headers

Record = dict[str, tuple[Cell, Place]]
"""By column name: a cell, and where it came from."""

_A_QUANTILE_A_ROW = (
    Column("level", "", aliases=("quantile", "percentile", "probability", "p", "q")),
    Column("value", "", aliases=("answer", "estimate", "assessment")),
)
_RESPONDENT = ("yourname", "fullname", "email", "emailaddress", "username", "id", "responseid")
_TRUTH = ("realization", "realizations", "realisation", "realisations", "truevalue")


def one_answer_a_row(grid: Grid, sheet: Sheet, problems: Problems) -> Grid:
    """The grid in the sheet's own layout; unchanged if it has that layout, or none known."""
    at = header_row(grid, sheet)
    if at is None:
        return grid
    titles = grid.rows[at]
    if not {"expert", "item"} <= column_positions(titles, sheet).keys():
        return _from_wide(grid, sheet, problems) or grid
    if any(quantile_levels(titles)):
        return grid
    found = column_positions(titles, replace(sheet, columns=sheet.columns + _A_QUANTILE_A_ROW))
    if {"level", "value"} <= found.keys():
        report_overflow(grid, at, problems)
        positions = {name: first for name, (first, *_) in found.items()}
        return _assembled(grid, at, _gathered(grid, at, positions, problems))
    below = grid.rows[at + 1] if at + 1 < len(grid.rows) else []
    if any(quantile_levels(below)) and not shown(cell_at(below, found["item"][0])):
        rows = [*grid.rows[:at], [], _overlaid(titles, below), *grid.rows[at + 2 :]]
        return replace(grid, rows=rows)
    return grid


def wide_records(grid: Grid, at: int, columns: Columns, kind: str) -> Iterator[tuple[int, Record]]:
    """For each row under the header and each name in it: the row, and the name's quantiles.

    kind: what the names in the header are, `item` or `expert`.
    """
    groups: dict[str, dict[str, int]] = {}
    for position, (name, level) in columns.items():
        groups.setdefault(name, {})[level_label(level)] = position
    titles = {name_key(title): position for position, title in enumerate(grid.rows[at])}
    for name, group in groups.items():
        for word in ("rationale", "reasoning", "comment", "comments"):
            if name_key(name) + word in titles:
                group["rationale"] = titles[name_key(name) + word]
    for row, cells in enumerate(grid.rows[at + 1 :], at + 1):
        if any(shown(cell_at(cells, position)) for position in columns):
            for name, group in groups.items():
                named = name, grid.place(at, min(group.values()))
                yield row, {kind: named} | _record(grid, row, group)


def as_grid(grid: Grid, records: list[Record], header: Mapping[str, Place]) -> Grid:
    """The records in place of the grid's rows. `header` gives the place of some column names."""
    names = list(dict.fromkeys([*header, *(name for record in records for name in record)]))
    rows: list[list[Cell]] = [list(names)]
    origins: dict[tuple[int, int | None], Place] = {
        (0, names.index(name)): place for name, place in header.items()
    }
    for row, record in enumerate(records, 1):
        rows.append([record[name][0] if name in record else "" for name in names])
        origins |= {(row, at): record[name][1] for at, name in enumerate(names) if name in record}
        origins[row, None] = next(reversed(record.values()))[1]
    return replace(grid, rows=rows, origins=origins)


def _assembled(grid: Grid, at: int, records: list[Record]) -> Grid:
    return as_grid(grid, records, dict.fromkeys(("expert", "item"), grid.place(at)))


def _from_wide(grid: Grid, sheet: Sheet, problems: Problems) -> Grid | None:
    """One row an expert and a few columns an item, or the other way round."""
    for at in top_rows(grid):
        titles = grid.rows[at]
        if not (columns := joined_headers(titles)) and at:
            columns = stacked_headers(grid.rows[at - 1], titles)
            titles = _overlaid(grid.rows[at - 1], titles)
        if columns:
            break
    else:
        return None
    others = ["" if position in columns else title for position, title in enumerate(titles)]
    carried = {name: first for name, (first, *_) in column_positions(others, sheet).items()}
    if not carried.keys() & {"expert", "item"}:
        keys = {name_key(title): n for n, title in reversed(list(enumerate(titles)))}
        fitting = [keys[key] for key in _RESPONDENT if key in keys]
        if not (fitting := fitting or [0] * (not shown(titles[0]))):
            return None
        carried["expert"] = fitting[0]
    report_overflow(grid, at, problems)
    _check_columns(grid, at, columns, problems)
    for position, title in enumerate(others):
        warn_if_like_a_quantile(shown(title), grid.place(at, position), problems)
    records = []
    for row, record in wide_records(grid, at, columns, "item" if "expert" in carried else "expert"):
        records.append(_record(grid, row, carried) | record)
    return _assembled(grid, at, _with_realizations(records))


def _check_columns(grid: Grid, at: int, columns: Columns, problems: Problems) -> None:
    first: dict[tuple[str, float], int] = {}
    for position, (name, level) in columns.items():
        if (earlier := first.setdefault((name, level), position)) < position:
            what = (
                f"There are two columns for {level_label(level)} of '{name}': "
                f"this one and {address(at, earlier)}."
            )
            problems.error(grid.place(at, position), what, "Delete or rename one of them.")
    levels = {level for _, level in first}
    for name, position in {name: position for (name, _), position in first.items()}.items():
        if absent := sorted(level for level in levels if (name, level) not in first):
            what = f"'{name}' has no column for {level_label(absent[0])}, which others have."
            problems.error(grid.place(at, position), what, "Add it, or mend its header.")


def _with_realizations(records: list[Record]) -> list[Record]:
    """A row or column called `realization` among the experts gives the true values."""
    answers = [record for record in records if name_key(record["expert"][0]) not in _TRUTH]
    by_item = {shown(record["item"][0]): record for record in reversed(answers)}
    for record in records:
        if name_key(record["expert"][0]) in _TRUTH:
            given = {shown(x[0]): x for name, x in record.items() if name[-1] == "%"}
            given.pop("", None)
            answer = by_item.get(shown(record["item"][0]))
            if len(given) > 1 or answer is None:
                answers.append(record)
            elif given:
                answer["realization"] = given.popitem()[1]
    return answers


def _gathered(grid: Grid, at: int, positions: dict[str, int], problems: Problems) -> list[Record]:
    """One row a quantile, gathered by expert and item."""
    rows = [row for row in range(at + 1, len(grid.rows)) if any(map(shown, grid.rows[row]))]
    found = [_record(grid, row, positions) for row in rows]
    levels = quantile_levels([record["level"][0] for record in found])
    records: dict[tuple[str, str], Record] = {}
    for record, level in zip(found, levels, strict=True):
        (title, place), value = record.pop("level"), record.pop("value")
        answer = records.setdefault((shown(record["expert"][0]), shown(record["item"][0])), record)
        answer |= {name: cell for name, cell in record.items() if not shown(answer[name][0])}
        if level is None:
            what = f"'{shown(title)}' is not the level of a quantile."
            problems.error(place, what, "Give a percentage such as 5%.")
        elif (earlier := answer.setdefault(level_label(level), value)) is not value:
            what = f"This quantile is given twice: here and at {earlier[1].cell}."
            problems.error(value[1], what, "Delete the row that does not count.")
    return list(records.values())


def _record(grid: Grid, row: int, positions: Mapping[str, int]) -> Record:
    cells = grid.rows[row]
    return {name: (cell_at(cells, at), grid.place(row, at)) for name, at in positions.items()}


def _overlaid(upper: list[Cell], lower: list[Cell]) -> list[Cell]:
    """A header of two rows as one."""
    width = max(len(upper), len(lower))
    return [shown(cell_at(lower, at)) or cell_at(upper, at) for at in range(width)]
