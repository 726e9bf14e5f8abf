"""From records in any order to pairs of successive records, with every record accounted for."""

from dataclasses import dataclass, fields
from enum import IntEnum, auto
from typing import Self

import numpy as np

from markov.common.arrays import BoolArray, FloatArray, IntArray

# In place of a state's number.
BLANK, IGNORED = -1, -2


class Use(IntEnum):
    """What became of a record."""

    PAIRED = 0  # follows the asset's previous record
    FIRST = auto()  # starts the asset's history
    REPAIR = auto()  # starts it afresh
    UNRECORDED_REPAIR = auto()  # so does an improvement that the chain cannot make
    ALONE = auto()  # has no other record to pair with
    DUPLICATE = auto()
    CONFLICTING = auto()
    IGNORED = auto()
    BLANK = auto()

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass(frozen=True)
class CodedRecords:
    """Records as numbers, each field (records,). What is missing is BLANK, or NaN for a year."""

    group: IntArray  # the class
    asset: IntArray
    year: FloatArray
    state: IntArray  # best first
    repair: BoolArray  # the state is the one after a repair


@dataclass(frozen=True)
class Pairs:
    """Successive records of an asset, by class, asset and time; each field (pairs,)."""

    group: IntArray
    record: IntArray  # position of the later record
    before: IntArray
    after: IntArray
    gap: FloatArray
    since: FloatArray  # time from the first record, or the latest repair, to the later record
    origin: IntArray  # the state at that first record
    continues: BoolArray  # starts at the record where the pair above ends

    def __getitem__(self, rows: slice | BoolArray) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))


def pair_up(records: CodedRecords, possible: BoolArray) -> tuple[Pairs, IntArray, Pairs]:
    """The pairs, each record's `Use`, and the pairs with those that span a repair.

    possible: (classes, states, states) whether allowed moves, or none, lead from one to the other.
    A pair bridges records that are left out, but never a repair. At one time, an inspection comes
    before a repair.
    """
    use = np.where(records.state == IGNORED, Use.IGNORED, Use.BLANK)
    known = (records.group >= 0) & (records.asset >= 0) & ~np.isnan(records.year)
    inspected = np.flatnonzero(known & (records.state >= 0) & ~records.repair)
    rows = np.concatenate([inspected, np.flatnonzero(known & records.repair)])
    unit = records.group * (records.asset.max(initial=0) + 1) + records.asset
    # Complex numbers sort by both parts, and, unlike lexsort, at once if they are in order.
    rows = rows[np.argsort(unit[rows] + 1j * records.year[rows], kind="stable")]
    # A spell is an asset's time between repairs, even those whose outcome is not known.
    spell = np.cumsum(_changes(unit[rows]) | _starts_repair(records, rows), dtype=np.intp)
    rated = records.state[rows] >= 0
    rows, spell = rows[rated], spell[rated]

    use[rows] = _sift(_changes(spell) | _changes(records.year[rows]), records.state[rows])
    kept = use[rows] == Use.PAIRED
    rows, spell = rows[kept], spell[kept]

    group, year, state = records.group[rows], records.year[rows], records.state[rows]
    before, first = np.roll(state, 1), _changes(spell)
    improved = ~first & (state < before) & ~possible[group, before, state]
    use[rows[first]] = Use.FIRST
    use[rows[first & np.roll(first, -1)]] = Use.ALONE
    use[rows[records.repair[rows]]] = Use.REPAIR
    use[rows[improved]] = Use.UNRECORDED_REPAIR

    paired = ~first & ~improved
    repaired = ~_changes(unit[rows]) & (state < before)
    bridged = ~_changes(unit[rows]) & (year > np.roll(year, 1)) & possible[group, before, state]
    managed = _pairs(paired | repaired | bridged, group, rows, year, state)
    return _pairs(paired, group, rows, year, state), use, managed


def _pairs(
    paired: BoolArray, group: IntArray, rows: IntArray, year: FloatArray, state: IntArray
) -> Pairs:
    ends = np.flatnonzero(paired)
    starts = np.maximum.accumulate(np.arange(len(rows)) * ~paired)[ends]
    return Pairs(
        group=group[ends],
        record=rows[ends],
        before=state[ends - 1],
        after=state[ends],
        gap=year[ends] - year[ends - 1],
        since=year[ends] - year[starts],
        origin=state[starts],
        continues=paired[ends - 1],
    )


def _changes(values: FloatArray | IntArray) -> BoolArray:
    """Where a value differs from the one above, and at the first."""
    changes = np.ones(len(values), dtype=bool)
    changes[1:] = values[1:] != values[:-1]
    return changes


def _starts_repair(records: CodedRecords, rows: IntArray) -> BoolArray:
    """Which of the sorted rows are repairs, other than further rows about the same repair."""
    repair = records.repair[rows]
    return repair & (_changes(records.year[rows]) | ~np.roll(repair, 1))


def _sift(new_visit: BoolArray, state: IntArray) -> IntArray:
    """Keep the first record of each visit (one asset, one time), or none if they disagree."""
    visit = np.cumsum(new_visit)
    disputed = np.zeros(len(visit) + 1, dtype=bool)
    disputed[visit[~new_visit & _changes(state)]] = True
    use = np.where(new_visit, Use.PAIRED, Use.DUPLICATE)
    return np.where(disputed[visit], Use.CONFLICTING, use)
