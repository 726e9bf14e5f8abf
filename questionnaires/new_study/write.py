"""Writing a study: a workbook with help and drop-downs, or a folder with one CSV file a sheet."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.utility import quote_sheetname
from xlsxwriter.worksheet import Worksheet

from questionnaires.catalogue import all_sheets
from questionnaires.cells import Cell, name_key, shown
from questionnaires.files.grid import Grid
from questionnaires.new_study.guide import GUIDE, GUIDE_TITLE, quantile_help, write_guide
from questionnaires.new_study.template import USUAL_SHEETS
from questionnaires.problems import InputError, InputWarning, Place, Problem, refusal
from questionnaires.settings import EACH_SETTING, SETTINGS
from questionnaires.tables.headers import column_positions, quantile_level
from questionnaires.tables.schema import ID_COLUMNS, Column, Sheet
from questionnaires.writing.csv import csv_line, write_csv
from questionnaires.writing.drafts import replacing
from questionnaires.writing.file_names import distinct, safe_names, sheet_names
from questionnaires.writing.xlsx import SHEET_ROWS, new_workbook, write_cell
from questionnaires.writing.xlsx_styles import (
    HEADER_STYLE,
    LINE_HEIGHT,
    WIDEST,
    column_width,
    fit_to_paper,
    row_height,
)

Rows = Sequence[Sequence[object]]

_OTHER_FILES = (".xls", ".xlsm", ".xlsb", ".ods", ".csv", ".json", ".dtt", ".rls")
_PROSE_COLUMNS = frozenset({"description", "question", "rationale", "text"})
_NUMERAL = re.compile(r"-?\d+(\.\d+)?(e[-+]\d+)?", re.ASCII)
_NUMERAL_WITH_COMMA = re.compile(r"[-+\d.' ]*,[-+\d.,' eE%]*")
_LONGEST_CHOICES = 255
"""Excel's limit on the characters of a typed-in drop-down."""


def write_study(
    sheets: Mapping[str, Rows | pd.DataFrame], path: Path | str, force: bool = False
) -> None:
    """Write sheets of cells, each with its header row first, or given as a DataFrame.

    A path ending in `.xlsx` gets a workbook with a guide, help on the headers and drop-downs.
    Any other name gets a folder of CSV files. Nothing is replaced without `force`.
    """
    path = Path(path)
    if path.suffix.lower() == ".xlsx":
        refuse_existing([path], force)
        _write_workbook({name: _as_rows(rows) for name, rows in sheets.items()}, path)
    elif path.suffix.lower() in _OTHER_FILES and not path.is_dir():
        what = f"A study cannot be written as a {path.suffix} file."
        raise refusal(Place(path), what, "Give a name that ends in .xlsx, or that of a folder.")
    else:
        _write_folder(sheets, path, force)


def cells_of(grid: Grid) -> list[list[Cell]]:
    """A grid's cells for a workbook, in which the plain numbers of a CSV file become numbers.

    They stay text where they help to settle whether a comma or a point is the decimal mark.
    """
    rows = grid.all_rows()
    texts = {cell for row in rows for cell in row if isinstance(cell, str)}
    if grid.delimiter in (None, ";") or any(map(_NUMERAL_WITH_COMMA.fullmatch, texts)):
        return rows
    numbers = {x: float(x) for x in texts if _NUMERAL.fullmatch(x) and shown(float(x)) == x}
    return [[numbers.get(cell, cell) for cell in row] for row in rows]


def refuse_existing(paths: Iterable[Path], force: bool, inputs: Iterable[Path] = ()) -> None:
    """Raise an `InputError` if writing these files would replace an input, or without `force`
    any file."""
    inputs = list(inputs)
    problems = []
    for path in filter(Path.exists, paths):
        if any(path.samefile(source) for source in inputs):
            what, remedy = "This is an input, and inputs are never changed.", "Choose another name."
            problems.append(Problem(Place(path), what, remedy))
        elif not force:
            remedy = "Choose another name, or replace it with --force."
            problems.append(Problem(Place(path), "This file exists already.", remedy))
    if problems:
        raise InputError(problems)


def _write_folder(sheets: Mapping[str, Rows | pd.DataFrame], folder: Path, force: bool) -> None:
    files = [folder / f"{name}.csv" for name in safe_names(sheets)]
    known = {name_key(sheet.name) for sheet in all_sheets()}
    earlier = [file for file in sorted(folder.glob("*.csv")) if name_key(file.stem) in known]
    refuse_existing(dict.fromkeys(files + earlier), force)
    with ExitStack() as drafts:
        for file, rows in zip(files, sheets.values(), strict=True):
            draft = drafts.enter_context(replacing(file))
            if isinstance(rows, pd.DataFrame):
                write_csv(rows, draft)
            else:
                text = "".join(csv_line(map(_plain, row)) for row in rows)
                draft.write_text(text, encoding="utf-8", newline="")
        for file in earlier:
            if file.name not in {new.name for new in files}:
                _set_aside(file)


def _set_aside(file: Path) -> None:
    """A sheet left by an earlier study would silently become part of the new one."""
    name = distinct([*(other.name for other in file.parent.iterdir()), f"{file.name}.old"])[-1]
    file.rename(file.with_name(name))
    what = f"{file}: The new study has no such sheet, so this file is now called {name}."
    warnings.warn(f"{what} To use it, give it its old name.", InputWarning, stacklevel=2)


def _as_rows(sheet: Rows | pd.DataFrame) -> Rows:
    if not isinstance(sheet, pd.DataFrame):
        return sheet
    return [list(sheet.columns), *sheet.astype(object).where(sheet.notna(), "").to_numpy().tolist()]


def _plain(cell: object) -> object:
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell


@dataclass(frozen=True)
class _Tab:
    """A sheet to write, with the position of each column that the catalogue knows."""

    name: str
    rows: Rows
    schema: Sheet | None
    columns: dict[int, Column]

    @property
    def header(self) -> Sequence[object]:
        return self.rows[0] if self.rows else ()


def _tabs(sheets: Mapping[str, Rows]) -> list[_Tab]:
    """The usual sheets, the other known ones, and then the user's own. An old guide is dropped."""
    catalogue = {name_key(sheet.name): sheet for sheet in all_sheets()}
    tabs = []
    for name, rows in zip(sheet_names(sheets), sheets.values(), strict=True):
        columns = {}
        if (schema := catalogue.get(name_key(name))) and rows:
            places = column_positions(list(rows[0]), schema)
            columns = {at: schema.column(column) for column, (at, *_) in places.items()}
        tabs.append(_Tab(name, rows, schema, columns))
    order = [*USUAL_SHEETS, *(sheet.name for sheet in catalogue.values()), None]
    return sorted(
        (tab for tab in tabs if tab.name != GUIDE or GUIDE_TITLE not in tab.header),
        key=lambda tab: order.index(tab.schema.name if tab.schema else None),
    )


def _write_workbook(sheets: Mapping[str, Rows], path: Path) -> None:
    tabs = _tabs(sheets)
    for tab in tabs:
        if len(tab.rows) > SHEET_ROWS:
            what = f"'{tab.name}' has {len(tab.rows):,} rows, and a sheet holds {SHEET_ROWS:,}."
            raise refusal(Place(path), what, "Write the study as a folder of CSV files.")
    with new_workbook(path) as book:
        if GUIDE not in {name_key(tab.name) for tab in tabs}:
            write_guide(book, {tab.schema: tab.name for tab in tabs if tab.schema})
        for tab in tabs:
            sheet = book.add_worksheet(tab.name)
            _write_cells(book, sheet, tab)
            _add_drop_downs(sheet, tab, tabs)


def _write_cells(book: Workbook, sheet: Worksheet, tab: _Tab) -> None:
    plain, prose, ids, dates = (
        book.add_format({"valign": "top", "align": "left", **style})
        for style in ({}, {"text_wrap": True}, {"num_format": "@"}, {"num_format": "yyyy-mm-dd"})
    )
    styles: list[Format] = []
    for at in range(max(map(len, tab.rows), default=0)):
        name = tab.columns[at].name if at in tab.columns else ""
        width = column_width(_plain(row[at]) or "" for row in tab.rows[:300] if at < len(row))
        if name in _PROSE_COLUMNS:
            width = WIDEST
        styles.append(ids if name in ID_COLUMNS else prose if width >= WIDEST else plain)
        sheet.set_column(at, at, max(width, 16 if styles[at] is ids else 0), styles[at])
    for row, cells in enumerate(tab.rows[1:], start=1):
        for at, cell in enumerate(cells):
            if text := shown(cell):
                is_id = styles[at] is ids and not isinstance(cell, str)
                style = dates if hasattr(cell, "year") and not is_id else styles[at]
                write_cell(sheet, row, at, text if is_id else cell, style)
        long = [x for x, style in zip(cells, styles, strict=False) if style is prose and x]
        if (height := row_height((str(text), WIDEST) for text in long)) > LINE_HEIGHT:
            sheet.set_row(row, height)
    _write_header(book, sheet, tab)
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.hide_gridlines(0)
    fit_to_paper(sheet)


def _write_header(book: Workbook, sheet: Worksheet, tab: _Tab) -> None:
    """Dark headers for required columns and light ones for the rest, each with its help."""
    needed = book.add_format(HEADER_STYLE)
    optional = book.add_format({**HEADER_STYLE, "bg_color": "#DDEBF7", "font_color": "#1F4E79"})
    for at, title in enumerate(tab.header):
        column = tab.columns.get(at)
        write_cell(sheet, 0, at, title, needed if column and column.required else optional)
        level = quantile_level(title) if tab.schema and tab.schema.quantiles else None
        if help_ := column.help if column else level and quantile_help(level):
            _add_help(sheet, 0, at, help_)


def _add_help(sheet: Worksheet, row: int, column: int, text: str) -> None:
    sheet.write_comment(row, column, text, {"width": 280, "height": 50 + len(text) // 2})


def _add_drop_downs(sheet: Worksheet, tab: _Tab, tabs: Sequence[_Tab]) -> None:
    for at, column in tab.columns.items():
        source = list(column.choices) or _ids_in(column.refers_to, tabs)
        _drop_down(sheet, range(1, SHEET_ROWS), at, source)
    positions = {column.name: at for at, column in tab.columns.items()}
    if tab.schema == SETTINGS and len(positions) == len(SETTINGS.columns):
        known = {setting.name: setting for setting in EACH_SETTING}
        for row, cells in enumerate(tab.rows):
            name = shown(cells[positions["setting"]]) if len(cells) > positions["setting"] else ""
            if setting := known.get(name):
                _drop_down(sheet, range(row, row + 1), positions["value"], list(setting.choices))
                _add_help(sheet, row, positions["setting"], setting.help)


def _ids_in(name: str | None, tabs: Sequence[_Tab]) -> str | None:
    """A formula for the ids in a sheet's first column, however many come to be typed."""
    for tab in tabs:
        if tab.schema and tab.schema.name == name and tab.columns.get(0) == tab.schema.columns[0]:
            sheet = quote_sheetname(tab.name)
            return f"=OFFSET({sheet}!$A$1,1,0,MAX(1,COUNTA({sheet}!$A:$A)-1),1)"
    return None


def _drop_down(sheet: Worksheet, rows: range, at: int, source: list[str] | str | None) -> None:
    """Offers a list. Anything else only raises a query: `check` has the last word."""
    if source and (isinstance(source, str) or len(",".join(source)) <= _LONGEST_CHOICES):
        query = {"error_type": "warning", "error_message": "This is not in the list."}
        sheet.data_validation(
            rows[0], at, rows[-1], at, {"validate": "list", "source": source, **query}
        )
