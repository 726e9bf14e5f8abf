"""The `readings` and `levels` sheets: a covariate's probabilities, counted from measurements."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from dbn.network.inputs.covariate import UPSTREAM, condition_text
from markov.common.arrays import FloatArray
from markov.common.errors import ModelError
from markov.common.messages import quoted
from markov.fitting import Quantile, cut_levels, level_table
from questionnaires.cells import name_key, position
from questionnaires.sheets.values.given import Levels
from questionnaires.study import Study
from questionnaires.tables.ids import UNKNOWN, match_ids
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

FEW_READINGS = 30

READINGS = Sheet(
    "readings",
    "Measurements to count the blank probabilities of 'covariates' from. A row is a record. Add a "
    "column for each covariate, such as load or upstream.traffic, with levels or numbers in it.",
    (Column("count", "How many times this row was recorded. Default 1."),),
)
LEVELS = Sheet(
    "levels",
    "Where the numbers in 'readings' are cut into levels. List a covariate's levels lowest first; "
    "the last has no upper end.",
    (
        Column("covariate", "A column of 'readings'.", required=True),
        Column("level", "One of its levels in 'covariates'.", required=True),
        Column("upper", "The greatest reading in this level."),
        Column("quantile", "Or the share of the readings up to this level's end, such as 97%."),
        Column("above", "Take the quantile among the readings above this value only."),
    ),
)
SHEETS = (READINGS, LEVELS)


def count_levels(
    study: Study, covariate: str, levels: Sequence[str], given: Mapping[str, str], defined: Levels
) -> FloatArray | None:
    """The share of each level among the readings that meet `given`, whose keys name columns.

    defined: the levels of each of those columns.
    None if `readings` has no column for the covariate. After an error, which is reported, the
    shares are equal, so that the caller has nothing more to complain of.
    """
    names = [*sorted(given), covariate]
    columns = dict.fromkeys([*names, "count"])
    table = study.table(Sheet(READINGS.name, "", tuple(Column(name, "") for name in columns)))
    if not table.has(covariate):
        return None
    even = np.full(len(levels), 1 / len(levels))
    if missing := [name for name in given if not table.has(name)]:
        what = f"'{covariate}' is counted given {quoted(missing)}, but there is no such column."
        table.error(None, covariate, what, "Add it, or fill in the probabilities in 'covariates'.")
        return even
    if any(level not in defined.get(name, ()) for name, level in given.items()):
        return even  # The caller reports a condition that names no level.
    choices = (*(tuple(defined[name]) for name in names[:-1]), tuple(levels))
    counted = _count(study, table, tuple(names), choices)
    if counted is None:
        return even
    for at, name in enumerate(names[:-1]):
        counted = counted[counted[at] == given[name]]
    _report_scarcity(table, covariate, given, counted["count"].sum())
    return counted["probability"].to_numpy() if counted["count"].any() else even


@lru_cache(maxsize=1)
def _count(
    study: Study, table: Table, names: tuple[str, ...], levels: tuple[tuple[str, ...], ...]
) -> pd.DataFrame | None:
    """The last column's table given the others, which it names by position; None after errors.

    It is asked for once for each combination of the others, and there may be a million rows.
    """
    table = _without_total(table, names[-1])
    counts = np.ones(len(table)) if "count" in names else table.numbers("count", 1, minimum=0)
    columns = [
        _levels_in(study, table, *column, counts) for column in zip(names, levels, strict=True)
    ]
    if any(column is None for column in columns):
        return None
    return level_table(dict(enumerate(columns)), len(names) - 1, range(len(names) - 1), counts)


def _without_total(table: Table, column: str) -> Table:
    """No column is required here, so a closing total would pass for one more reading."""
    last = len(table) - 1
    cell = table.place(last, column).cell if len(table) else None
    label = name_key(table.grid.rows[position(cell)[0]][0]) if cell else ""
    if label not in ("total", "totals", "sum"):
        return table
    table.warn(last, None, "This row is taken for a total, and is ignored.")
    return table.take(np.arange(last))


def _levels_in(
    study: Study, table: Table, column: str, levels: Sequence[str], counts: FloatArray
) -> pd.Categorical | None:
    """Each reading's level; None after an error."""
    covariate = column.removeprefix(UPSTREAM)
    rows = study.table(LEVELS)
    rows = rows.take(match_ids(rows.text("covariate"), [covariate]) == 0)
    if len(rows):
        return _cut(rows, table.numbers(column), counts, levels)
    texts = table.spelt_as(column, levels)
    codes = match_ids(texts, levels)
    unknown = pd.Series(texts, dtype=object)[codes == UNKNOWN]
    if unknown.nunique() > 2 and unknown.str.fullmatch(r"[-+\d.,eE ]+").all():
        what = f"The readings of '{covariate}' are numbers, and nothing cuts them into levels."
        table.error(None, column, what, f"List {quoted(levels)} in the sheet 'levels'.")
        return None
    if len(unknown):
        table.lookup(column, levels, f"level of {covariate}")
        return None
    return pd.Categorical.from_codes(codes, list(levels))


def _cut(
    rows: Table, readings: FloatArray, counts: FloatArray, levels: Sequence[str]
) -> pd.Categorical | None:
    rows = rows.with_text("level", rows.spelt_as("level", levels))
    names, cuts = rows.ids("level"), _read_cuts(rows)
    if set(names) != set(levels):
        what = f"These levels are {quoted(names)}, but 'covariates' has {quoted(levels)}."
        rows.error(0, "level", what, "List the same levels in both sheets.")
        return None
    if cuts is None or len(set(names)) < len(names):
        return None
    try:
        cut = cut_levels(readings, names, cuts, counts)
    except ModelError as error:
        rows.report_error(error)
        return None
    return cut.reorder_categories(list(levels))


def _read_cuts(rows: Table) -> list[float | Quantile] | None:
    upper, above = rows.numbers("upper"), rows.numbers("above", default=-np.inf)
    share = rows.numbers("quantile", positive=True, maximum=1)
    by_value, by_quantile = rows.filled("upper"), rows.filled("quantile")
    closed = np.arange(len(rows)) < len(rows) - 1
    unclear = closed & (by_value == by_quantile)
    capped = ~closed & (by_value | (by_quantile & (share != 1)))
    for row in np.flatnonzero(unclear).tolist():
        what = "This level needs one upper end."
        rows.error(row, "level", what, "Fill in either 'upper' or 'quantile'.")
    if capped.any():
        what = "The last level takes all higher readings, so it has no upper end."
        remedy = "Leave 'upper' and 'quantile' blank, and list the levels lowest first."
        rows.error(len(rows) - 1, "level", what, remedy)
    for row in np.flatnonzero(rows.filled("above") & ~by_quantile).tolist():
        rows.warn(row, "above", "'above' is ignored, since this level does not end at a quantile.")
    if np.any(unclear | capped | (closed & np.isnan(upper) & np.isnan(share))):
        return None
    return [
        upper[row] if by_value[row] else Quantile(share[row], above[row])
        for row in np.flatnonzero(closed)
    ]


def _report_scarcity(table: Table, covariate: str, given: Mapping[str, str], total: float) -> None:
    subject = f"'{covariate}'" + (f" given '{condition_text(given)}'" if given else "")
    remedy = "Add readings, or fill in these probabilities in 'covariates'."
    if total == 0:
        table.error(None, covariate, f"There are no readings of {subject}.", remedy)
    elif total < FEW_READINGS:
        what = f"The probabilities of {subject} rest on few readings: {total:g}."
        table.warn(None, covariate, what, remedy)
