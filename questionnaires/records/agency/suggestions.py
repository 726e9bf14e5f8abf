"""Which columns of an agency's table are probably meant, by their headers and their contents."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from markov.common.messages import closest, quoted
from questionnaires.cells import cell_at, name_key, position, shown
from questionnaires.files.grid import Grid
from questionnaires.problems import Problems
from questionnaires.records.agency.inventories import COMPONENTS
from questionnaires.records.agency.scales import scale_option
from questionnaires.records.layout import NEEDED, RecordLayout
from questionnaires.tables.dates import is_date
from questionnaires.tables.headers import column_positions
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

_SAMPLE_ROWS = 2000
# Searched for in a header's words.
_HINTS = {
    "asset": r"\b(id|no|nr|ref|key|code|asset|bridge|pipe|link|segment)\b|num|struc|sec",
    "year": r"year|date|dat[ua]|insp|survey|seen|time|ja[ah]r|ann[eé]|\b(yr|age)\b",
    "state": r"cond|rating|grade|score|index|zustand|note|\b(deck|state|[a-z]{2}i)\b",
    "built": r"built|build|constr|install|laid|bau|bouw",
    "rebuilt": r"rebuil|rehab|recon|renew|renov|repair",
}
_QUANTITY = re.compile(r"(?:qty|quantity|pct|percent)?(?:cs|conditionstate)(\d)[a-z]*")


def report_missing(
    grid: Grid,
    at: int | None,
    missing: Sequence[Column],
    layout: RecordLayout,
    problems: Problems,
    is_register: bool,
) -> None:
    """An error for each column, with the likeliest one. The last gives the command to paste."""
    for doubt in grid.warnings:
        problems.warn(doubt.place, doubt.what, doubt.remedy)
    sample = _sample(grid, at)
    titles = [" ".join(title.split())[:40] for title in sample]
    if any(one.help == "state" for one in missing) and (quantities := _quantities(titles, layout)):
        problems.error(
            grid.place(at),
            f"The columns {quoted(quantities)} seem to hold the quantity of an element in each "
            "state. Quantities by state are not fitted: a fit needs one rating an inspection.",
            "Add a column with one, such as the worst state that holds a tenth of the quantity, "
            "and name it with --state.",
        )
        return
    likely = _likely_columns(sample, missing, layout)
    options = [(column.help, likely[column.name]) for column in missing if column.name in likely]
    if "state" in dict(options) and not (layout.ratings.is_given or layout.inventory):
        options += scale_option(sample[dict(options)["state"]].unique())
    for column in missing:
        remedy = f"Name the right one with --{column.help}"
        if is_register and column.help == "asset":
            remedy = "Head the ids alike in both tables. Rename their column"
        remedy += f", perhaps '{likely[column.name]}'." if column.name in likely else "."
        if column.help == "state" and layout.inventory:
            remedy += f" In {layout.inventory.name}, {quoted(list(COMPONENTS))} will do."
        # An option that is given twice cannot be replaced.
        is_single = not (layout.more_ids or any(one.help == "covariate" for one in missing))
        if column is missing[-1] and len(likely) == len(missing) and is_single and not is_register:
            remedy += layout.command(options)
        what = f"There is no column '{column.name}'."
        if column is missing[0]:
            what += f" The header reads {quoted(titles) or 'nothing'}."
        problems.error(grid.place(at), what, remedy)


def warn_of_shared_ids(table: Table, ids: Sequence[str], year: str, layout: RecordLayout) -> None:
    """Where rows share an id and a time, and another column tells them apart, name that one."""
    key = np.zeros(len(table), np.int64)
    for name in filter(table.has, [*ids, year]):
        key = key * len(table.coded(name).distinct) + table.coded(name).codes
    ordered = np.sort(key)
    shared = np.unique(ordered[1:][ordered[1:] == ordered[:-1]])
    if len(shared) < 3:
        return
    rows = np.flatnonzero(np.isin(key, shared[:200]))[:_SAMPLE_ROWS]
    titles = table.grid.rows[_line(table, None, ids[-1])]
    cells = _as_frame(titles, [table.grid.row(_line(table, row, ids[-1])) for row in rows])
    in_use = column_positions(titles, table.sheet)
    unused = cells.drop(columns=[shown(titles[at]) for at, *_ in in_use.values()], errors="ignore")
    parts = unused.groupby(key[rows]).nunique().gt(1).mean()
    is_name = unused.apply(lambda column: _is_id(column) and not _is_time(column))
    if len(fitting := unused.nunique()[(parts > 0.9) & is_name]):
        best = fitting.idxmin()
        named = [shown(titles[in_use[name][0]]) for name in ids if name in in_use]
        table.warn(
            int(rows[0]),
            ids[-1],
            f"Rows that differ under '{best}' share an id and a time, and are taken for one asset "
            f"({len(shared):,} times).",
            "If they are different assets, give --asset twice."
            + layout.command([("asset", name) for name in [best, *named]]),
        )


def _line(table: Table, row: int | None, column: str) -> int:
    return position(str(table.place(row, column).cell))[0]


def _sample(grid: Grid, at: int | None) -> pd.DataFrame:
    """The first rows as text, under the headers that are not blank."""
    if at is None:
        return pd.DataFrame()
    rows = map(grid.row, range(at + 1, min(grid.height, at + 1 + _SAMPLE_ROWS)))
    return _as_frame(grid.rows[at], [row for row in rows if any(row)])


def _as_frame(titles: list, rows: list[list]) -> pd.DataFrame:
    columns = {title: at for at, title in enumerate(map(shown, titles)) if title}
    return pd.DataFrame(
        {title: [shown(cell_at(row, at)) for row in rows] for title, at in columns.items()},
        dtype=object,
    )


def _quantities(titles: Sequence[str], layout: RecordLayout) -> list[str]:
    """The columns of quantities by state: those that the user listed, or CS1, CS2 and so on."""
    if "state" not in layout.headers:
        named = [title for title in titles if _QUANTITY.fullmatch(name_key(title))]
    else:
        keys = set(map(name_key, layout.headers["state"].split(",")))
        named = [title for title in titles if name_key(title) in keys]
    return named if len(named) > 1 else []


def _likely_columns(
    sample: pd.DataFrame, missing: Sequence[Column], layout: RecordLayout
) -> dict[str, str]:
    """A header for each missing column that has a likely one."""
    titles = list(sample)
    present = column_positions(titles, Sheet("", "", tuple(layout.columns(NEEDED))))
    chosen = {
        role: titles[present[name][0]]
        for role in NEEDED
        if (name := layout.header(role)) in present
    }
    likely = {}
    for column in sorted(missing, key=lambda one: (one.help != "year", one.help != "asset")):
        free = [title for title in titles if title not in chosen.values()]
        is_named = column.help in layout.headers or column.help not in NEEDED
        title = closest(column.name, free) if is_named else None
        if column.help in NEEDED and not title:
            scores = {one: _score(column.help, sample, one, chosen) for one in free}
            title = max(
                (one for one in free if scores[one][0]), key=scores.__getitem__, default=None
            )
        if title:
            likely[column.name] = chosen[column.help] = title
    return likely


def _score(
    role: str, sample: pd.DataFrame, title: str, chosen: Mapping[str, str]
) -> tuple[bool, ...]:
    """Whether the column can have the role, and then what speaks for it, weightiest first."""
    column, has_hint = sample[title], is_hinted(role, title)
    filled = column[column != ""]
    if role == "year":
        is_other = is_hinted("built", title) or is_hinted("rebuilt", title)
        is_time = _is_time(column) or (has_hint and _share_of_numbers(filled) > 0.9)
        # Records come in rounds, so their years are fewer and later than those of building.
        is_recent = filled.str.contains(r"20\d\d").mean() > 0.7
        return is_time and not is_other, has_hint, is_recent, _is_time(column)
    if role == "asset":
        key = [title, *([chosen["year"]] if "year" in chosen else [])]
        is_unique = sample.duplicated(key).mean() < 0.05
        # Ids such as 120.3 look like measurements, so the header has to speak for them.
        is_id = _is_id(column) or (has_hint and (column != "").all())
        return is_id and not _is_time(column), is_unique, has_hint, _is_id(column)
    by_asset = filled.groupby(sample[chosen["asset"]]) if "asset" in chosen else None
    changes = by_asset is not None and by_asset.nunique().gt(1).mean() > 0.05
    is_scale = 2 < filled.nunique() <= 12
    is_possible = has_hint or changes or 1 < filled.nunique() <= 12
    is_size = bool(re.search("area|length|width|name|code", title.lower()))
    return is_possible and not (is_size or _is_time(column)), has_hint, changes, is_scale


def is_hinted(role: str, title: str) -> bool:
    """Whether a header has a word that goes with the role."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", title).lower()
    return bool(re.search(_HINTS[role], words))


def _share_of_numbers(texts: pd.Series) -> float:
    return texts.str.fullmatch(r"[-\d.,]+").mean()


def _is_time(column: pd.Series) -> bool:
    texts = set(column) - {"", "0"}
    times = sum(
        bool(is_date(text) or re.fullmatch(r"(18|19|20)\d\d([.,]\d+)?", text)) for text in texts
    )
    return times > 0.8 * len(texts)


def _is_id(column: pd.Series) -> bool:
    """Whether every row has a name or a whole number."""
    return (column == "").mean() < 0.02 and not column.str.fullmatch(r"-?\d*[.,]\d+").any()
