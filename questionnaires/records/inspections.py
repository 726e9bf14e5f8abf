"""Inspection records that are ready to fit, and still know their cells."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from markov.common.arrays import FloatArray
from markov.common.errors import ModelError
from markov.fitting import Fit, fit
from markov.fitting.inputs.pairs import Use
from questionnaires.cells import shown
from questionnaires.settings import Settings
from questionnaires.tables.ids import match_ids
from questionnaires.tables.numerals import is_placeholder
from questionnaires.tables.table import Table

IGNORED = "\0"
"""In place of a state, for a rating that stands for none."""
BUILD_YEAR = "build year"
"""The use of a record that is no row of the table."""

# Past these, a number is a slip, a count of days or a date without its dashes.
_LATEST_YEAR, _LONGEST_LIFE = 3000, 1000
# Among calendar years, a build year below this is a code for "not known".
_EARLIEST_BUILT = 1000

_AT_FACE_VALUE = (Use.PAIRED, Use.FIRST, Use.REPAIR)

Moves = list[tuple[str, str]]


@dataclass(frozen=True)
class Inspections:
    """Records, with all that a fit and a fitted study need to know about them.

    records: asset, class, year, state, repair, and row: its position in `table`, or -1.
    assets: asset, class and built (NaN if not known), a row an asset.
    states: each one's description, best first.
    rating: the column of `table` that holds the ratings.
    others: how many rows of the table are about something else, by what they are about.
    """

    records: pd.DataFrame
    assets: pd.DataFrame
    states: Mapping[str, str]
    moves: Moves | Mapping[str, Moves] | None
    table: Table
    rating: str
    files: Sequence[Path]
    settings: Settings = field(default_factory=Settings)
    others: Mapping[str, int] = field(default_factory=dict)

    def from_built(self) -> Self:
        """With a record of the best state in each build year that precedes the asset's records."""
        rated = self.records[self.records["state"].isin(list(self.states))]
        first = self.assets["asset"].map(rated["year"].groupby(rated["asset"].to_numpy()).min())
        if (late := self.assets["asset"][self.assets["built"] > first]).size:
            self.table.warn(
                None,
                None,
                f"Build years that come after the asset's first record are not used: "
                f"{late.size:,} (first: '{late.iloc[0]}').",
                "Correct them, or mark the rebuilding as a repair.",
            )
        new = self.assets[self.assets["built"] < first].rename(columns={"built": "year"})
        if new.empty:
            return self
        new = new.assign(state=next(iter(self.states)), repair=False, row=-1)
        return replace(self, records=pd.concat([self.records, new], ignore_index=True))

    def fit(self, progress: Callable[[int, int], None] | None = None) -> Fit:
        """The fit; an `InputError` that names the cells if the records allow none."""
        try:
            return fit(
                self.records, list(self.states), self.moves, ignore=[IGNORED], progress=progress
            )
        except ModelError as error:
            rows = self.records["row"].to_numpy()[list(error.culprits)]
            remedy = error.remedy
            if not len(rows) and self.assets["built"].notna().any():
                remedy += " Use --from-built for that."
            self.table.blame(ModelError(error.what, remedy, rows), self.rating)
            self.table.problems.raise_if_any()
            raise

    def account(self, found: Fit) -> pd.DataFrame:
        """How many records had each use, and how many rows are no records."""
        added = self.records["row"].to_numpy() < 0
        counts = found.use[~added].value_counts(sort=False).to_dict()
        counts |= {BUILD_YEAR: added.sum(), **self.others}
        return pd.DataFrame([row for row in counts.items() if row[1]], columns=["use", "records"])

    def set_aside(self, found: Fit) -> pd.DataFrame:
        """The records not taken at face value: their cell, asset, year, rating as typed and use."""
        chosen = ~found.use.isin([use.label for use in _AT_FACE_VALUE]) & (self.records["row"] >= 0)
        records = self.records[chosen]
        return pd.DataFrame(
            {
                "cell": [self.table.place(row, self.rating).cell for row in records["row"]],
                "asset": records["asset"],
                "year": records["year"],
                "rating": list(map(shown, self.table.cells(self.rating)[records["row"]])),
                "use": found.use[chosen].astype(str),
            }
        )


def allowing_blanks(table: Table) -> Table:
    """The table, in which a blank cell is no error: its record is counted as left out."""
    columns = tuple(replace(column, required=False) for column in table.sheet.columns)
    return replace(table, sheet=replace(table.sheet, columns=columns))


def read_classes(table: Table, column: str, known: Sequence[str] = ()) -> list[str]:
    """Each row's class. Names that differ only in letter case or spacing are one class.

    It is spelt as in `known`, or else as in most rows.
    """
    names = table.text(column)
    typed = [name for name, _ in Counter(filter(None, names)).most_common()]
    usual: dict[str, str] = {}
    spelling = {"": ""}
    for name, at in zip(typed, match_ids(typed, known), strict=True):
        key = " ".join(name.casefold().split())
        spelling[name] = known[at] if at >= 0 else usual.setdefault(key, name)
    if odd := [name for name in typed if spelling[name] not in (name, *known)]:
        rest = f", and {len(odd) - 1:,} more likewise" * (len(odd) > 1)
        what = f"The class '{odd[0]}' is taken for '{spelling[odd[0]]}'{rest}."
        table.warn(names.index(odd[0]), column, what, "If they differ, rename one.")
    return [spelling[name] for name in names]


def read_build_years(table: Table, column: str, times: pd.Series) -> FloatArray:
    """NaN also for the codes that stand for "not known" beside records at these times: 0, 9999."""
    years = _read_years(table, column)
    earliest = _EARLIEST_BUILT if times.median() > _EARLIEST_BUILT else -np.inf
    return np.where((years < earliest) | (years > _LATEST_YEAR), np.nan, years)


def warn_of_future(table: Table, column: str, records: pd.DataFrame) -> None:
    """One slip, such as 2062 for 2026, would put off the start of every forecast."""
    ahead = records[records["year"].between(date.today().year + 1, _LATEST_YEAR)]
    if len(ahead := ahead[~ahead["repair"]]):
        rest = f", and so do {len(ahead) - 1:,} more" * (len(ahead) > 1)
        table.warn(
            int(ahead["year"].idxmax()),
            column,
            f"An inspection in {int(ahead['year'].max())} lies in the future{rest}.",
            "Correct it: it counts in the fit, and a new study starts after the last inspection.",
        )


def _read_years(table: Table, column: str) -> FloatArray:
    """Years or dates, with NaN for a blank or a placeholder such as `NA`."""
    codes, cells = pd.factorize(table.cells(column))
    given = ~np.array([is_placeholder(cell) for cell in cells], dtype=bool)[codes]
    years = np.full(len(table), np.nan)
    years[given] = (table if given.all() else table.take(given)).years(column)
    return years


def read_times(table: Table, column: str) -> FloatArray:
    """As `_read_years`, for the times of records, of which a wrong one would distort every rate."""
    years = _read_years(table, column)
    usual = np.median(years[years <= _LATEST_YEAR]) if (years <= _LATEST_YEAR).any() else np.nan
    odd = np.flatnonzero((years > _LATEST_YEAR) | (abs(years - usual) > _LONGEST_LIFE))
    if len(odd):
        rest = f", nor are {len(odd) - 1:,} more in this column" * (len(odd) > 1)
        table.error(
            int(odd[0]),
            column,
            f"{years[odd[0]]:.10g} is not a likely year{rest}.",
            "Give years, or dates such as 2020-01-31. Leave the cell blank if it is not known.",
        )
    return years
