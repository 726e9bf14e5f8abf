"""The raw cells of a sheet or a CSV file, before any meaning is given to them."""

import gc
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from operator import itemgetter
from pathlib import Path

from questionnaires.cells import Cell, address, cell_at, name_key, shown
from questionnaires.files.columns import CodedColumn
from questionnaires.files.decoding import decode
from questionnaires.files.delimited import split, table_text, with_double_quotes
from questionnaires.files.limits import MOST_RECORD_BYTES, read_bytes
from questionnaires.files.lines import Lines
from questionnaires.files.workbook import is_workbook, read_sheets
from questionnaires.problems import InputError, Place, Problem, refusal

CSV_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_TOP_ROWS = 150
_LONG_BYTES = 1_000_000


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows of cells, starting at A1. Rows may differ in length.

    `delimiter` is that of a CSV file, and None for a sheet. A grid that was rearranged from
    another layout keeps in `origins` where its cells came from: by (row, column), or by
    (row, None) for a whole row. `errors` and `warnings` arose in reading the file, and are
    reported once the grid is used.

    With `lines`, which holds the whole file, `rows` has only the top, where the header stands.
    """

    file: Path | str
    name: str
    rows: list[list[Cell]] = field(repr=False)
    delimiter: str | None = None
    hidden: bool = False
    origins: Mapping[tuple[int, int | None], Place] | None = field(default=None, repr=False)
    errors: tuple[Problem, ...] = ()
    warnings: tuple[Problem, ...] = ()
    lines: Lines | None = field(default=None, repr=False)

    @property
    def height(self) -> int:
        return len(self.lines or self.rows)

    def row(self, at: int) -> list[Cell]:
        return self.lines.row(at) if self.lines else self.rows[at]

    def all_rows(self) -> list[list[Cell]]:
        return list(map(self.row, range(self.height)))

    def columns(self, first_row: int, positions: Sequence[int]) -> dict[int, CodedColumn]:
        """Some columns, from a row down."""
        if self.lines:
            return self.lines.columns(first_row, positions)
        return {at: CodedColumn.of(column_cells(self, first_row, at)) for at in positions}

    @property
    def sources(self) -> list[Place]:
        """The sheets and files that the cells come from."""
        places = (Place(place.file, place.sheet) for place in (self.origins or {}).values())
        return list(dict.fromkeys([self.place(), *places]))

    def place(self, row: int | None = None, column: int | None = None) -> Place:
        """Where the user finds a cell, a whole row, or the grid itself."""
        whole = Place(self.file, None if self.delimiter else self.name)
        if self.origins is not None:
            keys = [] if row is None else [(row, column), (row, None)]
            return next((self.origins[key] for key in keys if key in self.origins), whole)
        if row is None:
            return whole
        cell = f"row {row + 1}" if column is None else address(row, column)
        return Place(whole.file, whole.sheet, cell)


def column_cells(grid: Grid, first_row: int, position: int) -> list[Cell]:
    """One column of a grid, from a row down."""
    if grid.lines:
        return grid.columns(first_row, [position])[position].cells().tolist()
    rows = grid.rows[first_row:]
    try:
        cells = list(map(itemgetter(position), rows))
    except IndexError:
        cells = [cell_at(row, position) for row in rows]
    if not grid.delimiter and bool in set(map(type, cells)):  # To Python, TRUE equals 1.
        return [shown(cell) if isinstance(cell, bool) else cell for cell in cells]
    return cells


def read_grids(path: Path | str, long: Collection[str] = ()) -> dict[str, Grid]:
    """Every sheet of a workbook, every CSV file of a folder, or one CSV file, by name.

    long: the sheets of a folder that may run to millions of rows, and are then read by the column.
    """
    path = Path(path)
    with _without_garbage_collection():
        grids = _folder(path, long) if path.is_dir() else _file(path)
    return {grid.name: grid for grid in grids}


def read_record_grids(
    path: Path, encoding: str | None = None, expected: Collection[str] = ()
) -> dict[str, Grid]:
    """As `read_grids`, for one file of records. A text file's cells are loaded when asked for.

    encoding, expected: as `decode` takes them.
    """
    is_text = path.suffix.lower() in CSV_SUFFIXES
    content = _content(path, MOST_RECORD_BYTES if is_text else None)
    if is_workbook(content) or not is_text:
        with _without_garbage_collection():
            return {grid.name: grid for grid in _sheets(path, content)}
    text, doubts = decode(path, content, encoding, expected)
    del content
    return {path.stem: _by_the_column(path, text, doubts, single_quotes=True)}


def _by_the_column(path: Path, text: str, doubts: list[Problem], single_quotes: bool) -> Grid:
    text, delimiter, first_line = table_text(text)
    text = with_double_quotes(text, delimiter) if single_quotes else text
    lines = Lines.of(path, text, delimiter, first_line)
    is_filled = lines.starts[1:] - lines.starts[:-1] > lines.widths
    last = max(islice(is_filled.nonzero()[0], _TOP_ROWS), default=0)
    top = [lines.row(at) for at in range(last + 1)]
    return Grid(path, path.stem, top, delimiter, warnings=tuple(doubts), lines=lines)


def _content(path: Path, limit: int | None = None) -> bytes:
    if content := read_bytes(path, limit):
        return content
    raise refusal(Place(path), "The file is empty.", "Save or export it again.")


def _sheets(path: Path, content: bytes) -> list[Grid]:
    sheets = read_sheets(path, content)
    return [Grid(path, name, rows, hidden=hidden) for name, rows, hidden in sheets]


def _file(path: Path) -> list[Grid]:
    content = _content(path)
    if is_workbook(content) or path.suffix.lower() not in CSV_SUFFIXES:
        return _sheets(path, content)
    text, doubts = decode(path, content)
    rows, delimiter = split(path, text)
    return [Grid(path, path.stem, rows, delimiter, warnings=tuple(doubts))]


def _folder(folder: Path, long: Collection[str]) -> list[Grid]:
    files = sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    tables: dict[str, Path] = {}
    for suffix in CSV_SUFFIXES:
        alike = (file for file in files if file.suffix.lower() == suffix and file.is_file())
        tables = {file.stem: file for file in alike} | tables
    books = [file for file in files if file.suffix.lower() in WORKBOOK_SUFFIXES]
    if all(file.suffix.lower() == ".txt" for file in tables.values()) and (books or not tables):
        remedy = f"Did you mean '{books[0]}'?" if books else "Save each sheet in it as NAME.csv."
        raise refusal(Place(folder), "This folder holds no CSV files.", remedy)
    return [_member(file, name_key(file.stem) in long) for file in sorted(tables.values())]


def _member(file: Path, may_be_long: bool) -> Grid:
    """A file that cannot be read is an error only if the study turns out to need it."""
    try:
        if may_be_long and file.stat().st_size > _LONG_BYTES:
            return _by_the_column(file, *decode(file, _content(file, MOST_RECORD_BYTES)), False)
        grids = _file(file)
        if grids[0].delimiter is None:
            what = "This is a workbook under the name of a CSV file."
            raise refusal(Place(file), what, "Open it and save it as CSV UTF-8.")
    except InputError as error:
        return Grid(file, file.stem, [], ",", errors=error.problems)
    return grids[0]


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """A million new rows set the collector off again and again, and it finds nothing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
