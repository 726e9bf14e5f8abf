"""An agency's files under each other, read one at a time so that only their columns in use stay."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from markov.common.arrays import BoolArray, IntArray
from questionnaires.cells import shown
from questionnaires.files.grid import Grid, read_record_grids
from questionnaires.problems import Place, Problems
from questionnaires.records.agency.inventories import with_conventions
from questionnaires.records.agency.shapes import (
    Shape,
    choose_sheets,
    further_columns,
    id_columns,
    parts_of,
    shape_of,
    shape_of_records,
)
from questionnaires.records.layout import RecordLayout
from questionnaires.tables.stacked import Part, StackedTable


@dataclass(frozen=True)
class Stack:
    """The records of several files, as one table.

    table: the records. register: the second table, with a row an asset.

    layout: with the conventions of the files' inventory, if they are from one.
    by_year: for each of the table's parts, whether it is a year's column of a wide table.
    remarks: sentences on how the files were understood.
    """

    table: StackedTable
    register: StackedTable | None
    layout: RecordLayout
    files: Sequence[Path]
    by_year: Sequence[bool]
    remarks: Sequence[str]

    @property
    def sources(self) -> list[str]:
        """The files, or the sheets, that hold records."""
        return list(dict.fromkeys(str(part.grid.place()) for part in self.table.parts))

    def source_of_rows(self) -> IntArray:
        places = [self.sources.index(str(part.grid.place())) for part in self.table.parts]
        return np.repeat(np.array(places, np.int32), list(map(len, self.table.parts)))

    def empty_cells(self) -> BoolArray:
        """The rows that only stand for a year in which a wide table has no inspection."""
        is_wide = np.repeat(self.by_year, list(map(len, self.table.parts)))
        return is_wide & ~self.table.coded(self.layout.header("state")).where(shown)


class _Reader:
    """Yields the parts of the stack, and remembers what it met on the way."""

    def __init__(self, layout: RecordLayout, in_folders: Sequence[Path]) -> None:
        self.layout = layout
        self.in_folders = in_folders
        self.problems = Problems()
        self.files: list[Path] = []
        self.sheets: set[tuple[Path, str]] = set()
        self.by_year: list[bool] = []
        self.remarks: dict[str, None] = {}

    def parts(self, paths: Sequence[Path], opened: dict[Path, dict[str, Grid]]) -> Iterator[Part]:
        for path in paths:
            yield from self._parts_of_file(path, opened.pop(path, {}) or self.grids(path))
            # The other files would only repeat the error.
            if self.problems.count and not self.layout.assets:
                self.problems.raise_if_any()

    def grids(self, path: Path) -> Mapping[str, Grid]:
        return read_record_grids(path, self.layout.encoding, self.layout.words)

    def _parts_of_file(self, path: Path, grids: Mapping[str, Grid]) -> Iterator[Part]:
        for grid in () if self.files else grids.values():
            self.layout = with_conventions(self.layout, grid)
        shapes = [shape_of_records(grid, self.layout) for grid in grids.values()]
        if path in self.in_folders and all(map(_is_no_table, shapes)):
            what = "This file holds no table of records, and is left out."
            self.problems.warn(Place(path), what)
            return
        self.files.append(path)
        for shape in choose_sheets(path, shapes, self.layout.sheet):
            self.sheets.add((path.resolve(), shape.grid.name))
            self.remarks |= dict.fromkeys(_remarks(shape, self.layout))
            for part in parts_of(shape, self.layout, self.problems):
                self.by_year.append(bool(shape.by_year))
                yield part

    def register(self, path: Path, records: StackedTable | None) -> StackedTable | None:
        """The table of assets, which must have the named columns that the records lack."""
        layout = self.layout
        columns = id_columns(layout) + layout.columns(["class", "built"])
        further = further_columns(layout, required=records is not None)
        further = [column for column in further if not (records and records.has(column.name))]
        grids = [
            grid
            for grid in self.grids(path).values()
            if (path.resolve(), grid.name) not in self.sheets
        ]
        shape, *_ = choose_sheets(path, [shape_of(grid, columns, further) for grid in grids])
        self.files.append(path)
        return _stacked(parts_of(shape, layout, self.problems, records is not None), layout)


def stack_files(
    paths: Sequence[Path],
    layout: RecordLayout,
    opened: dict[Path, dict[str, Grid]],
    in_folders: Sequence[Path] = (),
) -> Stack:
    """Raises an `InputError` if a table or one of its columns is missing.

    opened: the grids of files that have been read already, which are taken out when used.
    in_folders: the files that the user did not name, and that may be about something else.
    """
    reader = _Reader(layout, in_folders)
    table = _stacked(reader.parts(paths, opened), layout)
    register = reader.register(layout.assets, table) if layout.assets else None
    if table is None and not reader.problems.count:
        remedy = "Name the columns of the records with --asset, --year and --state."
        reader.problems.error(Place(paths[0].parent), "No file here holds records.", remedy)
    reader.problems.raise_if_any()
    assert table is not None
    files = list(dict.fromkeys(reader.files))
    return Stack(table, register, reader.layout, files, reader.by_year, list(reader.remarks))


def _stacked(parts: Iterator[Part], layout: RecordLayout) -> StackedTable | None:
    ids = [*map(layout.header, ("region", "asset", "class", "repair")), *layout.more_ids]
    if (first := next(parts, None)) is None:
        return None
    parts = chain([first], parts)
    return StackedTable.of(parts, ids if layout.ratings.cuts else [*ids, layout.header("state")])


def _is_no_table(shape: Shape) -> bool:
    """Whether the grid is prose, as in a README, and no table whose columns need naming."""
    widths = [sum(map(bool, row)) for row in shape.grid.rows if any(row)]
    is_ragged = (
        not widths or np.median(widths) < 2 or np.mean(np.equal(widths, np.median(widths))) < 0.5
    )
    return bool(is_ragged) and any(column.help == "asset" for column in shape.missing)


def _remarks(shape: Shape, layout: RecordLayout) -> Iterator[str]:
    if layout.inventory:
        yield f"The columns are read as in {layout.inventory.name}."
    if shape.by_year:
        first, *_, last = (" ".join(title.split()) for title in shape.by_year)
        yield f"The {len(shape.by_year)} columns '{first}' to '{last}' hold a year's ratings each."
    if shape.year:
        yield "The year of the records is taken from the name of their file or sheet."
