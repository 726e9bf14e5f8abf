"""What the records say about each asset: when it began, what was seen, and where it restarted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from dbn.network.inputs.events import FIRST_RECORD, INSPECTED, NEW
from dbn.network.inputs.improvements import Improvements
from dbn.network.inputs.network import Network
from dbn.network.inputs.ratings import Ratings
from dbn.network.inputs.timeline import NEVER
from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.faults import Faults

PARTS = 12
"""On the continuous clock, the time of a record is kept to one part in this many of a step."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """The records as the passes over time need them. Tables have the columns asset and step.

    born: each asset's first step. since: the step from which its lifetime counts.
    known_at: its last step up to the start, or else its first, at whose end earlier records have
        no more bearing on its future.
    summed_until: its last step with a record that teaches nothing about the class values.
    sightings: the `variable` and `value` of a covariate, and the `row` of the observation.
    inspections: the rating as `value`, the `row`, and a row of `likelihoods` as `likelihood`.
    restarts: `value` picks the row of `starts` that the state is set to; births are among them.
    shifts: by how many PARTS of a step an asset's record lies after its step, as `value`.
    likelihoods, starts: (rows, H). The first S starts are the first phases of the states.
    first_seen_worst: (assets,) whether the lifetime counts from a first record of the worst state.
    latest: the asset, time and value of each asset's last inspection, if it has any.
    is_certain: whether an inspection shows the hidden state.
    last: the final step that is computed. All later steps are like it, but for ageing.
    present: (classes,) the step after which the rates may drift.
    """

    born: IntArray
    since: IntArray
    known_at: IntArray
    summed_until: IntArray
    sightings: pd.DataFrame
    inspections: pd.DataFrame
    restarts: pd.DataFrame
    shifts: pd.DataFrame
    likelihoods: FloatArray
    starts: FloatArray
    first_seen_worst: BoolArray
    latest: pd.DataFrame
    is_certain: bool
    last: int
    present: IntArray

    @cached_property
    def teaching(self) -> IntArray:
        """The asset of each inspection that the chains do not sum up already."""
        asset = self.inspections["asset"].to_numpy()
        return asset[self.inspections["step"].to_numpy() > self.summed_until[asset]]

    def only(self, rows: Sequence[int]) -> "Evidence":
        """With the sightings and inspections of other observations left out."""
        return replace(
            self,
            sightings=self.sightings[self.sightings["row"].isin(rows)],
            inspections=self.inspections[self.inspections["row"].isin(rows)],
        )


def gather(improvements: Improvements, faults: Faults) -> Evidence:
    """The events, with each improvement that the chain cannot make turned into a restart."""
    network, ratings, events = improvements.network, improvements.ratings, improvements.events
    history, born, states = events.history, events.born, len(ratings.space.phases)
    asset, step, state, kind = (history[c].to_numpy() for c in ("asset", "step", "value", "kind"))
    class_of = network.forest.class_of
    repaired, restarted = improvements.find(faults)

    is_start = (kind != INSPECTED) | restarted
    # Wear alone does not lead back from the worst state, so a sound asset has not been there, or
    # has been repaired since.
    shows_sound = ratings.is_sure & ~improvements.classes.wear_moves[:, -1].any(axis=1)
    is_sound = (state < states - 1) & shows_sound[class_of][asset]
    since = _latest_up_to_start(born, asset, step, is_start | repaired | is_sound)
    is_known = is_start | (is_sound & (not ratings.space.has_phases))
    known_at = _latest_up_to_start(born, asset, step, is_known)
    at_birth = (kind == INSPECTED) & (step == born[asset])
    opening = history[is_start | at_birth]
    is_rated = (kind == FIRST_RECORD) | (restarted & ~ratings.is_sure[class_of][asset])
    start_of, starts = _starts(network, ratings, opening, born, is_rated[opening.index], faults)
    restarts = opening[["row", "asset", "step"]].assign(value=start_of)[is_start[opening.index]]
    restarts = restarts[_ends_its_step(restarts["asset"].to_numpy(), restarts["step"].to_numpy())]
    from_a_record = np.zeros(len(born), dtype=bool)
    from_a_record[restarts["asset"][kind[restarts.index] == FIRST_RECORD]] = True
    first_seen_worst = np.zeros(len(born), dtype=bool)
    first_seen_worst[asset[((kind == FIRST_RECORD) | at_birth) & (state == states - 1)]] = True
    first_seen_worst &= from_a_record & (since == born)

    follows_a_move = (kind == INSPECTED) & ~restarted & ~at_birth
    inspections = history[["row", "asset", "step", "value"]][follows_a_move]
    first_likelihood = (ratings.group_of[class_of] * states).astype(np.int32)
    likelihood = first_likelihood[inspections["asset"]] + inspections["value"]
    rated = np.flatnonzero((kind == FIRST_RECORD) | (kind == INSPECTED))
    latest = rated[np.diff(asset[rated], append=-1) != 0]
    keeps_dates = improvements.classes.continuous & events.is_fitted
    shifts = _shifts(network, history, keeps_dates[class_of][asset])
    return Evidence(
        born,
        since,
        known_at,
        events.summed_until,
        events.sightings,
        inspections.assign(likelihood=likelihood).reset_index(drop=True),
        restarts,
        shifts,
        ratings.likelihoods,
        starts,
        first_seen_worst,
        history[["asset", "time", "value"]].iloc[latest],
        bool(ratings.is_sure.all()) and not ratings.space.has_phases,
        max(events.last, int(shifts["step"].to_numpy().max(initial=0)) + 2 * (len(shifts) > 0)),
        events.present,
    )


def _latest_up_to_start(
    born: IntArray, asset: IntArray, step: IntArray, among: BoolArray
) -> IntArray:
    """Each asset's last step up to the start with one of the marked events, or else its first."""
    latest = born.astype(step.dtype)
    np.maximum.at(latest, asset, np.where(among & (step <= 0), step, NEVER))
    return latest.astype(np.intp)


def _ends_its_step(asset: IntArray, step: IntArray) -> BoolArray:
    """Whether no other of these ordered events follows for the same asset and step."""
    return np.asarray((np.diff(asset, append=-1) != 0) | (np.diff(step, append=0) != 0))


def _starts(
    network: Network,
    ratings: Ratings,
    history: pd.DataFrame,
    born: IntArray,
    is_rated: BoolArray,
    faults: Faults,
) -> tuple[IntArray, FloatArray]:
    """Each event's row among the distributions that an asset starts from, and those (rows, H).

    history: the events at which an asset starts or restarts, and the inspections at its birth.
    is_rated: the events at which only ratings tell the state. All those of a first step count.
    """
    space = ratings.space
    asset, step, state, kind = (history[c].to_numpy() for c in ("asset", "step", "value", "kind"))
    group, states = ratings.group_of[network.forest.class_of[asset]], len(space.phases)
    opening = np.searchsorted(asset, np.arange(len(born)))[asset]
    at_birth = (kind == INSPECTED) & (step == born[asset])

    further = at_birth & (kind[opening] == FIRST_RECORD)
    mixed, mix_of = np.unique(opening[further], return_inverse=True)
    counts = np.eye(states, dtype=np.intp)[state[mixed]]
    np.add.at(counts, (mix_of, state[further]), 1)
    mixes, mix_of = np.unique(np.column_stack([group[mixed], counts]), axis=0, return_inverse=True)
    groups = np.arange(len(ratings.emission))
    starts = np.vstack(
        [
            np.eye(space.size)[space.first],
            ratings.first_belief(groups.repeat(states), np.tile(np.eye(states), (len(groups), 1))),
            ratings.first_belief(mixes[:, 0], mixes[:, 1:]),
        ]
    )
    start_of = np.where(is_rated, (1 + group) * states + state, state)
    start_of[mixed] = (1 + len(groups)) * states + mix_of.ravel()

    is_sure = ratings.is_sure[network.forest.class_of[asset]]
    not_when_new = at_birth & (kind[opening] == NEW) & (ratings.emission[group, 0, state] == 0)
    rows = history["row"].to_numpy()
    ids = pd.Series(asset, rows)
    faults.each(
        "observations",
        rows[not_when_new & ~is_sure],
        "value",
        lambda row: (
            f"'{network.forest.ids[ids[[row]].iloc[0]]}' cannot have this record when new.",
            "Correct the record or the year of building.",
        ),
    )
    faults.each(
        "observations",
        rows[is_rated & (starts.sum(axis=1) == 0)[start_of]],
        "value",
        lambda row: (
            f"No state gives the first records of '{network.forest.ids[ids[[row]].iloc[0]]}'.",
            "Correct a record, or the misclassification.",
        ),
    )
    return start_of, starts


def _shifts(network: Network, history: pd.DataFrame, keeps_date: BoolArray) -> pd.DataFrame:
    asset, step, time = (history[name].to_numpy() for name in ("asset", "step", "time"))
    timeline = network.timeline
    codes, times = pd.factorize(time)
    exact = (times - timeline.start) / timeline.step
    shift = np.append(np.rint((exact - np.floor(exact + 0.5)) * PARTS), 0).astype(np.int8)[codes]
    kept = keeps_date & (shift != 0) & _ends_its_step(asset, step)
    return pd.DataFrame(
        {"asset": asset[kept], "step": step[kept], "value": shift[kept].astype(int)}
    )
