"""A study: the sheets of one workbook, or the CSV files of one folder."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from markov.common.errors import ModelError
from markov.common.messages import closest
from questionnaires.cells import name_key
from questionnaires.files.grid import WORKBOOK_SUFFIXES, Grid
from questionnaires.problems import Place, Problems
from questionnaires.settings import (
    OVERRIDE,
    SETTINGS,
    Overrides,
    Settings,
    read_settings,
    unused_in_format,
)
from questionnaires.tables.headers import column_positions, header_row
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table


class Study:
    """The sheets of a study, with its settings and the problems found in it so far.

    Opening raises an `InputError` only if nothing can be read. Other errors gather in
    `problems`: call `problems.raise_if_any()` before using what was read.

    known: every sheet that a study can have, by the key of its name.
    overrides: settings that beat the study's own.
    wanted: the sheets, columns and settings that a new command reads in a study of any format.
    """

    def __init__(
        self,
        path: Path,
        grids: Mapping[str, Grid],
        problems: Problems,
        known: Mapping[str, Sheet],
        overrides: Overrides,
        wanted: Collection[str] = (),
    ) -> None:
        self.path = path
        self._wanted = wanted
        self._known = {key: self._as_wanted(sheet) for key, sheet in known.items()}
        self.grids = dict(grids)
        self.problems = problems
        self._tables: dict[Sheet, Table] = {}
        self._overrides = overrides
        self.settings = Settings()  # The settings themselves are read as in the first format.
        self.settings = read_settings(self.table(SETTINGS), overrides, wanted)
        self._warn_of_misspelt_sheets()

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file that was read."""
        files = [grid.file for grid in self.grids.values()]
        for grid in self.grids.values():
            files += [place.file for place in (grid.origins or {}).values()]
        return tuple(file for file in map(Path, dict.fromkeys(files)) if file.is_file())

    def grid(self, sheet: Sheet) -> Grid | None:
        """The cells of a sheet, whose name may have any letter case; None if it is absent."""
        key = name_key(sheet.name)
        grids = [grid for name, grid in self.grids.items() if name_key(name) == key]
        for other in grids[1:]:
            what = f"'{grids[0].name}' and '{other.name}' are both the sheet '{sheet.name}'."
            self.problems.error(other.place(), what, "Rename or delete one of them.")
        return grids[0] if grids else None

    def has(self, sheet: Sheet) -> bool:
        """Whether the sheet is there, with data rows."""
        return len(self.table(sheet)) > 0

    def table(self, sheet: Sheet) -> Table:
        """The sheet's table, which is empty if the sheet is absent or is of a later format."""
        sheet = self._as_wanted(sheet)
        if sheet not in self._tables:
            known = sheet.in_format(self.settings.format)
            is_read = sheet.since <= self.settings.format
            grid = (is_read and self.grid(sheet)) or Grid(self.path, sheet.name, [])
            self._tables[sheet] = Table.from_grid(grid, known, self.problems, self._known_grids)
            self._hint_at_later_format(sheet)
        return self._tables[sheet]

    def add_columns(self, sheet: Sheet, columns: Sequence[Column]) -> None:
        """From now on, read a sheet with further columns, which another sheet has named."""
        if columns:
            wider = replace(sheet, columns=(*sheet.columns, *columns))
            self._tables[self._as_wanted(sheet)] = self.table(wider)

    def require(self, sheet: Sheet, why: str, columns: str = "") -> Table:
        """The sheet's table; an error, which gives `why` it is needed, if it has no rows.

        columns: ends the remedy, in place of the list of the required columns.
        """
        table = self.table(sheet)
        if len(table) or table.is_unreadable:
            return table
        required = ", ".join(column.name for column in sheet.columns if column.required)
        if grid := self.grid(sheet):
            place, what = grid.place(), "has no rows"
            remedy = f"Fill in the columns {columns}" if columns else "Fill it in."
        else:
            kind = f"a file {sheet.name}.csv" if self.path.is_dir() else "it"
            place, what = Place(self.path), "is missing"
            remedy = f"Add {kind}, with the columns {columns or required + '.'}"
        reason = f". {why}" if why[:1].isupper() else f": {why}"
        self.problems.error(place, f"The sheet '{sheet.name}' {what}{reason.rstrip('.')}.", remedy)
        return table

    def setting_place(self, name: str) -> Place:
        """The cell with a setting's value, or else the sheet that lacks it."""
        if name in self._overrides:
            return Place(OVERRIDE)
        table = self.table(SETTINGS)
        names = [*map(name_key, table.text("setting"))]
        return table.place(
            names.index(name_key(name)) if name_key(name) in names else None, "value"
        )

    @contextmanager
    def blaming(self, setting: str) -> Iterator[None]:
        """A `ModelError` in this block is reported at the setting's cell."""
        try:
            yield
        except ModelError as error:
            self.problems.error(self.setting_place(setting), error.what, error.remedy)

    def _as_wanted(self, sheet: Sheet) -> Sheet:
        columns = tuple(replace(c, since=1) if c.name in self._wanted else c for c in sheet.columns)
        since = 1 if sheet.name in self._wanted else sheet.since
        return replace(sheet, columns=columns, since=since)

    def _hint_at_later_format(self, sheet: Sheet) -> None:
        """A sheet or column that a later format would read changes nothing here. Say so."""
        later = [column for column in sheet.columns if column.since > self.settings.format]
        if not later and sheet.since <= self.settings.format:
            return
        for name, grid in self.grids.items():
            if name_key(name) != name_key(sheet.name) or (row := header_row(grid, sheet)) is None:
                continue
            positions = column_positions(grid.rows[row], sheet)
            if sheet.since > self.settings.format:
                if all(column.name in positions for column in sheet.columns if column.required):
                    hint = unused_in_format(f"sheet '{name}'", sheet.since)
                    self.problems.warn(grid.place(), *hint)
                continue
            for column in later:
                if column.name in positions:
                    hint = unused_in_format(f"column '{column.name}'", column.since)
                    self.problems.warn(grid.place(row, positions[column.name][0]), *hint)

    def _sheets_in_format(self) -> dict[str, Sheet]:
        number = self.settings.format
        return {k: s.in_format(number) for k, s in self._known.items() if s.since <= number}

    def _known_grids(self) -> list[tuple[Grid, Sheet]]:
        known = self._sheets_in_format()
        keyed = ((name_key(name), grid) for name, grid in self.grids.items())
        return [(grid, known[key]) for key, grid in keyed if key in known]

    def _warn_of_misspelt_sheets(self) -> None:
        present = set(map(name_key, self.grids))
        absent = [
            sheet.name for key, sheet in self._sheets_in_format().items() if key not in present
        ]
        for name, grid in self.grids.items():
            if name_key(name) in self._known:
                continue
            # Exports and copies add to a name: "study - answers", "answers (2)".
            within = set(re.findall(r"[a-z]+", name.casefold())).intersection(absent)
            if near := closest(name, absent, cutoff=0.8) or min(within, default=None):
                what = f"The sheet '{name}' is not known, and is ignored."
                self.problems.warn(grid.place(), what, f"Did you mean '{near}'?")
        for file in sorted(self.path.iterdir()) if self.path.is_dir() else ():
            if file.suffix.lower() in WORKBOOK_SUFFIXES and file.stem.casefold() in absent:
                what = "A workbook in a folder of CSV files is ignored."
                self.problems.warn(Place(file), what, f"Save it as {file.stem}.csv to use it.")
