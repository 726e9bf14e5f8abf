"""The `covariates` sheet: the probabilities of what acts on the assets."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from dbn.network import Covariate
from dbn.network.inputs.covariate import ROUNDING, UPSTREAM
from markov.common.arrays import FloatArray
from markov.common.uncertain import Uncertain, at_percentile
from questionnaires.sheets.copula import ARCS, VARIABLES
from questionnaires.sheets.network.readings import count_levels
from questionnaires.sheets.values.given import Levels, read_given
from questionnaires.sheets.values.uncertain import Elicited, read_values
from questionnaires.study import Study
from questionnaires.tables.schema import Column, Sheet
from questionnaires.tables.table import Table

LARGE_MISS = 0.1
"""Medians need not add up, but they seldom miss a sum of 1 by more than this."""

COVARIATES = Sheet(
    "covariates",
    "What acts on the assets, such as traffic and load: how likely each level is in one step.",
    (
        Column("covariate", "Its name.", required=True),
        Column("level", "One of its levels.", required=True),
        Column("probability", "The level's chance. Blank: from 'item', or counted in 'readings'."),
        Column("given", "A condition, such as traffic=high or upstream.traffic=high."),
        Column("applies_to", "A class or an asset. Blank: all. The most specific rows win."),
        Column("year", "The first year in which this holds. Blank: always."),
        Column("until", "The last year in which this holds. Blank: for good."),
        Column("item", "An elicited item that gives the probability.", refers_to="items"),
        Column("out_of", "For an item: what stands for certainty, such as 100. Default 1."),
    ),
)


def read_covariates(
    study: Study, elicited: Elicited, targets: Sequence[str]
) -> tuple[list[Covariate], list[int]]:
    """A line for each covariate and condition, and the first row of each.

    targets: the classes and the assets, to which rows may apply.
    Wrong probabilities are reported and taken as even, so that the rest can still be checked.
    """
    table, defined = _spelt_alike(study.table(COVARIATES))
    names, levels = table.text("covariate"), table.text("level")
    targets = table.spelt_as("applies_to", targets)
    conditions = read_given(table, defined)
    years = table.years("year")
    untils = table.years("until")
    for row in np.flatnonzero(~np.isnan(years) & ~table.filled("until"))[:1].tolist():
        what = f"With no 'until', rows hold from their 'year' on: here from {years[row]:g}."
        table.warn(row, "until", what, "For that year alone, repeat it under 'until'.")
    is_unread = table.filled("given") & ~np.array([*map(bool, conditions)], dtype=bool)
    groups: dict[object, list[int]] = {}
    for row, given in enumerate(conditions):
        if names[row] and levels[row] and not is_unread[row]:
            key = names[row], frozenset(given.items()), targets[row], f"{years[row]}-{untils[row]}"
            groups.setdefault(key, []).append(row)
    lines = []
    for rows in groups.values():
        first, of_line = rows[0], table.take(rows)
        errors, named = study.problems.count, of_line.ids("level")
        chances = _probabilities(study, of_line, elicited, conditions[first], defined)
        if study.problems.count > errors or not np.isfinite(chances).all():
            named = [*dict.fromkeys(named)]
            chances = np.full(len(named), 1 / len(named))
        year, until = (None if math.isnan(when[first]) else when[first] for when in (years, untils))
        by_level = dict(zip(named, chances.tolist(), strict=True))
        line = Covariate(names[first], by_level, conditions[first], targets[first], year, until)
        is_sound = study.problems.count == errors and elicited.maker is not None
        if is_sound and of_line.filled("item").any():
            line = _with_uncertainty(study, of_line, elicited, line)
        lines.append(line)
    return lines, [rows[0] for rows in groups.values()]


def _spelt_alike(table: Table) -> tuple[Table, Levels]:
    """The table with one spelling of each name, and the levels of all that `given` may name."""
    names = np.array(table.spelt_alike("covariate"), dtype=object)
    levels = np.full(len(table), "", dtype=object)
    defined = {}
    for name in filter(None, dict.fromkeys(names)):
        rows = names == name
        levels[rows] = table.take(rows).spelt_alike("level")
        defined[name] = defined[UPSTREAM + name] = [*filter(None, dict.fromkeys(levels[rows]))]
    return table.with_text("covariate", [*names]).with_text("level", [*levels]), defined


def _probabilities(
    study: Study, rows: Table, elicited: Elicited, given: Mapping[str, str], defined: Levels
) -> FloatArray:
    """The probabilities of one line's levels; NaN where they cannot be had."""
    chances = rows.numbers("probability", minimum=0, maximum=1)
    is_typed, is_asked = rows.filled("probability"), rows.filled("item")
    blank = np.flatnonzero(~is_typed & ~is_asked).tolist()
    for row in np.flatnonzero(is_typed & is_asked).tolist():
        rows.error(row, "item", "This row has both a probability and an item.", "Clear one.")
    if len(blank) == len(rows):
        name, levels = rows.text("covariate")[0], [*dict.fromkeys(rows.text("level"))]
        counted = count_levels(study, name, levels, given, defined)
        if counted is not None:
            return counted
    if len(blank) > is_asked.any():
        remedy = "Fill it in, name an 'item', or leave all levels blank and give 'readings'."
        rows.error(blank[0], "probability", "The 'probability' is blank.", remedy)
    elif is_asked.any():
        chances[is_asked] = _medians(rows.take(is_asked), elicited)
        _complete(rows, chances, is_asked, blank, study.settings.format)
    return chances


def _medians(rows: Table, elicited: Elicited) -> FloatArray:
    values = read_values(rows, elicited)
    medians = [math.nan if value is None else at_percentile(value, 0.5) for value in values]
    shares = np.array(medians) / rows.numbers("out_of", 1, positive=True)
    for row in np.flatnonzero((shares < 0) | (shares > 1)).tolist():
        what = f"The item's median makes a probability of {shares[row]:.3g}."
        rows.error(row, "out_of", what, "If it is a percentage, put 100 under 'out_of'.")
    return shares


def _complete(
    rows: Table, chances: FloatArray, asked: np.ndarray, blank: Sequence[int], study_format: int
) -> None:
    """A blank level takes the rest. Otherwise the medians are scaled to fill what is left."""
    total = float(np.nansum(chances))
    if blank and total <= 1:
        chances[blank] = 1 - total
        return
    chances[blank] = 0
    room, medians = 1 - chances[~asked].sum(), chances[asked].sum()
    if room > 0 and medians > 0:
        chances[asked] *= room / medians
        if abs(total - 1) > ROUNDING:
            what = f"With the experts' medians these probabilities sum to {total:.3g}."
            if study_format == 1:
                rows.warn(0, "item", what, "The medians were scaled to make it 1.")
            elif abs(total - 1) > LARGE_MISS:
                remedy = "Each draw is made to sum to 1. Check 'out_of', or ask the experts again."
                rows.warn(0, "item", what, remedy)


def _with_uncertainty(study: Study, rows: Table, elicited: Elicited, line: Covariate) -> Covariate:
    """The line with the items' distributions in place of their medians, from format 2 on."""
    is_asked = rows.filled("item")
    if study.settings.format == 1:
        what = (
            "Elicited probabilities enter by their medians, so the ranges leave out their spread."
        )
        first = int(study.table(COVARIATES).filled("item").argmax())
        study.table(COVARIATES).warn(first, "item", what, "To carry it, set 'format' to 2.")
        return line
    asked, levels = rows.take(is_asked), np.array([*line.probabilities], dtype=object)
    values, wholes = read_values(asked, elicited), asked.numbers("out_of", 1, positive=True)
    blank = levels[~is_asked & ~rows.filled("probability")]
    stated = dict(line.probabilities) | dict.fromkeys(blank)
    for level, value, whole in zip(levels[is_asked], values, wholes.tolist(), strict=True):
        stated[level] = _Share(cast(Uncertain, value), whole)
    items = asked.spelt_as("item", [*elicited.items])
    labels = dict(zip(levels[is_asked], items, strict=True))
    line = replace(line, probabilities=stated, labels=labels)
    if line.shares.fixed_sum and len(items) == 1:
        what = "The other levels have fixed probabilities, which leave this item nothing to decide."
        asked.warn(0, "item", what, "Leave one level blank, to take the rest.")
    elif line.shares.fixed_sum and _on_arcs(study, items):
        what = "These items are drawn to sum to 1, so their arcs have no effect on the curves."
        asked.warn(0, "item", what, "To use the arcs, leave one level blank, to take the rest.")
    return line


def _on_arcs(study: Study, items: Sequence[str]) -> bool:
    arcs = study.table(ARCS)
    named = [*arcs.text("parent"), *arcs.text("child"), *study.table(VARIABLES).text("item")]
    return len(arcs) > 0 and not set(items).isdisjoint(named)


@dataclass(frozen=True)
class _Share:
    """An item that was asked out of some whole, such as 100, as a share of 1."""

    item: Uncertain
    whole: float

    def ppf(self, q: Any, /) -> Any:
        return self.item.ppf(q) / self.whole

    def cdf(self, x: Any, /) -> Any:
        return self.item.cdf(np.multiply(x, self.whole))
