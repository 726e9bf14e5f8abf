"""Yearly editions of an inventory, each of which lists every asset with its latest inspection."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from markov.common.arrays import BoolArray, FloatArray, IntArray
from questionnaires.records.histories import as_above, codes
from questionnaires.records.ratings import IGNORED

REPEATED, REVISED = "listed again", "revised"
"""The uses of an inspection that another edition lists too, with the same rating or another."""

_REPEATS_IN_EDITIONS = 0.05
"""If this share of the rows repeats an inspection from another file, the files are editions."""


@dataclass(frozen=True)
class Editions:
    """What the yearly editions of an inventory repeat, revise and drop.

    repeated, revised: (records,). gone: (assets,) from when on each is no longer listed.
    """

    repeated: BoolArray
    revised: BoolArray
    gone: FloatArray


def rank_files(names: Sequence[str], file: IntArray, year: FloatArray) -> IntArray:
    """Each file's place from the oldest on: by its latest inspections, and then by its name."""
    latest = pd.Series(year).groupby(file).quantile(0.9).reindex(range(len(names))).fillna(0)
    digits = [[int(number) for number in re.findall(r"\d{1,9}", name)] for name in names]
    return np.argsort(sorted(range(len(names)), key=lambda at: (latest[at], digits[at])))


def read_editions(records: pd.DataFrame, rank: IntArray, is_inventory: bool) -> Editions | None:
    """None if the files are no editions. rank: (records,), rising within one inspection."""
    asset, state, year = (
        codes(records["asset"]),
        codes(records["state"]),
        records["year"].to_numpy(),
    )
    again = as_above(asset, year, records["repair"].to_numpy()) & ~as_above(rank) & (asset >= 0)
    if not rank.any() or not (is_inventory or again.mean() > _REPEATS_IN_EDITIONS):
        return None
    repeated = again & as_above(state)
    kept = np.flatnonzero(~repeated)
    revised = np.zeros(len(records), bool)
    revised[kept] = np.roll(again[kept] & (state[kept] >= 0), -1)

    listed = (asset >= 0) & (records["state"] != IGNORED).to_numpy()
    last = np.full(len(records["asset"].cat.categories), -1)
    np.maximum.at(last, asset[listed], rank[listed])
    # A file has a later edition if most of its assets turn up again.
    files = pd.DataFrame({"returns": last[asset] > rank, "year": year})[listed].groupby(
        rank[listed]
    )
    ends = (files["year"].quantile(0.99) + 1).where(files["returns"].mean() > 0.5)
    return Editions(repeated, revised, ends.reindex(last).fillna(np.inf).to_numpy())
