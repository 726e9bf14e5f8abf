"""A sheet read against its schema, a column at a time.

Rows are counted from 0, over the data rows only. A bad cell is reported with its place and
comes back blank, so that reading goes on and the user hears of every problem at once.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.errors import ModelError
from markov.common.messages import suggestion
from questionnaires.cells import Cell, CellError, as_text, name_key, plain_texts, shown
from questionnaires.files.columns import Cells, CodedColumn
from questionnaires.files.grid import Grid
from questionnaires.problems import MOST_ALIKE, InputError, Place, Problems, problem_at
from questionnaires.tables.data_rows import data_rows
from questionnaires.tables.dates import DateFormat, as_year, day_comes_first, is_date
from questionnaires.tables.decimal_mark import Beside, decimal_mark_of
from questionnaires.tables.headers import level_label, read_header
from questionnaires.tables.ids import UNKNOWN, match_ids, twins, unknown_id
from questionnaires.tables.numerals import DecimalMark, as_number, is_placeholder
from questionnaires.tables.schema import Sheet
from questionnaires.tables.unused_columns import report_unused

Parsed = TypeVar("Parsed")

_SYNONYMS = {
    **dict.fromkeys(("true", "y", "1"), "yes"),
    **dict.fromkeys(("false", "n", "0"), "no"),
    **dict.fromkeys(("uni", "linear", "lin"), "uniform"),
    **dict.fromkeys(("logarithmic", "loguniform"), "log"),
    "globalunoptimized": "globalunoptimised",
    "itemunoptimized": "itemunoptimised",
}


@dataclass(frozen=True, eq=False)
class Table:
    """The data rows of one sheet. Quantile columns go by their labels, such as `5%`."""

    grid: Grid
    sheet: Sheet
    problems: Problems
    levels: tuple[float, ...] = ()
    _header_row: int | None = None
    _positions: dict[str, int] = field(default_factory=dict)
    _cells: dict[str, CodedColumn] = field(default_factory=dict, repr=False)
    _grid_rows: IntArray = field(default_factory=lambda: np.empty(0, np.intp), repr=False)
    decimal_mark: DecimalMark = field(default=lambda numeral: None, repr=False)

    @classmethod
    def from_grid(
        cls, grid: Grid, sheet: Sheet, problems: Problems, beside: Beside = tuple
    ) -> Self:
        """Find the header and the data. Without a required column, the table is empty.

        `beside` gives the study's other sheets, which may settle how its numbers are written.
        """
        problems.include(InputError(grid.errors))
        for doubt in grid.warnings:
            problems.warn(doubt.place, doubt.what, doubt.remedy)
        grid, sheet = sheet.rearrange(grid, sheet, problems) if sheet.rearrange else (grid, sheet)
        header = read_header(grid, sheet, problems)
        if header is None:
            return cls(grid, sheet, problems)
        positions = header.columns | {level_label(p): at for p, at in header.levels.items()}
        report_unused(grid, header.row, positions.values(), sheet, problems, beside)
        columns = grid.columns(header.row + 1, list(positions.values()))
        rows = data_rows(grid, header, columns, sheet, problems)
        cells = {name: columns[at].take(rows) for name, at in positions.items()}
        levels, grid_rows = tuple(header.levels), rows + header.row + 1
        marks = decimal_mark_of(grid, sheet, beside)
        return cls(grid, sheet, problems, levels, header.row, positions, cells, grid_rows, marks)

    def __len__(self) -> int:
        return len(self._grid_rows)

    @property
    def is_unreadable(self) -> bool:
        """Whether the table is empty for an error in its file or its header."""
        return self._header_row is None and self.has_errors

    @property
    def has_errors(self) -> bool:
        """Whether an error has been reported in the cells that the table was read from."""
        return any(map(self.problems.has_errors_in, self.grid.sources))

    def has(self, column: str) -> bool:
        """Whether the header has this column."""
        return column in self._positions

    def take(self, rows: ArrayLike) -> Self:
        """Some rows, by position or by mask, as a table that still knows their places."""
        chosen = np.asarray(rows)
        chosen = chosen if chosen.dtype == bool else chosen.astype(np.intp)
        cells = {name: column.take(chosen) for name, column in self._cells.items()}
        return replace(self, _cells=cells, _grid_rows=self._grid_rows[chosen])

    def renamed(self, column: str, name: str) -> Self:
        """The table with a column under another name, by which messages then call it."""
        if not self.has(column):
            return self
        positions = self._positions | {name: self._positions[column]}
        return replace(self, _positions=positions, _cells=self._cells | {name: self._cells[column]})

    def place(self, row: int | None = None, column: str | None = None) -> Place:
        """A cell; without a column its row, without a row the column's header."""
        position = self._positions.get(column or "")
        if row is None:
            return self.grid.place(None if position is None else self._header_row, position)
        return self.grid.place(int(self._grid_rows[row]), position)

    def addresses(self, rows: IntArray, column: str) -> list[str]:
        """The cells of many rows, such as `C7`."""
        return [str(self.place(row, column).cell) for row in rows]

    def cells(self, column: str) -> Cells:
        """The column as the file holds it."""
        return self.coded(column).cells()

    def coded(self, column: str) -> CodedColumn:
        """The same, as its distinct cells."""
        return self._cells[column] if self.has(column) else CodedColumn.constant("", len(self))

    def filled(self, column: str) -> BoolArray:
        """Which cells are not blank. In an optional column, a placeholder such as `NA` is."""
        is_required = self._is_required(column)

        def is_filled(cell: Cell) -> bool:
            return bool(shown(cell)) and (is_required or not is_placeholder(cell))

        return self.coded(column).where(is_filled)

    def text(self, column: str) -> list[str]:
        """Trimmed text, `""` for a blank."""
        return self.coded(column).spread(self._texts(column), object).tolist()

    def categories(self, column: str) -> pd.Categorical:
        """As `text`, for a long column, and with NaN for a blank."""
        texts = np.array([text or None for text in self._texts(column)], dtype=object)
        codes, names = pd.factorize(texts)
        codes = codes.astype(np.int32)[self.coded(column).codes]
        return pd.Categorical.from_codes(codes, pd.Index(names, dtype=object))

    def ids(self, column: str) -> list[str]:
        """Text in which no entry repeats."""
        ids = self.text(column)
        if len(set(ids)) < len(ids):
            first: dict[str, int] = {}
            self.report_each(
                [row for row, name in enumerate(ids) if name and first.setdefault(name, row) < row],
                column,
                lambda row: CellError(
                    f"The {column} '{ids[row]}' is listed twice: "
                    f"here and at {self.place(first[ids[row]], column).cell}.",
                    "Delete one row, or give it another name.",
                ),
            )
        return ids

    def spelt_as(self, column: str, known: Sequence[str] = ()) -> list[str]:
        """Text, with the ids in `known` as they are spelt there. Other text is left to the caller.

        In an optional column, a placeholder such as `NA` is a blank, unless it is a known id.
        """
        texts, positions = self._match(column, known)
        spellings = [*known, ""]
        respelt = [
            name if at == UNKNOWN else spellings[at]
            for name, at in zip(texts, positions.tolist(), strict=True)
        ]
        return self.coded(column).spread(respelt, object).tolist()

    def spelt_alike(self, column: str) -> list[str]:
        """Text in which a name recurs, always as it is first spelt."""
        names = self.text(column)
        usual = twins(names)
        for name, twin in usual.items():
            what = f"The {column} '{name}' is taken for '{twin}'."
            self.warn(names.index(name), column, what, "If they differ, rename one.")
        return [usual.get(name, name) for name in names]

    def warn_of_twins(self, column: str, names: Sequence[str]) -> None:
        """Warn of those `names` in a column of ids that only letter case or spacing tells apart."""
        if not (pairs := twins(names)):
            return
        rows = {name: row for row, name in reversed([*enumerate(self.text(column))])}
        for name, twin in pairs.items():
            what = f"'{name}' and '{twin}' under '{column}' count as two, each with its own rows."
            self.warn(rows[name], column, what, "If they are one, spell them alike.")

    def with_text(self, column: str, texts: Sequence[str]) -> Self:
        """The table with a column respelt. Cells without a new text stay as they are."""
        if not self.has(column):
            return self
        new = np.array(texts, dtype=object)
        cells = CodedColumn.of(np.where(new == "", self.cells(column), new).tolist())
        return replace(self, _cells=self._cells | {column: cells})

    def numbers(
        self,
        column: str,
        default: float = math.nan,
        minimum: float | None = None,
        maximum: float | None = None,
        positive: bool = False,
    ) -> FloatArray:
        """Finite numbers within the limits, and `default` for a blank. `5%` is 0.05."""
        numbers = self._numbers(column, partial(as_number, decimal_mark=self.decimal_mark))
        if positive:
            self._refuse(numbers, numbers <= 0, column, "above 0")
        if minimum is not None:
            self._refuse(numbers, numbers < minimum, column, f"at least {minimum:g}")
        if maximum is not None:
            self._refuse(numbers, numbers > maximum, column, f"at most {maximum:g}")
        return np.where(np.isnan(numbers), default, numbers)

    def years(self, column: str, date_format: DateFormat | None = None) -> FloatArray:
        """Numbers as they are and dates as decimal years; NaN for a blank."""
        cells = self.coded(column)
        if date_format:
            return self._numbers(column, date_format.year)
        day_first = day_comes_first(cells.distinct)
        years = self._numbers(
            column, partial(as_year, decimal_mark=self.decimal_mark, day_first=day_first)
        )
        if (years < 1000).any() and (is_dated := cells.where(is_date) & ~np.isnan(years)).any():
            mixed = CellError(
                f"This is a date, though others under '{column}' count the years from 0.",
                "A spreadsheet turns entries such as 1.5 into dates: give all times alike.",
            )
            if (years < 1000).sum() >= is_dated.sum():
                self.report_each(np.flatnonzero(is_dated), column, lambda row: mixed)
                years[is_dated] = math.nan
        return years

    def choice(
        self, column: str, default: str = "", choices: Sequence[str] | None = None
    ) -> list[str]:
        """One of the column's choices (or of `choices`), in any letter case."""
        options = self.sheet.column(column).choices if choices is None else choices
        by_key = {name_key(option): option for option in options}

        def parse(cell: Cell) -> str:
            text = as_text(cell)
            key = name_key(text)
            if option := by_key.get(key) or by_key.get(_SYNONYMS.get(key, "")):
                return option
            if text and (self._is_required(column) or not is_placeholder(text)):
                what = f"'{text}' is not a choice for '{column}'."
                raise CellError(what, suggestion(text, options))
            return default

        return self.coded(column).spread(self._read(column, parse, default), object).tolist()

    def lookup(
        self, column: str, known: Sequence[str], what: str, other_names: Sequence[str] = ()
    ) -> IntArray:
        """The position of each id in `known`: -1 for a blank, and for an unknown one (an error).

        `other_names`, one for each known id, are accepted in their place.
        """
        cells = self.coded(column)
        positions = self._match(column, known, other_names)[1][cells.codes]
        self.report_each(
            np.flatnonzero(positions == UNKNOWN),
            column,
            lambda row: unknown_id(cells.cell(row), known, what),
        )
        return np.maximum(positions, -1)

    def known_ids(
        self, column: str, known: Sequence[str], what: str, other_names: Sequence[str] = ()
    ) -> np.ndarray:
        """As `lookup`, but the ids as `known` spells them, and "" in place of -1."""
        return np.array([*known, ""], dtype=object)[self.lookup(column, known, what, other_names)]

    def quantiles(self) -> tuple[FloatArray, FloatArray]:
        """The levels in rising order (levels,), and the values (rows, levels), NaN for a blank."""
        values = np.empty((len(self), len(self.levels)))
        for at, level in enumerate(self.levels):
            values[:, at] = self.numbers(level_label(level))
        return np.array(self.levels), values

    def error(self, row: int | None, column: str | None, what: str, remedy: str) -> None:
        """Report an error at a cell."""
        self.problems.error(self.place(row, column), what, remedy)

    def warn(self, row: int | None, column: str | None, what: str, remedy: str = "") -> None:
        """Warn about a cell."""
        self.problems.warn(self.place(row, column), what, remedy)

    def report_error(
        self, error: ModelError, column: str | None = None, rows: Iterable[int] = ()
    ) -> None:
        """Report a model's error at these rows, or else at the rows that it counts itself."""
        at_fault: Sequence[int | None] = [*rows] or error.culprits
        places = (self.place(row, column) for row in at_fault or [None])
        self.problems.include(InputError([problem_at(places, error.what, error.remedy)]))

    def _is_required(self, column: str) -> bool:
        return any(known.required for known in self.sheet.columns if known.name == column)

    def _match(
        self, column: str, known: Sequence[str], other_names: Sequence[str] = ()
    ) -> tuple[list[str], IntArray]:
        """The text of each distinct cell, and its position in `known`, as `match_ids` gives it.

        In an optional column, an unknown id such as `NA` is a blank.
        """
        texts = self._texts(column)
        positions = match_ids(texts, known, other_names)
        if not self._is_required(column):
            for code in np.flatnonzero(positions == UNKNOWN).tolist():
                if is_placeholder(texts[code]):
                    positions[code] = -1
                    self._warn_of_blank(int(np.argmax(self.coded(column).codes == code)), column)
        return texts, positions

    def _warn_of_blank(self, row: int, column: str) -> None:
        what = f"'{shown(self.coded(column).cell(row))}' under '{column}' is read as a blank."
        self.warn(row, column, what)

    def _numbers(self, column: str, parse: Callable[[Cell], float]) -> FloatArray:
        placeholders: list[Cell] = []
        is_optional = not self._is_required(column)

        def parse_or_skip(cell: Cell) -> float:
            try:
                return parse(cell)
            except CellError:
                if not (is_optional and is_placeholder(cell)):
                    raise
                placeholders.append(cell)
                return math.nan

        cells = self.coded(column)
        numbers = cells.spread(self._read(column, parse_or_skip, math.nan), float)
        for cell in placeholders:
            self._warn_of_blank(int(np.argmax(cells.codes == cells.distinct.index(cell))), column)
        return numbers

    def _texts(self, column: str) -> list[str]:
        """Of each distinct cell."""
        texts = plain_texts(self.coded(column).distinct)
        if texts is None or (self._is_required(column) and not all(texts)):
            return self._read(column, as_text, "")
        return texts

    def _read(self, column: str, parse: Callable[[Cell], Parsed], blank: Parsed) -> list[Parsed]:
        """What each distinct cell says: a long column holds few of them."""
        cells, is_required = self.coded(column), self._is_required(column)
        parsed = [blank] * len(cells.distinct)
        failures: dict[int, CellError] = {}
        for code, cell in enumerate(cells.distinct):
            try:
                value = parse(cell)
                if is_required and (value == blank or value != value) and not shown(cell):
                    raise CellError(f"The '{column}' is blank.", "Fill it in, or delete the row.")
                parsed[code] = value
            except CellError as failure:
                failures[code] = failure.with_traceback(None)
        if failures:
            rows = np.flatnonzero(np.isin(cells.codes, list(failures)))
            self.report_each(rows, column, lambda row: failures[cells.codes[row]])
        return parsed

    def report_each(
        self, rows: ArrayLike, column: str, describe: Callable[[int], CellError]
    ) -> None:
        """Report bad cells. In a long run the last one described stands for the rest."""
        bad = np.asarray(rows, dtype=np.intp)
        described = bad[: 3 * MOST_ALIKE].tolist()
        for row in described:
            failure = describe(row)
            times = 1 + (len(bad) - len(described)) * (row == described[-1])
            self.problems.error(self.place(row, column), failure.what, failure.remedy, times=times)

    def _refuse(self, numbers: FloatArray, wrong: BoolArray, column: str, limit: str) -> None:
        def error(row: int) -> CellError:
            number, remedy = numbers[row], "Correct the number."
            if limit == "at most 1" and number <= 100:
                remedy = f"Correct the number. If it is a percentage, write {number:g}%."
            return CellError(f"The '{column}' is {number:g}, but must be {limit}.", remedy)

        self.report_each(np.flatnonzero(wrong), column, error)
        numbers[wrong] = math.nan
