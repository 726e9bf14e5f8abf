"""Answers with one row an expert and a few columns an item, or the other way round."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

from markov.common.messages import quoted
from questionnaires.cells import Cell, address, cell_at, name_key, shown
from questionnaires.files.grid import Grid, column_cells
from questionnaires.problems import Problems
from questionnaires.tables.answers import web_forms
from questionnaires.tables.answers.records import Record, as_grid, record_of, with_rows
from questionnaires.tables.answers.steps import BEST, CONFIDENCE, STEPS, subjects_and_steps
from questionnaires.tables.answers.wide_headers import (
    Columns,
    joined_headers,
    overlaid,
    stacked_headers,
)
from questionnaires.tables.data_rows import report_overflow
from questionnaires.tables.headers import column_positions, top_rows
from questionnaires.tables.schema import Sheet
from questionnaires.tables.unused_columns import is_number, report_unused

_TRUTH = ("realization", "realizations", "realisation", "realisations", "truevalue")
_EXTRAS = dict.fromkeys(("rationale", "reasoning", "comment", "comments"), "rationale")
_EXTRAS |= dict.fromkeys(_TRUTH, "realization")
"""What else a name can have a column for, by the last word of its header."""


def from_wide(grid: Grid, sheet: Sheet, problems: Problems) -> Grid | None:
    """The grid with a row for each expert and item; None if it has no wide header."""
    if not (header := _wide_header(grid)):
        return None
    grid, at, columns = header
    columns = columns | _best_as_median(grid, at, columns, problems)
    others = ["" if n in columns else title for n, title in enumerate(grid.rows[at])]
    carried = {name: first for name, (first, *_) in column_positions(others, sheet).items()}
    if "realization" in carried and not shown(others[0]) and not {"expert", "item"} & {*carried}:
        carried["item"] = 0  # pandas and R leave the first header blank. True values tell items.
    kind = "expert" if "item" in carried and "expert" not in carried else "item"
    records = list(wide_records(grid, at, columns, kind))
    rows = list(dict.fromkeys(row for row, _ in records))
    people: list[int] = []
    if kind == "item":
        people = web_forms.respondents(grid, at, rows, carried.get("expert"), carried.get("round"))
        if not people and sheet.column("expert").required:
            titles = quoted([shown(title)[:40] for title in others if shown(title)], 30)
            what = f"No column tells who gave these answers. The others are {titles or 'unnamed'}."
            remedy = (
                "Head one 'expert', or 'item' if each row is an item. Or tell `score` or "
                '`convert`: --column "HEADER=expert".'
            )
            problems.error(grid.place(at), what, remedy)
            return replace(grid, rows=[])
        web_forms.warn_of_namesakes(grid, at, rows, people, problems)
    report_overflow(grid, at, problems)
    _check_columns(grid, at, columns, problems)
    grouped = chain(*(group.values() for group in _groups(grid.rows[at], columns).values()))
    report_unused(grid, at, {*columns, *carried.values(), *people, *grouped}, sheet, problems)
    whole = [
        (row, record_of(grid, row, carried) | _respondent(grid, row, people) | record)
        for row, record in records
    ]
    answers = _with_realizations(_latest(grid, at, whole, problems))
    keys = ("expert", "item") if people or kind == "expert" else ("item",)
    return as_grid(grid, answers, dict.fromkeys(keys, grid.place(at)))


def wide_records(grid: Grid, at: int, columns: Columns, kind: str) -> Iterator[tuple[int, Record]]:
    """For each row under the header and each name in it: the row, and the name's quantiles.

    kind: what the names in the header are, `item` or `expert`.
    """
    groups = _groups(grid.rows[at], columns)
    for row, cells in enumerate(grid.rows[at + 1 :], at + 1):
        if any(shown(cell_at(cells, position)) for position in columns):
            for name, group in groups.items():
                named = name, grid.place(at, min(group.values()))
                yield row, {kind: named} | record_of(grid, row, group)


def _wide_header(grid: Grid) -> tuple[Grid, int, Columns] | None:
    """The grid with its header in one row, that row, and what its columns ask for."""
    for at in top_rows(grid):
        if columns := joined_headers(grid.rows[at]):
            return grid, at, columns
        if at and (columns := stacked_headers(grid.rows[at - 1], grid.rows[at])):
            titles = overlaid(grid.rows[at - 1], grid.rows[at])
            return with_rows(grid, {at: titles}), at, columns
    return None


def _groups(titles: Sequence[Cell], columns: Columns) -> dict[str, dict[str, int]]:
    """For each name in the header, the positions of its quantiles, rationale and true value."""
    groups: dict[str, dict[str, int]] = defaultdict(dict)
    for position, (name, label) in sorted(columns.items()):
        groups[name][label] = position
    positions = {name_key(title): position for position, title in enumerate(titles)}
    for name, group in groups.items():
        keys = ((name_key(name) + word, column) for word, column in _EXTRAS.items())
        group |= {column: positions[key] for key, column in keys if key in positions}
    return groups


def _best_as_median(grid: Grid, at: int, columns: Columns, problems: Problems) -> Columns:
    """The columns such as `Depth best estimate`, of names that have quantiles but no median."""
    lacking = {name for name, label in columns.values() if label not in STEPS}
    lacking -= {name for name, label in columns.values() if label == "50%"}
    if not lacking:
        return {}
    medians = {}
    for position, pair in enumerate(subjects_and_steps(grid.rows[at])):
        name, step = pair or ("", "")
        is_best = position not in columns and step == BEST and name in lacking
        if is_best and any(map(is_number, column_cells(grid, at + 1, position))):
            medians[position] = name, "50%"
            what = f"The column '{shown(grid.rows[at][position])}' is read as the 50% quantile."
            problems.warn(grid.place(at, position), what, "Put 50% in its header to confirm that.")
    return medians


def _check_columns(grid: Grid, at: int, columns: Columns, problems: Problems) -> None:
    first: dict[tuple[str, str], int] = {}
    for position, (name, label) in columns.items():
        if (earlier := first.setdefault((name, label), position)) < position:
            what = f"There are two columns for {label} of '{name}': this one and "
            remedy = "Delete or rename one of them."
            problems.error(grid.place(at, position), f"{what}{address(at, earlier)}.", remedy)
    labels = dict.fromkeys(label for _, label in first)
    levels = [label for label in labels if label not in STEPS]
    steps = STEPS if CONFIDENCE in labels else [label for label in labels if label in STEPS]
    for name, (position, label) in {n: (p, x) for (n, x), p in first.items()}.items():
        expected = steps if label in STEPS else levels
        if absent := [label for label in expected if (name, label) not in first]:
            what = f"'{name}' has no column for {absent[0]}, which its answers need."
            problems.error(grid.place(at, position), what, "Add it, or mend its header.")


def _respondent(grid: Grid, row: int, people: Sequence[int]) -> Record:
    if not people:
        return {}
    return {"expert": (web_forms.who(grid.rows[row], people), grid.place(row, people[0]))}


def _latest(
    grid: Grid, at: int, records: list[tuple[int, Record]], problems: Problems
) -> list[Record]:
    """Of the answers that one person sent to a web form more than once, the last."""
    order = web_forms.sending_order(grid, at)
    if order is None:
        return [record for _, record in records]
    latest: dict[tuple[str, ...], tuple[int, Record]] = {}
    for row, record in sorted(records, key=lambda pair: order(pair[0])):
        key = tuple(shown(record.get(name, [""])[0]) for name in ("expert", "item", "round"))
        if not key[0] or (key[0].isalpha() and key[0].istitle() and len(key[0]) > 1):
            key += (str(row),)  # Two people may share a first name.
        if key in latest and _numbers(record) and _numbers(latest[key][1]):
            what = f"'{key[0]}' sent row {latest[key][0] + 1} as well, but only this row counts."
            remedy = "If that row is the later, delete this one. Give two people different names."
            problems.warn(grid.place(row), what, remedy)
        if key not in latest or _numbers(record):
            latest[key] = row, record
    return [record for _, record in sorted(latest.values(), key=lambda pair: pair[0])]


def _numbers(record: Record) -> Record:
    """The filled cells of an answer, by their text."""
    cells = (cell for name, cell in record.items() if name[-1] == "%" or name in STEPS)
    return {shown(cell[0]): cell for cell in cells if shown(cell[0])}


def _with_realizations(records: list[Record]) -> list[Record]:
    """A row or column called `realization` among the experts gives the true values."""

    def is_truth(record: Record) -> bool:
        return "expert" in record and name_key(record["expert"][0]) in _TRUTH

    answers = [record for record in records if not is_truth(record)]
    by_item = {shown(record["item"][0]): record for record in reversed(answers)}
    for record in filter(is_truth, records):
        given, answer = _numbers(record), by_item.get(shown(record["item"][0]))
        if len(given) > 1 or answer is None:
            answers.append(record)
        elif given:
            answer["realization"] = given.popitem()[1]
    return answers
