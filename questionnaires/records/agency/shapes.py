"""From an agency's files to one table with a row an inspection, whatever their shape.

The year stands in a column, in the name of the file or sheet, or above a column of ratings.
"""

import datetime
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from markov.common.messages import quoted
from questionnaires.cells import Cell, name_key, shown
from questionnaires.files.grid import Grid
from questionnaires.problems import Place, Problems, refusal
from questionnaires.records.agency.suggestions import is_hinted, report_missing, warn_of_shared_ids
from questionnaires.records.layout import AGE, NEEDED, RecordLayout, covariate_name
from questionnaires.tables.dates import is_date
from questionnaires.tables.headers import column_positions, header_row
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.stacked import Part
from questionnaires.tables.table import Table

_TOTALS = ("total", "totals", "grandtotal", "sum", "mean", "average")
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")


@dataclass(frozen=True)
class Shape:
    """Where a grid has what is wanted of it.

    sources: for each wanted column that shares another's cells, the name of that one.
    by_year: the year of each column of ratings, if there is a column a year.
    year: the one in the grid's name, if no column gives it.
    """

    grid: Grid
    at: int | None
    columns: Sequence[Column]
    missing: Sequence[Column]
    sources: Mapping[str, str] = field(default_factory=dict)
    by_year: Mapping[str, Cell] = field(default_factory=dict)
    year: str | None = None


def year_in(name: str) -> str | None:
    """The year in a name such as `decks_2019`, if there is just one."""
    years = set(_YEAR.findall(name))
    return years.pop() if len(years) == 1 else None


def further_columns(layout: RecordLayout, required: bool) -> list[Column]:
    """Those that may stand among the records or in the table of assets, and serve twice."""
    columns = [
        Column(column.name, column.help, column.required and required, aliases=column.aliases)
        for column in layout.columns(["rebuilt", "size"])
    ]
    return columns + [
        Column(name, "covariate", required and covariate_name(name) != AGE)
        for name in layout.covariates
    ]


def id_columns(layout: RecordLayout) -> list[Column]:
    """The columns that together make an id, in order."""
    roles = ["asset"] if "asset" in layout.headers or layout.assets else ["region", "asset"]
    return layout.columns(roles) + [Column(name, "asset", True) for name in layout.more_ids]


def shape_of(grid: Grid, columns: Sequence[Column], further: Sequence[Column]) -> Shape:
    """The shape of a table whose rows say everything themselves."""
    at = header_row(grid, _sheet([*columns, *further]))
    titles = [] if at is None else grid.rows[at]
    names = {first: name for name, (first, *_) in column_positions(titles, _sheet(columns)).items()}
    wanted, sources = list(columns), {}
    for column in further:
        position = column_positions(titles, _sheet([column])).get(column.name, [None])[0]
        if position in names:
            sources[column.name] = names[position]
        elif column.name not in (known.name for known in wanted):
            wanted.append(column)
            names |= {} if position is None else {position: column.name}
    missing = [one for one in wanted if one.required and one.name not in names.values()]
    return Shape(grid, at, wanted, missing, sources)


def shape_of_records(grid: Grid, layout: RecordLayout) -> Shape:
    """As `shape_of`, where the year may also stand in the header or in the grid's name."""
    roles = [*NEEDED[1:], "repair", *([] if layout.assets else ["class", "built"])]
    columns = id_columns(layout) + layout.columns(roles)
    further = further_columns(layout, required=not layout.assets)
    shape = shape_of(grid, columns, further)
    lacks = {column.help for column in shape.missing}
    if shape.at is None or "year" not in lacks or "year" in layout.headers:
        return shape
    columns = [column for column in columns if column.help != "year"]
    columns = [_with_best_alias(column, grid, shape.at) for column in columns]
    year = year_in(grid.name) or year_in(Path(grid.file).stem)
    if "state" in lacks or not (year or "state" in layout.headers):
        by_year = _columns_by_year(grid, shape.at, layout.headers.get("state"))
        if by_year:
            columns = [column for column in columns if column.help != "state"]
            columns += [Column(title, "state") for title in by_year]
            return replace(shape_of(grid, columns, further), by_year=by_year)
    if year and _has_a_row_an_asset(shape):
        return replace(shape_of(grid, columns, further), year=year)
    return shape


def choose_sheets(path: Path, shapes: Sequence[Shape], name: str | None = None) -> list[Shape]:
    """The sheet that is named, the only one that has the columns, or a sheet for each year."""
    if name is not None:
        chosen = [shape for shape in shapes if name_key(shape.grid.name) == name_key(name)]
        what = f"There is no sheet '{name}'."
    else:
        chosen = [shape for shape in shapes if not shape.grid.hidden and any(shape.grid.rows)]
        fewest = min((len(shape.missing) for shape in chosen), default=0)
        chosen = [shape for shape in chosen if len(shape.missing) == fewest]
        chosen = chosen[:1] if fewest else chosen
        what = "Several sheets could hold the table." if chosen else "There is no table here."
    years = {year_in(shape.grid.name) for shape in chosen} - {None}
    if len(chosen) == 1 or len(years) == len(chosen) > 1:
        return chosen
    if len(shapes) < 2 and name is None:
        raise refusal(Place(path), what, "Give a table with one row of column names on top.")
    titles = quoted([shape.grid.name for shape in chosen or shapes])
    raise refusal(Place(path), what, f"Choose one of {titles} with --sheet, or save it apart.")


def parts_of(
    shape: Shape, layout: RecordLayout, problems: Problems, is_register: bool = False
) -> Iterator[Part]:
    """The grid as parts of the stack. A missing column is an error that suggests one."""
    if shape.missing:
        report_missing(shape.grid, shape.at, shape.missing, layout, problems, is_register)
        return
    table = Table.from_grid(shape.grid, _sheet(shape.columns), problems)
    table = _without_totals(table, id_columns(layout)[-1].name)
    if not len(table):
        what = "There are no rows under this header."
        problems.error(shape.grid.place(shape.at), what, "Fill them in.")
        return
    year, state = layout.header("year"), layout.header("state")
    sources = {one.name: one.name for one in shape.columns if one.name not in shape.by_year}
    sources |= shape.sources
    if not is_register:
        warn_of_shared_ids(table, [one.name for one in id_columns(layout)], year, layout)
    for title, cell in shape.by_year.items():
        yield Part(table, sources | {state: title}, {year: cell})
    if not shape.by_year:
        yield Part(table, sources, {year: shape.year} if shape.year else {})


def _without_totals(table: Table, ids: str) -> Table:
    """A closing row of sums or means would pass for an asset."""
    rows, cells = len(table), table.coded(ids)
    while rows and name_key(cells.cell(rows - 1)) in _TOTALS:
        rows -= 1
        what = f"The row '{shown(cells.cell(rows))}' is taken for a summary, and is ignored."
        table.warn(rows, ids, what, "If it is an asset, give it another id.")
    return table if rows == len(table) else table.take(np.arange(rows))


def _sheet(columns: Sequence[Column]) -> Sheet:
    return Sheet("records", "", tuple(columns), spare=".*")


def _columns_by_year(grid: Grid, at: int, stem: str | None) -> dict[str, Cell]:
    """The columns headed by a year or a date, alone or with the same word, as in `BCI 2013`."""
    series: dict[str, dict[str, Cell]] = {}
    for cell in grid.rows[at]:
        title = shown(cell)
        if isinstance(cell, datetime.date) or is_date(cell):
            series.setdefault("", {})[title] = cell
        elif year := year_in(title):
            series.setdefault(name_key(title.removesuffix(".0").replace(year, "")), {})[title] = (
                year
            )
    series = {word: columns for word, columns in series.items() if len(columns) > 1}
    if stem is not None:
        return series.get(name_key(stem), {})
    series = {
        word: one for word, one in series.items() if len(word) < 3 or is_hinted("state", word)
    }
    if len(series) > 1 and "" not in series:
        raise refusal(
            grid.place(at),
            f"There is a column a year for each of {quoted(list(series))}.",
            f"Say which holds the ratings, as with --state {next(iter(series))}.",
        )
    return series.get("") or next(iter(series.values()), {})


def _with_best_alias(column: Column, grid: Grid, at: int) -> Column:
    """With a row an asset, the id is the one of several usual headers whose cells differ most."""
    keys = list(map(name_key, grid.rows[at]))
    positions = {one: keys.index(name_key(one)) for one in column.aliases if name_key(one) in keys}
    if column.help != "asset" or len(positions) < 2:
        return column
    cells = grid.columns(at + 1, list(positions.values()))
    best = max(positions, key=lambda alias: len(cells[positions[alias]].distinct))
    return replace(column, aliases=(best,))


def _has_a_row_an_asset(shape: Shape) -> bool:
    """Whether the ids hardly repeat. If they do, the year in the name is that of the export."""
    assert shape.at is not None
    ids = [column for column in shape.columns if column.help in ("region", "asset")]
    positions = [at for at, *_ in column_positions(shape.grid.rows[shape.at], _sheet(ids)).values()]
    if not positions:
        return True
    columns = shape.grid.columns(shape.at + 1, positions).values()
    is_filled = np.any([column.where(shown) for column in columns], axis=0)
    rows = pd.DataFrame({at: column.codes[is_filled] for at, column in enumerate(columns)})
    return rows.duplicated().sum() <= max(len(rows) / 4, 1)
