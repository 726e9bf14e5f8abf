"""Observations as events on the grid of time: covariates seen, inspections and repairs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dbn.network.inputs import columns
from dbn.network.inputs.assets import Forest
from dbn.network.inputs.covariate import RESERVED, Levels
from dbn.network.inputs.network import Network
from dbn.network.inputs.timeline import LOOK_AHEAD, MOST_STEPS, Timeline
from markov.common.arrays import BoolArray, IntArray
from markov.common.faults import MOST_DESCRIBED, Faults
from markov.common.messages import as_text, suggestion

CONDITION, REPAIR = -2, -3
MOST_EVENTS = 30_000_000


@dataclass(frozen=True, eq=False)
class Records:
    """The sound observations, each over its run of steps.

    spans: a row an observation, with its asset, first and last step, variable and value.
    `variable` is a covariate's position, CONDITION or REPAIR; `value` that of a level or state.
    The index holds each one's row, and `year` its exact time. `rows`: how many were given.
    """

    spans: pd.DataFrame
    rows: int

    def events(self, timeline: Timeline, first: int, last: int, faults: Faults) -> pd.DataFrame:
        """One row an observation and step within `first` to `last`, in order of time."""
        begin, end = self.spans["begin"].to_numpy(), self.spans["end"].to_numpy()
        events = self.spans.drop(columns="end").rename(columns={"begin": "step"})
        events = events.reset_index(names="row").astype({"row": np.int32})
        events["time"] = events["year"]
        if (end != begin).any() or not first <= begin.min(initial=0) <= end.max(initial=0) <= last:
            is_span, begin = end > begin, np.maximum(begin, first)
            lengths = np.maximum(np.minimum(end, last) - begin + 1, 0)
            if lengths.sum() > MOST_EVENTS:
                what = f"The observations cover over {MOST_EVENTS:,} steps of single assets."
                remedy = "Give what holds for a whole class as probabilities of its covariates."
                faults.error("observations", (), None, what, remedy)
                lengths[:] = 0
            span = np.repeat(np.arange(len(lengths)), lengths)
            step = np.arange(len(span)) + (begin - np.cumsum(lengths) + lengths)[span]
            events = events.iloc[span].reset_index(drop=True).assign(step=step.astype(np.int32))
            events["time"] = np.where(is_span[span], timeline.year(step), events["year"])
        return ordered(events, "asset", "step", "year")


def ordered(table: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """The rows by these columns. Records mostly come in order, and are then not copied."""
    columns = [table[key].to_numpy() for key in keys]
    is_tied = np.ones(max(len(table) - 1, 0), dtype=bool)
    for column in columns:
        if (is_tied & (column[1:] < column[:-1])).any():
            return table.iloc[np.lexsort(columns[::-1])]
        is_tied &= column[1:] == column[:-1]
    return table


def selected(table: pd.DataFrame, rows: BoolArray) -> pd.DataFrame:
    """The marked rows, without a copy if all are marked."""
    return table if rows.all() else table[rows]


def read_records(
    observations: pd.DataFrame | None,
    network: Network,
    states: Sequence[str],
    dated: BoolArray,
    faults: Faults,
) -> Records:
    """The sound rows; wrong ones are reported. Measurements are for processes, and are skipped.

    dated: (classes,) whose inspections and repairs keep their time between two steps.
    """
    forest, timeline = network.forest, network.timeline
    if observations is None:
        observations = pd.DataFrame(columns=["asset", "year", "variable", "value"])
    columns.require(observations, "observations", "asset", "year", "variable", "value")
    ids, names, values = (columns.coded(observations, c) for c in ("asset", "variable", "value"))
    used = np.array([name.casefold() != "measurement" for name in names[1]], dtype=bool)[names[0]]
    is_blank = np.any([np.asarray(texts == "")[codes] for codes, texts in (ids, names, values)], 0)
    asset = faults.look_up("observations", "asset", ids, forest.ids, "asset", used)
    variable, value = _variables(names, values, network.levels, states, faults)
    del ids, names, values

    year = np.where(used, columns.years(observations, "year"), np.nan)
    until = np.where(used, columns.years(observations, "until"), np.nan)
    keeps_time = (variable < 0) & ~(until > year) & dated[forest.class_of][asset]
    begin = timeline.steps(year, 0, faults, "observations", "year", keeps_time)
    end = timeline.steps(until, begin, faults, "observations", "until", keeps_time)
    if (seen := variable >= 0).any():
        series = asset[seen].astype(np.intp) * len(network.levels) + variable[seen]
        begin[seen] = timeline.from_start_of_year(begin[seen], year[seen], until[seen], series)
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
    faults.each(
        "observations",
        used & (is_blank | np.isnan(year)),
        "value",
        lambda _: ("The observation is incomplete.", "Give its asset, year, variable and value."),
    )
    numbers = {"asset": asset, "begin": begin, "end": end, "variable": variable, "value": value}
    narrow = {name: column.astype(np.int32, copy=False) for name, column in numbers.items()}
    spans = pd.DataFrame({**narrow, "year": year}, copy=False)
    is_sound = (asset >= 0) & (value >= 0) & ~np.isnan(year) & ~distant
    return Records(selected(spans, is_sound), len(spans))


def _variables(
    names: tuple[IntArray, pd.Index],
    values: tuple[IntArray, pd.Index],
    levels: Levels,
    states: Sequence[str],
    faults: Faults,
) -> tuple[IntArray, IntArray]:
    """Each row's variable and value, from those columns as `columns.coded` gives them."""
    known = {
        as_text(name): (at, f"level of '{name}' called", [*map(as_text, choices)])
        for at, (name, choices) in enumerate(levels.items())
    }
    known |= {"condition": (CONDITION, "state", [*states]), "repair": (REPAIR, "state", [*states])}
    codes, texts = names[0], [n.casefold() if n.casefold() in RESERVED else n for n in names[1]]
    variable, value = np.full((2, len(codes)), -1, dtype=np.int32)
    for name, (code, what, choices) in known.items():
        if name in texts:
            rows = np.array([text == name for text in texts])[codes]
            places = faults.look_up("observations", "value", values, pd.Index(choices), what, rows)
            np.copyto(variable, code, where=rows)
            np.copyto(value, places, where=rows)
    is_strange = np.array([text not in (*known, "measurement", "") for text in texts], dtype=bool)
    faults.each(
        "observations",
        is_strange[codes],
        "variable",
        lambda row: (
            f"There is no variable '{texts[codes[row]]}'.",
            suggestion(texts[codes[row]], [*known]),
        ),
    )
    return variable, value


def one_a_step(
    events: pd.DataFrame, forest: Forest, timeline: Timeline, faults: Faults
) -> pd.DataFrame:
    """Keeps one value for each asset, variable and step: the latest, if their times differ.

    events: ordered by asset and step.
    """
    key = ["asset", "step", "variable"]
    shares_a_step = (np.diff(events["asset"]) == 0) & (np.diff(events["step"]) == 0)
    if not (shares_a_step.any() and events.duplicated(key).any()):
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
