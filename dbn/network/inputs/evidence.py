"""What the records say about each asset: when it began, what was seen, and where it restarted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path

from dbn.network.inputs.assets import UNKNOWN
from dbn.network.inputs.faults import MOST_DESCRIBED, Faults
from dbn.network.inputs.network import Network
from dbn.network.inputs.observations import CONDITION, REPAIR, Records, one_a_step
from dbn.network.inputs.timeline import LOOK_AHEAD
from markov.common.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Evidence:
    """Events by asset and step, each with the `row` of its observation.

    born: each asset's first step. since: the step from which its lifetime counts.
    sightings: the `variable` and `value` of a covariate.
    inspections: the recorded state as `value`.
    restarts: `value` picks the row of `starts` that the state is set to; births are among them.
    emission: (states, states) the chance of each record given the true state.
    last: the final step that is computed. All later steps are like it.
    """

    born: IntArray
    since: IntArray
    sightings: pd.DataFrame
    inspections: pd.DataFrame
    restarts: pd.DataFrame
    emission: FloatArray
    starts: FloatArray
    last: int

    @property
    def is_certain(self) -> bool:
        """Whether an inspection shows the true state."""
        return bool(np.array_equal(self.emission, np.eye(len(self.emission))))

    @property
    def first_seen_worst(self) -> BoolArray:
        """The assets whose lifetime counts from a first record that shows the worst state."""
        asset, step, value = (self.restarts[name].to_numpy() for name in ("asset", "step", "value"))
        found = np.zeros(len(self.born), dtype=bool)
        found[asset[(value == len(self.starts) - 1) & (step == self.since[asset])]] = True
        return found

    def only(self, rows: Sequence[int]) -> "Evidence":
        """With the sightings and inspections of other observations left out."""
        return replace(
            self,
            sightings=self.sightings[self.sightings["row"].isin(rows)],
            inspections=self.inspections[self.inspections["row"].isin(rows)],
        )


@dataclass(frozen=True, eq=False)
class Moves:
    """possible: (classes, states, states) direct moves. continuous: (classes,) their clocks."""

    states: Sequence[str]
    possible: BoolArray
    continuous: BoolArray

    def fewest_steps(self) -> FloatArray:
        """(classes, states, states), infinite where a state cannot be reached."""
        moves = np.array([shortest_path(moves, unweighted=True) for moves in self.possible])
        leap = self.continuous[:, None, None] & np.isfinite(moves)
        return np.where(leap, np.minimum(moves, 1), moves)


def gather(
    network: Network,
    records: Records,
    assumed: Records | None,
    moves: Moves,
    emission: FloatArray,
    faults: Faults,
) -> Evidence:
    """`assumed` records replace the others where both speak of one variable, asset and step."""
    forest, timeline = network.forest, network.timeline
    spans = pd.concat([records.spans, *([assumed.spans] if assumed else [])])
    born = _births(forest.built, records.spans)
    last = _last_step(network, spans, born)
    first = min(int(born.min(initial=0)), int(spans["begin"].min()) if len(spans) else 0)
    certain = np.array_equal(emission, np.eye(len(emission)))

    events = _distinct(records.events(first, last, faults), network, certain, faults)
    if assumed:
        extra = _distinct(assumed.events(first, last, faults), network, certain, faults)
        extra = extra[(extra["variable"] >= 0) | (extra["step"] >= born[extra["asset"]])]
        key = ["asset", "step", "variable"]
        replaced = pd.MultiIndex.from_frame(events[key]).isin(pd.MultiIndex.from_frame(extra[key]))
        events = pd.concat([events[~replaced], extra])
    sightings = events[events["variable"] >= 0]
    history = _history(events[events["variable"] < 0], born, network, len(emission), faults)
    if certain:
        history = _follow(history, network, moves, faults)
    restarts = history[history["variable"] == REPAIR].drop_duplicates(
        ["asset", "step"], keep="last"
    )
    since = born.copy()
    renewed = restarts[restarts["step"] <= 0]
    np.maximum.at(since, renewed["asset"].to_numpy(), renewed["step"].to_numpy())
    if born.size and born.min() > timeline.last:
        what = f"No asset exists between {timeline.start:g} and {timeline.years[-1]:g}."
        faults.error("assets", (), "built", what, "Set 'start' to the first year of the results.")
    recorded = emission.sum(axis=0)[:, None]
    starts = np.vstack([np.eye(len(emission)), emission.T / np.where(recorded > 0, recorded, 1)])
    inspections = _after_birth(history, born, network, starts @ emission, faults)
    return Evidence(born, since, sightings, inspections, restarts, emission, starts, last)


def _births(built: IntArray, spans: pd.DataFrame) -> IntArray:
    """Without a year of building: the first record of the condition, or else the start."""
    known = spans[spans["variable"] < 0]
    first = np.full(len(built), -UNKNOWN)
    np.minimum.at(first, known["asset"].to_numpy(), known["begin"].to_numpy())
    inspected = np.zeros(len(built), dtype=bool)
    inspected[known["asset"][known["variable"] == CONDITION]] = True
    return np.where(built != UNKNOWN, built, np.where(inspected, first, np.minimum(first, 0)))


def _last_step(network: Network, spans: pd.DataFrame, born: IntArray) -> int:
    horizon = network.timeline.last
    changes = np.concatenate([spans["begin"], spans["end"], network.tables.changes])
    latest = changes[changes <= horizon + LOOK_AHEAD].max(initial=horizon)
    return int(max(latest, born.max(initial=0))) + 1


def _distinct(
    events: pd.DataFrame, network: Network, certain: bool, faults: Faults
) -> pd.DataFrame:
    """Inspections that can err may differ within a step; all else has one value a step."""
    fallible = (events["variable"] == CONDITION) & (not certain)
    repeated = events[fallible].drop_duplicates(["asset", "step", "year", "value"])
    single = one_a_step(events[~fallible], network.forest, network.timeline, faults)
    return pd.concat([single, repeated]) if len(repeated) else single


def _history(
    events: pd.DataFrame, born: IntArray, network: Network, states: int, faults: Faults
) -> pd.DataFrame:
    """Births, inspections and repairs in the order in which they happen. A birth has row -1."""
    forest, timeline = network.forest, network.timeline
    early = events["step"] < born[events["asset"]]
    misdated = events[early].drop_duplicates("row")
    counts = misdated["asset"].value_counts()
    first = misdated.drop_duplicates("asset").set_index("row")["asset"]
    faults.each(
        "observations",
        first.index.to_numpy(),
        "year",
        lambda row: (
            f"'{forest.ids[(asset := first[row])]}' has "
            + (f"{counts[asset]:,} records" if counts[asset] > 1 else "a record")
            + f" from before it was built, in {timeline.year(born[asset]):g}.",
            "Correct this year or 'built', or clear 'built' to start from the first record.",
        ),
    )
    # Their other records would only repeat the fault.
    events = events[~events["asset"].isin(first)]
    events = events.assign(order=lambda e: np.where(e["variable"] == CONDITION, 1, 2))
    events = events.sort_values(["asset", "step", "order", "year"], kind="stable")
    _warn_of_reordering(events, faults)
    # With no year of building, the first record is where the asset starts from.
    opening = (
        ~events["asset"].duplicated()
        & (forest.built[events["asset"]] == UNKNOWN)
        & (events["step"] == born[events["asset"]])
    )
    events.loc[opening & (events["variable"] == CONDITION), "value"] += states
    events.loc[opening, ["variable", "order"]] = REPAIR, 0
    new = np.setdiff1d(np.arange(len(born)), events["asset"][opening], assume_unique=True)
    births = pd.DataFrame(
        {"row": -1, "asset": new, "variable": REPAIR, "value": 0, "step": born[new], "order": 0}
    )
    history = pd.concat([births, events[births.columns]])
    return history.sort_values(["asset", "step", "order"], kind="stable", ignore_index=True)


def _warn_of_reordering(events: pd.DataFrame, faults: Faults) -> None:
    """Within a step the inspection comes first, whatever the dates say."""
    repairs = events[events["variable"] == REPAIR]
    pairs = events[events["variable"] == CONDITION].merge(
        repairs, on=["asset", "step"], suffixes=("", "_of_repair")
    )
    if len(rows := pairs["row"][pairs["year"] > pairs["year_of_repair"]].unique()):
        what = (
            f"{len(rows):,} of the inspections follow a repair within one step, and are taken to "
            "show the state before it."
        )
        remedy = "Delete those that only confirm the repair, or take a smaller step."
        faults.warn("observations", rows[:1], "year", what, remedy)


def _after_birth(
    history: pd.DataFrame, born: IntArray, network: Network, expected: FloatArray, faults: Faults
) -> pd.DataFrame:
    """The inspections that follow a move. expected: the chance of each record after a start."""
    inspections = history[history["variable"] == CONDITION]
    is_later = inspections["step"] > born[inspections["asset"]]
    at_birth = inspections[~is_later].set_index("row")
    start = history.drop_duplicates("asset")["value"].to_numpy()[at_birth["asset"]]
    wrong = at_birth[expected[start, at_birth["value"]] == 0]
    reported = {row for fault in faults.errors for row in fault.rows}
    faults.each(
        "observations",
        np.setdiff1d(wrong.index, list(reported)).astype(np.intp),
        "value",
        lambda row: (
            f"'{network.forest.ids[wrong['asset'][row]]}' cannot have this record when new.",
            "Correct the record or the year of building.",
        ),
    )
    return inspections[is_later]


def _follow(history: pd.DataFrame, network: Network, moves: Moves, faults: Faults) -> pd.DataFrame:
    """Checks each inspection against the state before it, and restarts at unrecorded repairs."""
    forest, timeline, names = network.forest, network.timeline, moves.states
    asset, step, row = (history[column].to_numpy() for column in ("asset", "step", "row"))
    state = history["value"].to_numpy() % len(names)
    after = np.flatnonzero(history["variable"] == CONDITION)
    before = after - 1
    needed = moves.fewest_steps()[forest.class_of[asset[after]], state[before], state[after]]
    repaired = np.isinf(needed) & (state[after] < state[before])
    if repaired.any():
        what = (
            f"{repaired.sum():,} of the records show a better state than the one before, which "
            "the chain does not allow. Each is taken as an unrecorded repair."
        )
        remedy = "Record the repairs, or give a 'misclassification' if inspectors can err."
        faults.warn("observations", row[after[repaired]][:1], "value", what, remedy)
    too_fast = (needed > step[after] - step[before]) & ~repaired
    for at, steps in list(zip(after[too_fast], needed[too_fast], strict=True))[:MOST_DESCRIBED]:
        what = (
            f"'{forest.ids[asset[at]]}' cannot go from '{names[state[at - 1]]}' in "
            f"{timeline.year(step[at - 1]):g} to '{names[state[at]]}' in "
            f"{timeline.year(step[at]):g}"
        )
        if np.isinf(steps):
            what, remedy = f"{what}: no moves lead there.", "Correct the record, or add the move."
        elif step[at] == step[at - 1]:
            what, remedy = f"{what}, within no time.", "Correct the record or the year of building."
        else:
            what = f"{what}: that takes {steps:g} steps on the discrete clock."
            remedy = "Set 'clock' to 'continuous', which allows such jumps, or correct the record."
        rows = [r for r in (row[at], row[at - 1]) if r >= 0]
        faults.error("observations", rows, "value", what, remedy)
    history.loc[after[repaired], "variable"] = REPAIR
    return history
