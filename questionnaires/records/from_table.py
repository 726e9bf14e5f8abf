"""Records as an agency keeps them: one table, a row an inspection, under its own headers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from markov.common.messages import closest, quoted
from markov.fitting.inputs.encoding import ONE_CLASS
from questionnaires.cells import name_key, shown
from questionnaires.files.grid import Grid, read_grids
from questionnaires.problems import Place, Problems, refusal
from questionnaires.records.inspections import (
    Inspections,
    allowing_blanks,
    read_build_years,
    read_classes,
    read_times,
    warn_of_future,
)
from questionnaires.records.ratings import Ratings
from questionnaires.tables.headers import column_positions, header_row
from questionnaires.tables.ids import match_ids
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

# The headers that are understood without an option, besides each column's own name.
_ALIASES = {
    "asset": ("asset id", "bridge", "bridge id", "structure", "structure number", "id"),
    "year": ("date", "inspection date", "inspection year", "years", "time"),
    "state": ("condition", "rating"),
    "repair": (),
    "class": (),
    "built": ("year built", "yr built", "build year", "construction year"),
}
_NEEDED = ("asset", "year", "state")
_OF_ASSETS = ("class", "built")


@dataclass(frozen=True)
class RecordLayout:
    """How a table of records is to be read.

    headers: the user's header for any of asset, year, state, repair, class and built.
    ratings: without states, the ratings must be numbers, and their order is inferred.
    moves: as `Ratings.moves` takes them.
    assets: a second table, a row an asset, that holds the class and the build year.
    """

    headers: Mapping[str, str] = field(default_factory=dict)
    ratings: Ratings = field(default_factory=lambda: Ratings({}))
    moves: str = ""
    sheet: str | None = None
    assets: Path | None = None

    def schema(self, roles: Sequence[str]) -> Sheet:
        """The columns, each under the name by which the user knows it."""
        columns = (
            Column(self.headers[role], role, required=True)
            if role in self.headers
            else Column(role, role, required=role in _NEEDED, aliases=_ALIASES[role])
            for role in roles
        )
        return Sheet("records", "", tuple(columns), spare=".*")

    def header(self, role: str) -> str:
        return self.headers.get(role, role)


def read_table_records(path: Path, grids: Mapping[str, Grid], layout: RecordLayout) -> Inspections:
    """The records in a file's grids. Raises one `InputError` with all that is wrong."""
    problems = Problems()
    schema = layout.schema([*_NEEDED, "repair", *(() if layout.assets else _OF_ASSETS)])
    table = register = _open(_choose(path, grids, schema, layout.sheet), schema, problems)
    if layout.assets:
        schema = layout.schema(["asset", *_OF_ASSETS])
        others = read_grids(layout.assets)
        if layout.assets.samefile(path):
            others.pop(table.grid.name)
        grid = _choose(layout.assets, others, schema)
        register = _open(grid, schema, problems, ids_named=not problems.count)
    problems.raise_if_any()
    if layout.assets and not register.has(layout.header("class")):
        what = "There is no column 'class', so all assets are fitted as one."
        register.warn(None, None, what, "To fit kinds apart, name their column with --class.")

    asset, year, state, repair = map(layout.header, [*_NEEDED, "repair"])
    records = pd.DataFrame({"asset": _ids(table, asset), "year": read_times(table, year)})
    repaired = np.zeros(len(table), dtype=bool)
    if table.has(repair):
        repaired = np.array(table.choice(repair, "no", ("yes", "no"))) == "yes"
    warn_of_future(table, year, records.assign(repair=repaired))
    listed = _ids(register, asset) if layout.assets else records["asset"]
    assets = _read_assets(register, listed, layout, records["year"])
    ratings: Ratings | None = layout.ratings
    if not layout.ratings.states:
        ratings = None if problems.count else layout.ratings.inferred(table, state, records)
    if ratings:
        records = records.assign(state=ratings.read(table, state), repair=repaired)
        try:
            moves = ratings.moves(layout.moves)
        except ValueError as error:
            problems.error(Place(path), str(error), "Correct --moves.")
    records["asset"], records["class"] = _listed(table, asset, records["asset"], assets)
    problems.raise_if_any()
    assert ratings is not None
    files = list(dict.fromkeys([path, layout.assets or path]))
    records = records.astype({"asset": "category", "class": "category", "state": "category"})
    records["row"] = np.arange(len(table))
    return Inspections(records, assets, ratings.descriptions, moves, table, state, files)


def _choose(path: Path, grids: Mapping[str, Grid], schema: Sheet, name: str | None = None) -> Grid:
    """The sheet that is named, or the only one that has the columns."""
    if name is not None:
        found = [grid for title, grid in grids.items() if name_key(title) == name_key(name)]
        what = f"There is no sheet '{name}'."
    else:
        found = [grid for grid in grids.values() if not grid.hidden and any(grid.rows)]
        if found:
            fewest = min(len(_missing(grid, schema)) for grid in found)
            found = [grid for grid in found if len(_missing(grid, schema)) == fewest]
            found = found[:1] if fewest else found
        what = "Several sheets could hold the table." if found else "There is no table here."
    if len(found) == 1:
        return found[0]
    if len(grids) < 2 and name is None:
        raise refusal(Place(path), what, "Give a table with one row of column names on top.")
    titles = quoted([grid.name for grid in found or grids.values()])
    raise refusal(Place(path), what, f"Choose one of {titles} with --sheet, or save it apart.")


def _missing(grid: Grid, schema: Sheet) -> list[Column]:
    at = header_row(grid, schema)
    found = {} if at is None else column_positions(grid.rows[at], schema)
    return [column for column in schema.columns if column.required and column.name not in found]


def _open(grid: Grid, schema: Sheet, problems: Problems, ids_named: bool = False) -> Table:
    """The table. A missing column is an error that names the option to find it with.

    ids_named: --asset already serves another table, so it is no remedy here.
    """
    at = header_row(grid, schema)
    headers = [] if at is None else [shown(cell)[:40] for cell in grid.rows[at] if shown(cell)]
    missing = _missing(grid, schema)
    for column in missing:
        near = closest(column.name, headers) or _likely(column, headers)
        remedy = f"Name the right one with --{column.help}"
        if ids_named and column.help == "asset":
            remedy = "Head the ids alike in both tables. Rename their column"
        problems.error(
            grid.place(at),
            f"There is no column '{column.name}'. The header reads {quoted(headers) or 'nothing'}.",
            remedy + (f", perhaps '{near}'." if near else "."),
        )
    if missing:
        return Table(grid, schema, problems)
    table = Table.from_grid(grid, schema, problems)
    if not len(table):
        problems.error(grid.place(at), "There are no rows under this header.", "Fill them in.")
    return allowing_blanks(table)


def _likely(column: Column, headers: Sequence[str]) -> str | None:
    """The first header that holds a word for what the column is, as `Insp Date` does."""
    words = {column.help, *_ALIASES[column.help]}
    return next((text for text in headers if words & set(re.split(r"[\W_]+", text.lower()))), None)


def _ids(table: Table, column: str) -> pd.Series:
    return pd.Series([text or None for text in table.text(column)], dtype=object)


def _read_assets(
    table: Table, ids: pd.Series, layout: RecordLayout, times: pd.Series
) -> pd.DataFrame:
    """Each asset's class and earliest build year, which any one of its rows may give."""
    group, built = map(layout.header, _OF_ASSETS)
    rows = pd.DataFrame({"asset": ids, "class": ONE_CLASS, "built": np.nan})
    if table.has(built):
        rows["built"] = read_build_years(table, built, times)
    if table.has(group) and table.filled(group).any():
        rows["class"] = pd.Series(
            [name or None for name in read_classes(table, group)], dtype=object
        )
        distinct = rows[["asset", "class"]].dropna().drop_duplicates()
        for row, (asset, name) in distinct[distinct["asset"].duplicated()].head(100).iterrows():
            what = f"The asset '{asset}' is of the class '{name}' here, and of another above."
            table.error(
                row, group, what, "Give it one class, or give different assets their own ids."
            )
    by_asset = rows.groupby("asset", sort=False)
    return pd.concat([by_asset["class"].first(), by_asset["built"].min()], axis=1).reset_index()


def _listed(
    table: Table, column: str, ids: pd.Series, assets: pd.DataFrame
) -> tuple[pd.Series, np.ndarray]:
    """Each record's id as the table of assets spells it, and its class."""
    known = assets["asset"].tolist()
    position = np.maximum(match_ids(table.text(column), known), -1)
    if (unlisted := ids[position < 0].dropna()).size:
        first, more = unlisted.iloc[0], unlisted.nunique() - 1
        padded = next((name for name in known if name.lstrip("0") == first.lstrip("0")), None)
        table.warn(
            unlisted.index[0],
            column,
            f"The table of assets lacks '{first}'{f' and {more:,} more' * (more > 0)}. "
            f"Records left out for that: {unlisted.size:,}.",
            f"It has '{padded}': a spreadsheet drops leading zeros. Export the ids as text."
            if padded
            else "Add what is missing, or correct the id.",
        )
    spelt, classes = np.vstack([assets[["asset", "class"]], [None, None]])[position].T
    return ids.mask(position >= 0, spelt), classes
