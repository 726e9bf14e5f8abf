"""From records in any order to histories of paired records, with every record accounted for."""

from dataclasses import dataclass
from enum import IntEnum, auto

import numpy as np

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.fitting.inputs.histories import Histories, Link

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
    BLANK_COVARIATE = auto()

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


def pair_up(
    records: CodedRecords, pattern: IntArray, possible: BoolArray, readings: BoolArray
) -> tuple[Histories, IntArray, IntArray]:
    """The histories, the `Use` of each record that is in none, and the rows that nothing explains.

    possible: (classes, states, states) whether allowed moves, or none, lead from one to the other.
    readings: (states, states) whether a true state can get a rating.
    A pair bridges records that are left out. At one time, an inspection comes before a repair.
    """
    use = np.where(records.state == IGNORED, np.int8(Use.IGNORED), np.int8(Use.BLANK))
    rows, new_asset = _in_order(records)
    # A spell is an asset's time between repairs, even those whose outcome is not known.
    spell = np.cumsum(new_asset | _starts_repair(records, rows), dtype=np.int32)
    asset = np.cumsum(new_asset, dtype=np.int32)
    kept = records.state[rows] >= 0
    rated = rows[kept]
    use[rated] = _sift(_changes(spell[kept]) | _changes(records.year[rated]), records.state[rated])
    kept = use[rows] == Use.PAIRED
    rows = rows[kept]
    link = np.where(_changes(spell[kept]), np.int8(Link.REPAIRED), np.int8(Link.WORN))
    opens = _changes(asset[kept])
    link[opens] = np.where(records.repair[rows[opens]], Link.RENEWED, Link.FIRST)

    group = records.group[rows]
    if len(moved := np.flatnonzero(_changes(group) & ~opens)):
        rows, group = np.insert(rows, moved, rows[moved]), np.insert(group, moved, group[moved - 1])
        link[moved] = Link.RENEWED
        link = np.insert(link, moved, Link.REPAIRED)
    state = records.state[rows]
    unexplained = _unexplained(group, state, link, possible, readings)
    improved = state[unexplained] < state[unexplained - 1]
    link[unexplained[improved]] = Link.IMPROVED
    ones = np.broadcast_to(1.0, rows.shape)
    histories = Histories(rows, group, records.year[rows], state, link, pattern[rows], ones)
    return histories, use, unexplained[~improved]


def uses(histories: Histories, repair: BoolArray) -> IntArray:
    """The `Use` of each record of the histories. repair: which of them are marked as one."""
    link = histories.link
    use = np.where(np.roll(link, -1) >= Link.REPAIRED, np.int8(Use.ALONE), np.int8(Use.FIRST))
    use[link == Link.WORN] = Use.PAIRED
    use[repair] = Use.REPAIR
    use[link == Link.IMPROVED] = Use.UNRECORDED_REPAIR
    return use


def _in_order(records: CodedRecords) -> tuple[IntArray, BoolArray]:
    """The usable rows by asset and time, and where an asset begins.

    One id in several classes is one asset if each change of class is marked as a repair.
    """
    known = (records.group >= 0) & (records.asset >= 0) & ~np.isnan(records.year)
    inspected = np.flatnonzero(known & (records.state >= 0) & ~records.repair)
    rows = np.concatenate([inspected, np.flatnonzero(known & records.repair)], dtype=np.int32)
    # Complex numbers sort by both parts, and, unlike lexsort, at once if they are in order.
    rows = rows[np.argsort(records.asset[rows] + 1j * records.year[rows], kind="stable")]
    asset, group = records.asset[rows], records.group[rows]
    unmarked = _changes(group) & ~_changes(asset) & ~records.repair[rows]
    if not unmarked.any():
        return rows, _changes(asset)
    unit = asset * np.int64(group.max() + 1) + group * np.isin(asset, asset[unmarked])
    order = np.argsort(unit, kind="stable")
    return rows[order], _changes(unit[order])


def _unexplained(
    group: IntArray, state: IntArray, link: IntArray, possible: BoolArray, readings: BoolArray
) -> IntArray:
    """The rows that no true course of their asset explains, if it was not repaired."""
    worn = link == Link.WORN
    if readings.sum() == len(readings):
        return np.flatnonzero(worn & ~possible[group, np.roll(state, 1), state])
    # The states that an asset may truly be in are followed along its history.
    true = np.where(
        (link == Link.FIRST)[:, None], readings.T[state], np.eye(len(readings))[state] > 0
    )
    unexplained = np.zeros(len(state), dtype=bool)
    rows = np.flatnonzero(worn & ~np.roll(worn, 1))
    while len(rows):
        fitting = readings.T[state[rows]]
        reached = fitting & (true[rows - 1, :, None] & possible[group[rows]]).any(axis=1)
        unexplained[rows] = ~reached.any(axis=1)
        true[rows] = np.where(unexplained[rows, None], true[rows], reached)
        rows = rows[worn[(rows + 1) % len(worn)]] + 1
    return np.flatnonzero(unexplained)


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
    visit = np.cumsum(new_visit, dtype=np.int32)
    disputed = np.zeros(len(visit) + 1, dtype=bool)
    disputed[visit[~new_visit & _changes(state)]] = True
    use = np.where(new_visit, np.int8(Use.PAIRED), np.int8(Use.DUPLICATE))
    use[disputed[visit]] = Use.CONFLICTING
    return use
