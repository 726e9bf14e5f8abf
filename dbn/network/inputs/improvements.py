"""Records held against the moves that a chain allows: unrecorded repairs, and jumps too large."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import shortest_path

from dbn.network.inputs.class_chains import Classes
from dbn.network.inputs.events import FIRST_RECORD, INSPECTED, Events
from dbn.network.inputs.network import Network
from dbn.network.inputs.ratings import Ratings
from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.faults import MOST_DESCRIBED, Faults


@dataclass(frozen=True, eq=False)
class Improvements:
    """Finds the records that improve. Its arrays have an entry for each event of the history.

    maintained: (classes,) whether repairs are known to go on, in this model or its managed one.
    is_managed: whether they go on at all times, or only as far as the chains sum up the records.
    """

    network: Network
    classes: Classes
    ratings: Ratings
    events: Events
    maintained: BoolArray
    is_managed: bool

    def find(self, faults: Faults) -> tuple[BoolArray, BoolArray]:
        """The records that show a repair, and those of them at which the asset must restart.

        It must where its chain cannot make the improvement. Other moves that it cannot make are
        errors.
        """
        step, state = self._column("step"), self._column("value")
        is_inspection = self._column("kind") == INSPECTED
        before, gap = np.roll(state, 1), np.diff(step, prepend=0)
        by_wear = self._fewest_steps[0, self._class_of, before, state]
        needed = self._fewest_steps[self._repairing.view(np.int8), self._class_of, before, state]
        is_sure = self.ratings.is_sure[self._class_of]

        repaired = is_inspection & (state < before) & np.isinf(by_wear)
        restarts = repaired & is_sure & (needed > gap)
        if (expected := ~is_sure & self._expects_repairs).any():
            restarts |= self._unexplained(expected) & (gap > 0)
        self._warn_of_restarts(restarts, faults)
        self._report_jumps(is_inspection & is_sure & (needed > gap) & ~restarts, needed, faults)
        return restarts | (repaired & (is_sure | self._repairing)), restarts

    def _column(self, name: str) -> IntArray:
        return self.events.history[name].to_numpy()

    @cached_property
    def _class_of(self) -> IntArray:
        return self.network.forest.class_of.astype(np.int32)[self._column("asset")]

    @cached_property
    def _is_summed(self) -> BoolArray:
        return self._column("step") <= self.events.summed_until[self._column("asset")]

    @cached_property
    def _repairing(self) -> BoolArray:
        """Whether the maintenance goes on up to the event."""
        return self.classes.maintained[self._class_of] & (self.is_managed | self._is_summed)

    @cached_property
    def _expects_repairs(self) -> BoolArray:
        return self.maintained[self._class_of] | self._is_summed

    @cached_property
    def _fewest_steps(self) -> FloatArray:
        """(2, classes, S, S) without and with maintenance; infinite where no moves lead."""
        wear, repairs = self.classes.wear_moves, self.classes.repair_moves
        moves = np.array(
            [[shortest_path(each, unweighted=True) for each in by] for by in (wear, wear | repairs)]
        )
        leaps = self.classes.continuous[:, None, None] & np.isfinite(moves)
        return np.where(leaps, np.minimum(moves, 1), moves).astype(np.float32)

    def _unexplained(self, among: BoolArray) -> BoolArray:
        """Fallible records that are better than any state which the earlier ones leave possible."""
        asset, kind, state = self._column("asset"), self._column("kind"), self._column("value")
        emission, reach = self.ratings.emission > 0, np.isfinite(self._fewest_steps)
        rank = np.arange(len(asset)) - np.searchsorted(asset, asset)
        rows = np.flatnonzero(np.isin(asset, asset[among]))
        rows = rows[np.argsort(rank[rows], kind="stable")]
        possible = np.zeros((len(self.events.born), emission.shape[-1]), dtype=bool)
        unexplained = np.zeros(len(asset), dtype=bool)
        for at in np.split(rows, np.flatnonzero(np.diff(rank[rows])) + 1):
            shown = emission[self.ratings.group_of[self._class_of[at]], :, state[at]]
            moves = reach[self._repairing[at].astype(int), self._class_of[at]]
            fitting = shown & (possible[asset[at], :, None] & moves).any(axis=1)
            follows = (kind[at] == INSPECTED) & fitting.any(axis=1)
            unexplained[at] = (kind[at] == INSPECTED) & ~follows
            is_rated = np.isin(kind[at], (FIRST_RECORD, INSPECTED))
            afresh = np.where(
                is_rated[:, None], shown, np.arange(shown.shape[1]) == state[at, None]
            )
            possible[asset[at]] = np.where(follows[:, None], fitting, afresh)
        return unexplained & among & (state < np.roll(state, 1))

    def _warn_of_restarts(self, restarts: BoolArray, faults: Faults) -> None:
        is_maintained = self.maintained[self._class_of]
        surprising = restarts & ~self._is_summed & (is_maintained == self.is_managed)
        if not surprising.any():
            return
        what = (
            f"{surprising.sum():,} of the records show a better state than the one before, which "
        )
        if self.is_managed:
            what += "the maintenance cannot bring about in the time."
            remedy = "Record those repairs, or add their move to the maintenance."
        else:
            what += "the chain does not allow."
            remedy = "Record the repairs, or give a 'misclassification' if inspectors can err."
        what += " Each is taken as an unrecorded repair."
        faults.warn("observations", self._column("row")[surprising][:1], "value", what, remedy)

    def _report_jumps(self, too_fast: BoolArray, needed: FloatArray, faults: Faults) -> None:
        asset, step, state, row = map(self._column, ("asset", "step", "value", "row"))
        names, year = self.classes.states, self.network.timeline.year
        for at in np.flatnonzero(too_fast)[:MOST_DESCRIBED]:
            what = (
                f"'{self.network.forest.ids[asset[at]]}' cannot go from '{names[state[at - 1]]}' "
                f"in {year(step[at - 1]):g} to '{names[state[at]]}' in {year(step[at]):g}"
            )
            if np.isinf(needed[at]):
                what += ": no moves lead there."
                remedy = "Correct the record, or add the move."
            elif step[at] == step[at - 1]:
                what += ", within no time."
                remedy = "Correct the record or the year of building."
            else:
                what += f": that takes {needed[at]:g} steps on the discrete clock."
                remedy = (
                    "Set 'clock' to 'continuous', which allows such jumps, or correct the record."
                )
            rows = [each for each in (row[at], row[at - 1]) if each >= 0]
            faults.error("observations", rows, "value", what, remedy)
