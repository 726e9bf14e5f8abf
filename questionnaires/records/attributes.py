"""What a table says of an asset besides its rating: its id, class, size and covariates."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from markov.common.arrays import FloatArray, IntArray
from markov.common.messages import and_more
from questionnaires.cells import shown
from questionnaires.records.layout import AS_CATEGORY
from questionnaires.tables.ids import loose_key, match_ids
from questionnaires.tables.numerals import is_numeral, is_placeholder
from questionnaires.tables.table import Table

_CODE = re.compile("code|type|kind|class|material|owner|district|county|region|design", re.I)
_MOSTLY = 0.8
"""A covariate is a number if this share of its filled cells are."""


def read_ids(table: Table, columns: Sequence[str]) -> pd.Categorical:
    """Each row's id, with a slash between its parts. NaN if a part is blank."""
    ids = table.categories(columns[0])
    for column in columns[1:]:
        part = table.categories(column)
        count = len(part.categories)
        pairs = ids.codes.astype(np.int64) * count + part.codes
        is_whole = (ids.codes >= 0) & (part.codes >= 0)
        codes = np.full(len(table), -1)
        codes[is_whole], distinct = pd.factorize(pairs[is_whole])
        halves = ids.categories[distinct // count], part.categories[distinct % count]
        names = halves[0] + "/" + halves[1]
        if not names.is_unique:  # As with 1/2 and 3, beside 1 and 2/3.
            names = halves[0].str.replace("/", "//") + " / " + halves[1].str.replace("/", "//")
        ids = pd.Categorical.from_codes(codes, names)
    return ids


def padded_alike(table: Table, column: str, ids: pd.Categorical, file: IntArray) -> pd.Categorical:
    """With ids taken for one if they differ only in leading zeros, and no file holds both.

    An agency that changes its software, or saves one year from a spreadsheet, changes the padding.
    """
    bare = pd.Series(ids.categories.str.replace(r"(^|/)0+(?=[^/])", r"\1", regex=True))
    if bare.is_unique:
        return ids
    rows = pd.DataFrame({"id": ids.codes, "file": file})
    rows = rows[np.append(bare.duplicated(keep=False), False)[ids.codes]].drop_duplicates()
    rows["bare"] = bare.to_numpy()[rows["id"]]
    rows = rows[~rows["bare"].isin(rows["bare"][rows.duplicated(["bare", "file"])])]
    rows["usual"] = rows.groupby("bare")["id"].transform("last")
    if (odd := rows[rows["id"] != rows["usual"]].drop_duplicates("id")).empty:
        return ids
    name, usual = ids.categories[odd[["id", "usual"]].iloc[0]]
    rest = and_more(len(odd) - 1, ", and {} more likewise")
    what = f"The id '{name}' is taken for '{usual}' of another file{rest}."
    table.warn(odd.index[0], column, what, "If they differ, rename one.")
    codes = np.append(np.arange(len(bare)), -1)
    codes[odd["id"]] = odd["usual"]
    return pd.Categorical.from_codes(codes[ids.codes], ids.categories).remove_unused_categories()


def read_classes(
    table: Table, column: str, known: Sequence[str] = (), kind: str = "class"
) -> pd.Categorical:
    """Each row's class. Names that differ only in letter case or spacing are one class.

    It is spelt as in `known`, or else as in most rows.
    """
    names = table.categories(column)
    typed = names.value_counts().sort_values(ascending=False, kind="stable").index.tolist()
    usual: dict[str, str] = {}
    spelling = {}
    for name, at in zip(typed, match_ids(typed, known), strict=True):
        spelling[name] = known[at] if at >= 0 else usual.setdefault(loose_key(name), name)
    if odd := [name for name in typed if spelling[name] not in (name, *known)]:
        rest = and_more(len(odd) - 1, ", and {} more likewise")
        what = f"The {kind} '{odd[0]}' is taken for '{spelling[odd[0]]}'{rest}."
        table.warn(int(np.argmax(names == odd[0])), column, what, "If they differ, rename one.")
    return pd.Categorical([spelling[name] for name in names.categories]).take(
        names.codes, allow_fill=True
    )


def read_sizes(table: Table, column: str) -> FloatArray:
    """NaN for a blank, and for the 0 with which inventories say "not known"."""
    sizes = _numbers(table, column, minimum=0)
    return np.where(sizes > 0, sizes, np.nan)


def read_covariate(table: Table, column: str, is_category: bool) -> FloatArray | pd.Categorical:
    """Numbers if most cells hold one, so that a slip among them is an error; else categories."""
    cells = table.coded(column)
    is_filled = cells.where(lambda cell: shown(cell) and not is_placeholder(cell))
    is_number = cells.where(lambda cell: is_numeral(shown(cell)))
    if not is_category and is_number.sum() >= _MOSTLY * is_filled.sum():
        numbers = _numbers(table, column)
        if _CODE.search(column) and len(cells.distinct) > 2 and not (numbers % 1 > 0).any():
            what = (
                f"The covariate '{column}' is taken for a number, each unit with the same effect."
            )
            remedy = f'If it holds codes, give --covariate "{column}{AS_CATEGORY}".'
            table.warn(None, column, what, remedy)
        return numbers
    levels = read_classes(table, column, kind=f"'{column}'")
    return levels.remove_categories([name for name in levels.categories if is_placeholder(name)])


def _numbers(table: Table, column: str, minimum: float | None = None) -> FloatArray:
    given = ~table.coded(column).where(is_placeholder)
    numbers = np.full(len(table), np.nan)
    numbers[given] = (table if given.all() else table.take(given)).numbers(column, minimum=minimum)
    return numbers
