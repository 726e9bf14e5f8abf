"""Observations as events on the grid of time: covariates seen, inspections and repairs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dbn.network.inputs import columns
from dbn.network.inputs.assets import Forest
from dbn.network.inputs.covariate import RESERVED, Levels
from dbn.network.inputs.faults import MOST_DESCRIBED, Faults
from dbn.network.inputs.network import Network
from dbn.network.inputs.timeline import LOOK_AHEAD, MOST_STEPS, Timeline
from markov.common.arrays import BoolArray, IntArray
from markov.common.messages import suggestion

CONDITION, REPAIR = -2, -3
MOST_EVENTS = 30_000_000


@dataclass(frozen=True, eq=False)
class Records:
    """spans: a row an observation, with its asset, first and last step, variable and value.

    `variable` is a covariate's position, CONDITION or REPAIR; `value` that of a level or state.
    The index holds each one's row, and `year` its exact time. `rows`: how many were given.
    """

    spans: pd.DataFrame
    rows: int

    def events(self, first: int, last: int, faults: Faults) -> pd.DataFrame:
        """One row an observation and step within `first` to `last`, in order of time."""
        begin = np.maximum(self.spans["begin"].to_numpy(), first)
        lengths = np.maximum(np.minimum(self.spans["end"].to_numpy(), last) - begin + 1, 0)
        if lengths.sum() > MOST_EVENTS:
            what = f"The observations cover over {MOST_EVENTS:,} steps of single assets."
            remedy = "Give what holds for a whole class as probabilities of its covariates."
            faults.error("observations", (), None, what, remedy)
            lengths[:] = 0
        span = np.repeat(np.arange(len(lengths)), lengths)
        offset = np.arange(len(span)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        events = self.spans.drop(columns=["begin", "end"]).iloc[span].reset_index(names="row")
        events["step"] = begin[span] + offset
        return events.sort_values(["asset", "step", "year"], kind="stable", ignore_index=True)


def read_records(
    observations: pd.DataFrame | None, network: Network, states: Sequence[str], faults: Faults
) -> Records:
    """Wrong rows are reported and left out. Measurements belong to processes, and are skipped."""
    forest, levels, timeline = network.forest, network.levels, network.timeline
    if observations is None:
        observations = pd.DataFrame(columns=["asset", "year", "variable", "value"])
    columns.require(observations, "observations", "asset", "year", "variable", "value")
    names = columns.text(observations, "variable")
    names = names.map({n: n.casefold() if n.casefold() in RESERVED else n for n in set(names)})
    ours = (names != "measurement").to_numpy()
    asset = np.full(len(names), -1)
    ids = columns.text(observations, "asset")[ours]
    asset[ours] = faults.look_up("observations", "asset", ids, forest.ids, "asset")
    variable, value = _variables(names, columns.text(observations, "value"), levels, states, faults)

    year = np.where(ours, columns.numbers(observations, "year"), np.nan)
    until = np.where(ours, columns.numbers(observations, "until"), np.nan)
    begin = timeline.steps(year, 0, faults, "observations", "year")
    end = timeline.steps(until, begin, faults, "observations", "until")
    faults.each(
        "observations",
        until < year,
        "until",
        lambda row: (f"'until' ({until[row]:g}) is before 'year' ({year[row]:g}).", "Swap them."),
    )
    distant = (begin < -MOST_STEPS) | (begin > timeline.last + LOOK_AHEAD)
    faults.each(
        "observations",
        distant,
        "year",
        lambda row: (
            f"The year {year[row]:g} is far from the results, which run from {timeline.start:g} "
            f"to {timeline.years[-1]:g}.",
            "Correct it, or the setting 'start'.",
        ),
    )
    blank = ours & (np.isnan(year) | (names == "") | (columns.text(observations, "asset") == ""))
    blank |= ours & (columns.text(observations, "value") == "")
    faults.each(
        "observations",
        blank.to_numpy(),
        "value",
        lambda _: ("The observation is incomplete.", "Give its asset, year, variable and value."),
    )
    spans = pd.DataFrame(
        {"asset": asset, "begin": begin, "end": end, "variable": variable, "value": value}
    ).assign(year=year)
    return Records(spans[(asset >= 0) & (value >= 0) & ~np.isnan(year) & ~distant], len(spans))


def _variables(
    names: pd.Series, values: pd.Series, levels: Levels, states: Sequence[str], faults: Faults
) -> tuple[IntArray, IntArray]:
    known = {
        name: (at, f"level of '{name}' called", found)
        for at, (name, found) in enumerate(levels.items())
    }
    known |= {
        "condition": (CONDITION, "state", (*states,)),
        "repair": (REPAIR, "state", (*states,)),
    }
    variable, value = np.full((2, len(names)), -1)
    for name, (code, what, choices) in known.items():
        rows = (names == name).to_numpy()
        if rows.any():
            variable[rows] = code
            value[rows] = faults.look_up(
                "observations", "value", values[rows], pd.Index(choices), what
            )
    faults.each(
        "observations",
        (~names.isin([*known, "measurement", ""])).to_numpy(),
        "variable",
        lambda row: (f"There is no variable '{names[row]}'.", suggestion(names[row], [*known])),
    )
    return variable, value


def one_a_step(
    events: pd.DataFrame, forest: Forest, timeline: Timeline, faults: Faults
) -> pd.DataFrame:
    """Keeps one value for each asset, variable and step: the latest, if their times differ."""
    key = ["asset", "step", "variable"]
    if not events.duplicated(key).any():
        return events
    events = events.drop_duplicates([*key, "value", "year"])
    rivals = events[events.duplicated(key, keep=False)]
    rivals = rivals[rivals.groupby(key)["value"].transform("nunique") > 1]
    # Times count as the same unless they are single times that fell into one step.
    instant = np.where(
        np.abs(rivals["year"] - timeline.year(rivals["step"])) > timeline.step / 2 + 1e-9,
        np.nan,
        rivals["year"],
    )
    rivals = rivals.assign(instant=instant)
    spanning = rivals["instant"].isna().groupby([rivals[k] for k in key]).transform("any")
    clashing: BoolArray = (rivals.duplicated([*key, "instant"], keep=False) | spanning).to_numpy()
    named: set[tuple[int, ...]] = set()
    for (asset, step, _), group in rivals[clashing].groupby(key):
        if len(named) < MOST_DESCRIBED and (rows := tuple(group["row"])) not in named:
            named.add(rows)
            what = (
                f"The observations of '{forest.ids[asset]}' in {timeline.year(step):g} "
                "contradict each other."
            )
            faults.error("observations", rows, "value", what, "Keep the one that is right.")
    if len(rivals) and not clashing.any():
        what = f"{rivals.groupby(key).ngroups:,} steps hold differing observations of one asset."
        remedy = "The latest of each is used; take a smaller step to use them all."
        faults.warn("observations", rivals["row"][:1], "year", what, remedy)
    return events.drop_duplicates(key, keep="last")
