"""Each asset's records as a history: what holds at each record, and where the history restarts.

Records are sorted by asset and time. With hindsight, any row of an asset may give its class or its
year of rebuilding. Without, a record knows only its own row and the earlier ones, as a back-test
needs.
"""

import numpy as np
import pandas as pd

from markov.common.arrays import BoolArray, IntArray
from questionnaires.records.ratings import IGNORED

REBUILT, CLASS_CHANGED = "rebuilt", "class changed"
"""The reasons, other than a recorded repair, for which a history restarts."""


def in_order(records: pd.DataFrame) -> IntArray:
    """The order by asset and time. At one time, an inspection comes before a repair."""
    times, distinct = pd.factorize(records["year"], sort=True)
    key = codes(records["asset"]).astype(np.int64) * (len(distinct) + 1) + times + 1
    return np.argsort(2 * key + records["repair"].to_numpy(), kind="stable")


def codes(column: pd.Series) -> IntArray:
    """Of a categorical column; -1 for a blank."""
    return column.array.codes


def is_rated(records: pd.DataFrame) -> BoolArray:
    """Which records have an asset, a time and a state."""
    state = records["state"]
    is_known = (codes(records["asset"]) >= 0) & ~np.isnan(records["year"].to_numpy())
    return is_known & (state.notna() & (state != IGNORED)).to_numpy()


def unrated(records: pd.DataFrame) -> BoolArray:
    """(assets,) which were inspected, but never given a rating, as a culvert has no deck."""
    asset, state = codes(records["asset"]), records["state"]
    has_rating = (state.notna() & (state != IGNORED)).to_numpy()
    is_unrated = np.zeros(len(records["asset"].cat.categories) + 1, bool)
    is_unrated[asset[records["year"].notna() | state.notna()]] = True
    is_unrated[asset[has_rating]] = False
    return is_unrated[:-1]


def as_above(*columns: np.ndarray) -> BoolArray:
    """Which rows agree with the row above in all the columns."""
    agrees = np.zeros(len(columns[0]), bool)
    agrees[1:] = np.all([column[1:] == column[:-1] for column in columns], axis=0)
    return agrees


def is_last(asset: IntArray) -> BoolArray:
    return ~np.roll(as_above(asset), -1)


def carried(column: pd.Series, records: pd.DataFrame, hindsight: bool) -> pd.Series:
    """With each blank filled from the asset's earlier rows, and with hindsight from later ones."""
    if not 0 < column.count() < len(column):
        return column
    asset = codes(records["asset"])
    column = column.groupby(asset).ffill()
    return column.groupby(asset).bfill() if hindsight else column


def with_restarts(records: pd.DataFrame, hindsight: bool = True) -> pd.DataFrame:
    """The records with their class and years of building filled in, and the column `restart`.

    `built` becomes the latest building or rebuilding that is known at the record.
    """
    filled = {
        name: carried(records[name], records, hindsight)
        for name in ("class", "built", "rebuilt")
        if name in records
    }
    rated = np.flatnonzero(is_rated(records))
    asset, year = codes(records["asset"])[rated], records["year"].to_numpy()[rated]
    group, follows = codes(filled["class"])[rated], as_above(asset)
    reason = np.full(len(rated), -1, np.int8)
    reason[follows & ~as_above(group) & (np.roll(group, 1) >= 0)] = 1
    if "rebuilt" in records:
        after, rebuilt = _first_after_rebuilding(records, asset, year, hindsight)
        reason[after[follows[after]]] = 0
        renewed = pd.Series(np.nan, records.index)
        renewed.iloc[rated[after]] = rebuilt
        filled["rebuilt"] = carried(renewed, records, hindsight=False)
        built = filled.get("built", renewed)
        is_future = (built > records["year"]) & filled["rebuilt"].notna()
        filled["built"] = np.fmax(built.mask(is_future), filled["rebuilt"])
    restart = np.full(len(records), -1, np.int8)
    if (reason >= 0).any():
        # All records of that moment restart, unless a recorded repair among them does so already.
        starts = np.flatnonzero(~as_above(asset, year))
        is_repaired = np.logical_or.reduceat(records["repair"].to_numpy()[rated], starts)
        reasons = np.where(is_repaired, -1, reason[starts])
        restart[rated] = np.repeat(reasons, np.diff(starts, append=len(rated)))
    reasons = pd.Categorical.from_codes(restart, [REBUILT, CLASS_CHANGED])
    return records.assign(**filled, restart=reasons)


def _first_after_rebuilding(
    records: pd.DataFrame, asset: IntArray, year: np.ndarray, hindsight: bool
) -> tuple[IntArray, np.ndarray]:
    """For each rebuilding, the first of the rated records in or after its year, and that year."""
    owner, rebuilt = codes(records["asset"]), records["rebuilt"].to_numpy()
    rows = np.flatnonzero(~np.isnan(rebuilt) & ~as_above(owner, rebuilt))
    rows = rows[np.argsort(rebuilt[rows], kind="stable")]
    # Complex numbers sort by both parts.
    after = np.searchsorted(asset + 1j * year, owner[rows] + 1j * rebuilt[rows])
    rows, after = rows[after < len(asset)], after[after < len(asset)]
    counts = asset[after] == owner[rows]
    if not hindsight:
        counts &= records["year"].to_numpy()[rows] <= year[after]
    return after[counts], rebuilt[rows[counts]]
