"""The report on values that contradict each other, and on draws that had to be changed."""

import warnings
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from lifecurve.plots.chains import asked_and_achieved
from lifecurve.results import Block, Figure, Method, Results, Section, Table, Text
from lifecurve.sections.chain_tables import for_the_eye, move_names, stacked
from markov import ModelWarning, UncertainChain
from markov.analysis.consistency import agreement
from markov.assembly import rates as assembly
from markov.common.arrays import FloatArray
from markov.passage_fit import NOTABLE_MISFIT

# Two values for one move disagree if their times are this factor apart; or the lesser factor, if
# their uncertainty leaves a p-value below the last.
FAR_APART, APART, UNLIKELY = 2.0, 1.1, 0.1
# A smaller share of changed draws is listed without a warning.
NOTABLE_SHARE = 0.01
MOST_ROWS = 12

_REMEDIES = {
    assembly.RAISED: "Shorten the step, or set the clock to continuous.",
    assembly.POSITIVE: "Put the item on a log scale.",
    assembly.BOUNDED: "Give the item a lower and an upper bound.",
    assembly.SOLVED: "The overall value does not fit those of the levels: elicit the missing one.",
    assembly.SCALED: "Check the proportions out of that state, or shorten the step.",
}


def describe(chains: Mapping[str, UncertainChain], prior: Mapping[str, FloatArray]) -> Results:
    """The checks on the values as they were stated, before any inspection."""
    compared = stacked({name: agreement(chain, prior[name]) for name, chain in chains.items()})
    adjustments = stacked({name: chain.adjustments(prior[name]) for name, chain in chains.items()})
    counts = compared["overruled_by"] == ""
    passages = compared[counts].drop(columns=["overruled_by", "p_value"])
    factor = _factor(compared)
    disagrees = (factor >= FAR_APART) | ((factor >= APART) & (compared["p_value"] < UNLIKELY))
    consistency = compared.assign(disagrees=disagrees)[~counts]
    blocks = [*_misfit(passages), *_consistency(consistency), *_adjustments(adjustments)]
    tables = {"passage_times": passages, "consistency": consistency, "adjustments": adjustments}
    methods = {}
    if (adjustments["adjustment"] == assembly.NEAREST).any():
        error = float(np.log(_factor(passages).max()))
        methods["passage_times"] = Method(
            "Mean times that fit no chain are replaced by the valid chain with the least squared "
            f"error in their logarithms. At the medians, the largest such error is {error:.2g}.",
            exact=False,
            error=error,
        )
    return Results(
        tables={name: table for name, table in tables.items() if len(table)},
        sections=[Section("Checks on the transition values", blocks)] if blocks else [],
        methods=methods,
    )


def _factor(rows: pd.DataFrame) -> pd.Series:
    """How many times longer the one time is than the other."""
    return np.maximum(rows["ratio"], 1 / rows["ratio"])


def _worst_first(rows: pd.DataFrame) -> pd.DataFrame:
    ordered = rows.loc[_factor(rows).sort_values(ascending=False, kind="stable").index]
    return ordered.assign(name=move_names(ordered))


def _misfit(passages: pd.DataFrame) -> Iterator[Block]:
    off = passages[_factor(passages) > 1 + NOTABLE_MISFIT]
    if off.empty:
        return
    worst = _worst_first(off).iloc[0]
    verdict = (
        f"The transition values contradict each other, so the nearest valid chain is used. It "
        f"misses {len(off)} of {len(passages)} medians, and most of all that for {worst['name']}: "
        f"{worst['asked_time']:.3g} years asked, {worst['achieved_time']:.3g} achieved."
    )
    warnings.warn(f"{verdict} See passage_times.csv, and ask again.", ModelWarning, stacklevel=2)
    yield Text(verdict, verdict=True)
    reading = "The mean times that were asked for, and those of the nearest valid chain."
    yield from _figure("passage_times", reading, off, ("Asked", "Achieved"))
    headers = {"asked_time": "Years asked", "achieved_time": "Years achieved", "ratio": "Ratio"}
    caption = "Asked against achieved mean times, the largest misfit first"
    yield Table(for_the_eye(_worst_first(off), headers), caption, {"Ratio": ".2f"}, MOST_ROWS)


def _consistency(rows: pd.DataFrame) -> Iterator[Block]:
    if rows.empty:
        return
    ordered = _worst_first(rows)
    clashes = ordered[ordered["disagrees"]]
    worst = (clashes if len(clashes) else ordered).iloc[0]
    gap = (
        f"The widest gap is for {worst['name']}: the {worst['kind'].replace('_', ' ')} that is set "
        f"aside comes to {worst['asked_time']:.3g} years, against the {worst['achieved_time']:.3g} "
        "in use."
    )
    verdict = f"The values that were given for the same move agree. {gap}"
    if len(clashes):
        verdict = (
            f"Values that were given for the same move disagree in {len(clashes)} of {len(rows)} "
            f"cases. {gap}"
        )
        warnings.warn(f"{verdict} See consistency.csv, and ask again.", ModelWarning, stacklevel=2)
    yield Text(verdict, verdict=True)
    yield Text(
        "Where a move has more values than it needs, a mean time counts before a proportion, and "
        "values given each level before an overall one. The others serve as a check."
    )
    reading = (
        "Each value that is set aside beside the one in use, both as mean times at their medians. "
        "A long line marks a question to ask again."
    )
    yield from _figure("consistency", reading, rows, ("Set aside", "In use"))
    if len(clashes):
        headers = {
            "asked": "Stated",
            "achieved": "Implied",
            "asked_time": "Stated, as years",
            "achieved_time": "Years in use",
            "p_value": "p-value",
        }
        caption = (
            "The values that disagree and what the chain in use implies for them, in the terms of "
            f"the question and as mean times. A factor {FAR_APART:g} counts whatever the p-value."
        )
        shown = for_the_eye(clashes.drop(columns="item"), headers)
        yield Table(shown, caption, {"p-value": ".2f"}, MOST_ROWS)


def _figure(name: str, reading: str, rows: pd.DataFrame, names: tuple[str, str]) -> Iterator[Block]:
    finite = np.isfinite(rows[["asked_time", "achieved_time"]]).all(axis=1)
    shown = _worst_first(rows[finite]).head(MOST_ROWS)
    if len(shown):
        draw = partial(asked_and_achieved, shown, names)
        size = (9.0, 0.95 + 0.24 * len(shown))
        yield Figure(name, reading, lambda canvas: draw(canvas.subplots()), size)


def _adjustments(rows: pd.DataFrame) -> Iterator[Block]:
    if rows.empty:
        return
    ordered = rows.sort_values("share", ascending=False, kind="stable")
    for what, remedy in _REMEDIES.items():
        least = 0 if what == assembly.SOLVED else NOTABLE_SHARE
        alike = ordered[(ordered["adjustment"] == what) & (ordered["share"] >= least)]
        if len(alike):
            others = f", and for {len(alike) - 1} more in adjustments.csv" * (len(alike) > 1)
            warnings.warn(
                f"{what.capitalize()} in {100 * alike['share'].iloc[0]:.3g}% of the draws for "
                f"{move_names(alike)[0]}{others}. {remedy}",
                ModelWarning,
                stacklevel=2,
            )
    yield Text(
        "Some draws from the stated distributions fit no chain, and are changed as little as it "
        "takes. The larger their share, the less the results say what the experts said."
    )
    shown = ordered.drop(columns="item")
    headers = {"adjustment": "Change", "share": "Share of draws"}
    caption = "Draws that were changed"
    yield Table(for_the_eye(shown, headers), caption, {"Share of draws": ".2%"}, MOST_ROWS)
