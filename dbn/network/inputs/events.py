"""Each asset's birth, inspections and repairs in the order in which they happen, a step at a time.

Within a step the order is: the birth, the inspections, the repair.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dbn.network.inputs.assets import UNKNOWN
from dbn.network.inputs.network import Network
from dbn.network.inputs.observations import CONDITION, Records, one_a_step, ordered, selected
from dbn.network.inputs.timeline import LOOK_AHEAD, NEVER
from markov.common.arrays import BoolArray, IntArray
from markov.common.faults import Faults

NEW, FIRST_RECORD, INSPECTED, REPAIRED = range(4)
"""The kinds of event. An asset begins as NEW, or else with its first record or repair."""


@dataclass(frozen=True, eq=False)
class Events:
    """The observations on the grid of time, checked against each other but not against the chains.

    born: each asset's first step.
    summed_until: each asset's last step with a record that the chains sum up, or NEVER.
    sightings: of covariates, with the columns row, asset, step, variable and value.
    history: row, asset, step, kind, value (a state) and time (in years), in the order of events.
        The row of a birth is -1.
    last: the final step that is computed. All later steps are like it.
    present: for each class, the step after which its rates may drift. It is that of its last
        inspection, or else of `fitted_until`, or else the start.
    is_fitted: whether the chains were fitted to records, which then keep their dates.
    """

    born: IntArray
    summed_until: IntArray
    sightings: pd.DataFrame
    history: pd.DataFrame
    last: int
    present: IntArray
    is_fitted: bool


def order_events(
    network: Network,
    records: Records,
    assumed: Records | None,
    is_sure: BoolArray,
    fitted_until: float | None,
    faults: Faults,
) -> Events:
    """`assumed` records replace the others where both speak of one variable, asset and step.

    is_sure: (assets,) whether an inspection shows the true state.
    """
    timeline = network.timeline
    if fitted_until is not None:
        records = _undisputed(records, is_sure, fitted_until, faults)
    summed_until = _summed_until(len(network.forest), records.spans, fitted_until)
    built = np.where(summed_until == NEVER, network.forest.built, UNKNOWN)
    born = _births(built, records.spans)
    spans = pd.concat([records.spans, assumed.spans]) if assumed else records.spans
    last = _last_step(network, spans, born)
    first = int(min(born.min(initial=0), spans["begin"].to_numpy().min(initial=0)))
    if born.size and born.min() > timeline.last:
        what = f"No asset exists between {timeline.start:g} and {timeline.years[-1]:g}."
        faults.error("assets", (), "built", what, "Set 'start' to the first year of the results.")

    events = _distinct(records.events(timeline, first, last, faults), network, is_sure, faults)
    if assumed:
        extra = _distinct(assumed.events(timeline, first, last, faults), network, is_sure, faults)
        extra = extra[(extra["variable"] >= 0) | (extra["step"] >= born[extra["asset"]])]
        key = ["asset", "step", "variable"]
        replaced = pd.MultiIndex.from_frame(events[key]).isin(pd.MultiIndex.from_frame(extra[key]))
        events = pd.concat([events[~replaced], extra])
    is_sighting = events["variable"].to_numpy() >= 0
    conditions = _after_birth(selected(events, ~is_sighting), born, network, faults)
    history = _history(conditions, built, born)
    _warn_of_reordering(history, faults)
    present = _present(network, records.spans, fitted_until)
    return Events(
        born, summed_until, events[is_sighting], history, last, present, fitted_until is not None
    )


def _present(network: Network, spans: pd.DataFrame, fitted_until: float | None) -> IntArray:
    forest, timeline = network.forest, network.timeline
    latest = np.full(len(forest.classes), NEVER, dtype=np.int32)
    steps = np.where(spans["variable"] == CONDITION, spans["begin"], NEVER)
    np.maximum.at(latest, forest.class_of[spans["asset"]], steps)
    fitted = 0 if fitted_until is None else round((fitted_until - timeline.start) / timeline.step)
    return np.where(latest == NEVER, fitted, latest)


def _is_summed(spans: pd.DataFrame, fitted_until: float) -> BoolArray:
    # A year that was rounded in one cell and not in another must not make a record new.
    return ((spans["variable"] < 0) & (spans["year"] <= fitted_until + 1e-4)).to_numpy()


def _undisputed(
    records: Records, is_sure: BoolArray, fitted_until: float, faults: Faults
) -> Records:
    """Without the fitted inspections that differ at one time, which the fit has left out too."""
    spans = records.spans
    is_fitted = _is_summed(spans, fitted_until) & (spans["variable"] == CONDITION).to_numpy()
    visits = ordered(selected(spans, is_fitted & is_sure[spans["asset"]]), "asset", "year")
    is_same = (np.diff(visits["asset"]) == 0) & (np.diff(visits["year"]) == 0)
    if not (differs := is_same & (np.diff(visits["value"]) != 0)).any():
        return records
    visit = np.cumsum(np.append(False, ~is_same))
    rows = visits.index[np.isin(visit, visit[1:][differs])]
    what = (
        f"{len(rows):,} inspections contradict another of the same asset and time. As in the fit, "
        "they are left out."
    )
    faults.warn("observations", rows[:2], "value", what, "Keep the ones that are right.")
    return Records(spans.drop(rows), records.rows)


def _summed_until(assets: int, spans: pd.DataFrame, fitted_until: float | None) -> IntArray:
    steps = np.full(assets, NEVER, dtype=np.int32)
    if fitted_until is not None:
        is_summed = _is_summed(spans, fitted_until)
        np.maximum.at(steps, spans["asset"].to_numpy(), np.where(is_summed, spans["begin"], NEVER))
    return steps.astype(np.intp)


def _births(built: IntArray, spans: pd.DataFrame) -> IntArray:
    """Without a year of building: the first record of the condition, or else the start."""
    asset, begin, variable = (spans[name].to_numpy() for name in ("asset", "begin", "variable"))
    first = np.full(len(built), -UNKNOWN, dtype=begin.dtype)
    np.minimum.at(first, asset, np.where(variable < 0, begin, -UNKNOWN))
    inspected = np.zeros(len(built), dtype=bool)
    inspected[asset[variable == CONDITION]] = True
    return np.where(built != UNKNOWN, built, np.where(inspected, first, np.minimum(first, 0)))


def _last_step(network: Network, spans: pd.DataFrame, born: IntArray) -> int:
    horizon = network.timeline.last
    changes = np.concatenate(
        [spans["begin"].unique(), spans["end"].unique(), network.tables.changes]
    )
    latest = changes[changes <= horizon + LOOK_AHEAD].max(initial=horizon)
    return int(max(latest, born.max(initial=0))) + 1


def _distinct(
    events: pd.DataFrame, network: Network, is_sure: BoolArray, faults: Faults
) -> pd.DataFrame:
    """Inspections that can err may differ within a step; all else has one value a step."""
    fallible = (events["variable"].to_numpy() == CONDITION) & ~is_sure[events["asset"]]
    if not fallible.any():
        return one_a_step(events, network.forest, network.timeline, faults)
    repeated = events[fallible].drop_duplicates(["asset", "step", "year", "value"])
    single = one_a_step(events[~fallible], network.forest, network.timeline, faults)
    return pd.concat([single, repeated])


def _after_birth(
    events: pd.DataFrame, born: IntArray, network: Network, faults: Faults
) -> pd.DataFrame:
    """Reports the records from before an asset was built, and leaves out all of that asset's."""
    misdated = events[events["step"] < born[events["asset"]]].drop_duplicates("row")
    if misdated.empty:
        return events
    counts = misdated["asset"].value_counts()
    asset_of = misdated.drop_duplicates("asset").set_index("row")["asset"]

    def describe(row: int) -> tuple[str, str]:
        asset = asset_of[row]
        records = f"{counts[asset]:,} records" if counts[asset] > 1 else "a record"
        return (
            f"'{network.forest.ids[asset]}' has {records} from before it was built, in "
            f"{network.timeline.year(born[asset]):g}.",
            "Correct this year or 'built', or clear 'built' to start from the first record.",
        )

    faults.each("observations", asset_of.index.to_numpy(), "year", describe)
    return events[~events["asset"].isin(asset_of)]


def _history(events: pd.DataFrame, built: IntArray, born: IntArray) -> pd.DataFrame:
    kind = np.where(events["variable"] == CONDITION, np.int8(INSPECTED), np.int8(REPAIRED))
    history = events[["row", "asset", "step", "value", "time"]].assign(kind=kind)
    history = ordered(history, "asset", "step", "kind", "time", "value")
    columns = {name: history[name].to_numpy() for name in history}
    asset, step, kind = columns["asset"], columns["step"], columns["kind"].copy()
    firsts = np.flatnonzero(np.diff(asset, prepend=-1))
    opens = firsts[(built[asset[firsts]] == UNKNOWN) & (step[firsts] == born[asset[firsts]])]
    kind[opens[kind[opens] == INSPECTED]] = FIRST_RECORD
    columns["kind"] = kind
    if len(new := np.setdiff1d(np.arange(len(born)), asset[opens], assume_unique=True)):
        births: dict[str, ArrayLike] = {"row": -1, "asset": new, "step": born[new], "value": 0}
        places = np.searchsorted(asset, new)
        for name, value in (births | {"time": np.nan, "kind": NEW}).items():
            columns[name] = np.insert(columns[name], places, value)
    return pd.DataFrame(columns, copy=False)


def _warn_of_reordering(history: pd.DataFrame, faults: Faults) -> None:
    """Within a step the inspection comes first, whatever the dates say."""
    repairs = history[history["kind"] == REPAIRED]
    if repairs.empty:
        return
    pairs = history[history["kind"].isin([FIRST_RECORD, INSPECTED])].merge(
        repairs, on=["asset", "step"], suffixes=("", "_of_repair")
    )
    if len(rows := pairs["row"][pairs["time"] > pairs["time_of_repair"]].unique()):
        what = (
            f"{len(rows):,} of the inspections follow a repair within one step, and are taken to "
            "show the state before it."
        )
        remedy = "Delete those that only confirm the repair, or take a smaller step."
        faults.warn("observations", rows[:1], "year", what, remedy)
