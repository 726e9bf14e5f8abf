"""A file or a sheet for each expert or round, and one of true values, stacked into one table."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from markov.common.messages import quoted, suggestion
from questionnaires.cells import shown
from questionnaires.files.grid import WORKBOOK_SUFFIXES, Grid, read_grids
from questionnaires.problems import InputError, InputWarning, Place, Problems, refusal
from questionnaires.sheets.panel.answers import ANSWERS, ITEM_DETAILS, ITEMS, ONE_TABLE
from questionnaires.sheets.panel.quantiles import levels_of
from questionnaires.tables.answers.records import Record, as_grid, as_stored_number, with_rows
from questionnaires.tables.headers import column_positions, header_row, level_label
from questionnaires.tables.ids import spelt_as
from questionnaires.tables.numerals import is_numeral
from questionnaires.tables.table import Table

FORM_KEY = "lifecurve_form"
"""The hidden sheet by which a questionnaire is known."""

_ONE_EXPERT = replace(
    ONE_TABLE,
    columns=tuple(
        replace(c, required=c.required and c.name != "expert") for c in ONE_TABLE.columns
    ),
)
_ROUND_IN_NAME = re.compile(r"[ _(-]*(?<![a-z])round[ _-]*([1-9]\d?)(?!\d)\)?", re.IGNORECASE)
_TEXTS = ("expert", "item", "question", "unit", "scale", "rationale", "round")
_TRUE_VALUES = replace(ITEMS, columns=tuple(map(ITEMS.column, ("item", *ITEM_DETAILS))))


def workbook_sheets(folder: Path) -> list[Grid]:
    """The visible sheets of the workbooks in a folder. One that cannot be read has no cells."""
    files = (file for file in sorted(folder.iterdir()) if not file.name.startswith((".", "~$")))
    sheets = []
    for file in (file for file in files if file.suffix.lower() in WORKBOOK_SUFFIXES):
        try:
            grids = read_grids(file)
        except InputError as error:
            grids = {"": Grid(file, "", [], errors=error.problems)}
        if FORM_KEY in grids:
            what = "This is a questionnaire from `lifecurve forms`."
            raise refusal(Place(file), what, "Use `lifecurve collect`, and score the new study.")
        sheets += [
            grid for grid in grids.values() if not grid.hidden and (grid.rows or grid.errors)
        ]
    return sheets


def experts_in(grid: Grid) -> set[str] | None:
    """Who is named as giving the answers in a grid; None if it holds no answers."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        table = Table.from_grid(grid, _ONE_EXPERT, Problems())
        named = set(table.take(table.filled("item")).text("expert"))
        return named - {""} if levels_of(table) else None


def holds_true_values(grid: Grid) -> bool:
    """Whether a grid that holds no answers has a column of realizations."""
    at = header_row(grid, _TRUE_VALUES)
    return at is not None and "realization" in column_positions(grid.rows[at], _TRUE_VALUES)


def name_and_round(path: Path, grid: Grid) -> tuple[str, str]:
    """What the name of a file or a sheet tells: `Ann round 2` is Ann's second round."""
    name = Path(grid.file).stem if path.is_dir() else grid.name
    if match := _ROUND_IN_NAME.search(name):
        return _ROUND_IN_NAME.sub("", name).strip(" _-") or name, match[1]
    return name, ""


def stacked(
    path: Path, answers: Sequence[Grid], truths: Sequence[Grid], problems: Problems
) -> Grid:
    """One table of all the answers. A file's or sheet's name stands in for expert and round."""
    tables = [Table.from_grid(grid, _ONE_EXPERT, problems) for grid in answers]
    _check_levels([table for table in tables if table.levels])
    records = []
    for table in tables:
        grid, named = table.grid, set(table.text("expert")) - {""}
        rest, round_ = name_and_round(path, grid)
        expert = rest if not named else min(named) if len(named) == 1 else ""
        for row, record in enumerate(_records(table)):
            for name, value in (("round", round_), ("expert", expert)):
                if value and not shown(record.get(name, [""])[0]):
                    stated = value, table.place(row, name)
                    record = {name: stated} | record | {name: stated}
            records.append(record)
    for grid in truths:
        _add_true_values(Table.from_grid(_with_item_header(grid), _TRUE_VALUES, problems), records)
    whole = Grid(path, ANSWERS.name, [], ",")
    return as_grid(whole, records, dict.fromkeys(("expert", "item"), Place(path)))


def _check_levels(tables: Sequence[Table]) -> None:
    for table in tables[1:]:
        if table.levels != tables[0].levels:
            here, there = (quoted([*map(level_label, x.levels)]) for x in (table, tables[0]))
            what = f"The quantiles are {here} here, but {there} in {tables[0].place()}."
            table.error(None, None, what, "Give all the experts the same quantile columns.")


def _records(table: Table) -> list[Record]:
    """Numerals become numbers here, since each file has a decimal mark of its own."""
    names = [column.name for column in table.sheet.columns] + [*map(level_label, table.levels)]
    records: list[Record] = [{} for _ in range(len(table))]
    for name in filter(table.has, names):
        for row, cell in enumerate(table.cells(name)):
            place = table.place(row, name)
            if name not in _TEXTS and is_numeral(cell):
                cell = as_stored_number(cell, place, table.decimal_mark, table.problems)
            records[row][name] = cell, place
    return records


def _with_item_header(grid: Grid) -> Grid:
    """pandas and R leave the header of the items' column blank."""
    at = header_row(grid, _TRUE_VALUES) or 0
    titles = list(map(shown, grid.rows[at]))
    if "" in titles and "item" not in column_positions(titles, _TRUE_VALUES):
        titles[titles.index("")] = "item"
    return with_rows(grid, {at: titles})


def _add_true_values(table: Table, records: list[Record]) -> None:
    """Details that the answers give too go in a further row, where any conflict is reported."""
    first = {shown(record["item"][0]): record for record in reversed(records)}
    items = spelt_as(table.text("item"), list(first))
    for row, (item, details) in enumerate(zip(items, _records(table), strict=True)):
        if item not in first:
            what = f"Nobody answered '{item}', so this row is not used."
            table.warn(row, "item", what, suggestion(item, list(first)))
            continue
        details = {name: cell for name, cell in details.items() if name in ITEM_DETAILS}
        if any(shown(first[item].get(name, [""])[0]) for name in details):
            records.append({name: first[item][name] for name in ("expert", "item")} | details)
        else:
            first[item] |= details
