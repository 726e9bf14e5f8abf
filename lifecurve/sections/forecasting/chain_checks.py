"""The report on values that contradict each other, and on draws that had to be changed."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from lifecurve.plots.chains import asked_and_achieved
from lifecurve.results import Block, Graphs, Method, Results, Section, Table, Text
from lifecurve.sections.forecasting.chain_tables import for_the_eye
from markov.analysis.value_checks import FAR_APART, ValueChecks, worst_first

MOST_ROWS = 12


def describe(checks: ValueChecks) -> Results:
    blocks = [*_misfit(checks), *_consistency(checks), *_adjustments(checks.adjustments)]
    methods = {}
    if (error := checks.misfit_error) is not None:
        methods["passage_times"] = Method(
            "Mean times that fit no chain are replaced by the valid chain with the least squared "
            f"error in their logarithms. At the medians, the largest such error is {error:.2g}.",
            exact=False,
            error=error,
        )
    return Results(
        tables={name: table for name, table in vars(checks).items() if len(table)},
        sections=[Section("Checks on the transition values", blocks)] if blocks else [],
        methods=methods,
    )


def _misfit(checks: ValueChecks) -> Iterator[Block]:
    if (misfits := checks.misfits).empty:
        return
    yield Text(checks.misfit_verdict, verdict=True)
    reading = "The mean times that were asked for, and those of the nearest valid chain."
    yield from _figure("passage_times", reading, misfits, ("Asked", "Achieved"))
    headers = {"asked_time": "Years asked", "achieved_time": "Years achieved", "ratio": "Ratio"}
    caption = "Asked against achieved mean times, the largest misfit first"
    yield Table(for_the_eye(misfits, headers), caption, {"Ratio": ".2f"}, MOST_ROWS)


def _consistency(checks: ValueChecks) -> Iterator[Block]:
    rows, clashes = checks.consistency, checks.clashes
    if rows.empty:
        return
    yield Text(checks.consistency_verdict, verdict=True)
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
    shown = worst_first(rows[finite]).head(MOST_ROWS)
    if len(shown):
        yield Graphs.single(name, reading, partial(asked_and_achieved, shown, names))


def _adjustments(rows: pd.DataFrame) -> Iterator[Block]:
    if rows.empty:
        return
    ordered = rows.sort_values("share", ascending=False, kind="stable")
    yield Text(
        "Some draws from the stated distributions fit no chain, and are changed as little as it "
        "takes. The larger their share, the less the results say what the experts said."
    )
    shown = ordered.drop(columns="item")
    headers = {"adjustment": "Change", "share": "Share of draws"}
    caption = "Draws that were changed"
    yield Table(for_the_eye(shown, headers), caption, {"Share of draws": ".2%"}, MOST_ROWS)
