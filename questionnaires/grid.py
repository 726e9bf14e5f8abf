"""The raw cells of a sheet or a CSV file, before any meaning is given to them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from questionnaires.cells import Cell, address
from questionnaires.problems import Place, refusal

CSV_SUFFIXES = (".csv", ".tsv", ".txt")


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows of cells, starting at A1. Rows may differ in length.

    `delimiter` is that of a CSV file, and None for a sheet. A grid that was rearranged from
    another layout keeps in `origins` where its cells came from: by (row, column), or by
    (row, None) for a whole row.
    """

    file: Path | str
    name: str
    rows: list[list[Cell]] = field(repr=False)
    delimiter: str | None = None
    hidden: bool = False
    origins: Mapping[tuple[int, int | None], Place] | None = field(default=None, repr=False)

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


def read_grids(path: Path | str) -> dict[str, Grid]:
    """Every sheet of a workbook, every CSV file of a folder, or one CSV file, by name."""
    import csv

    from python_calamine import CalamineError, CalamineWorkbook

    path = Path(path)
    if not path.exists():
        raise refusal(Place(path), "There is no such file or folder.", "Check its name.")
    if path.is_dir() or path.suffix.lower() in CSV_SUFFIXES:
        grids = {}
        for file in sorted(path.glob("*.csv")) if path.is_dir() else [path]:
            with file.open(encoding="utf-8-sig", newline="") as lines:
                grids[file.stem] = Grid(file, file.stem, list(csv.reader(lines)), ",")
        return grids
    try:
        book = CalamineWorkbook.from_path(path)
    except CalamineError:
        raise refusal(Place(path), "This is not a workbook.", "Save it as xlsx.") from None
    return {
        name: Grid(path, name, book.get_sheet_by_name(name).to_python(skip_empty_area=False))
        for name in book.sheet_names
    }
