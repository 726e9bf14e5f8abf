"""Which lines of the covariates' tables hold, for one kind of asset in one period."""

import graphlib
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dbn.network.inputs.covariate import UPSTREAM, Covariate, Levels, condition_text
from markov.common.arrays import FloatArray, IntArray
from markov.common.faults import Faults

EVERY_ASSET, ONE_CLASS, ONE_ASSET = range(3)


@dataclass(frozen=True)
class Line:
    """A `Covariate` with its row, how narrowly it applies, and its first and last step."""

    covariate: Covariate
    row: int
    scope: int
    begin: int
    end: int

    def beats(self, other: "Line") -> bool:
        """The narrower scope wins, then the period within the other's, then the fuller `given`."""
        if self.scope != other.scope:
            return self.scope > other.scope
        if (self.begin, self.end) != (other.begin, other.end):
            return self.begin >= other.begin and self.end <= other.end
        return self.covariate.given.keys() > other.covariate.given.keys()


@dataclass(frozen=True, eq=False)
class Conditional:
    """One covariate's table of probabilities, given its parents.

    probabilities: (levels of each parent..., its levels), at their means.
    row: one of its lines. rows: (levels of each parent...) the line that holds in each case.
    """

    parents: tuple[str, ...]
    probabilities: FloatArray
    row: int
    rows: IntArray

    def drawn(self, by_row: Mapping[int, FloatArray]) -> FloatArray:
        """The probabilities with a last axis of draws. by_row: (levels, draws) for some lines."""
        table = self.probabilities[..., None]
        for row, shares in by_row.items():
            if (holds := self.rows == row).any():
                table = np.where(holds[..., None, None], shares, table)
        return table


def resolve(
    lines: Sequence[Line], levels: Levels, whom: str, faults: Faults
) -> dict[str, Conditional]:
    """The table of each covariate that the lines cover."""
    tables = {}
    for name in levels:
        if its_lines := [line for line in lines if line.covariate.name == name]:
            tables[name] = _conditional(its_lines, levels, whom, faults)
    for name, table in tables.items():
        for parent in table.parents:
            if not parent.startswith(UPSTREAM) and parent not in tables:
                what = f"'{name}' depends on '{parent}', which has no probabilities for {whom}."
                faults.error("covariates", [table.row], "given", what, "Add rows that apply.")
    try:
        graphlib.TopologicalSorter({name: t.parents for name, t in tables.items()}).prepare()
    except graphlib.CycleError as cycle:
        loop = cycle.args[1]
        what = f"These covariates depend on each other in a loop: {' -> '.join(loop)}."
        faults.error("covariates", [tables[loop[0]].row], "given", what, "Remove one dependence.")
    return tables


def serving(lines: Sequence[Line], linked: bool) -> list[Line]:
    """The lines for an asset that is `linked` to an upstream, or for one that is not.

    Where a covariate has upstream lines, its others serve only the assets that have no upstream,
    and those that they name.
    """
    if not linked:
        return [line for line in lines if not line.covariate.looks_upstream]
    linking = {line.covariate.name for line in lines if line.covariate.looks_upstream}
    return [
        line
        for line in lines
        if line.covariate.name not in linking
        or line.covariate.looks_upstream
        or line.scope == ONE_ASSET
    ]


def _conditional(lines: list[Line], levels: Levels, whom: str, faults: Faults) -> Conditional:
    name = lines[0].covariate.name
    parents = tuple(dict.fromkeys(parent for line in lines for parent in line.covariate.given))
    choices = [levels[parent.removeprefix(UPSTREAM)] for parent in parents]
    winners = [
        _winner(lines, dict(zip(parents, condition, strict=True)), whom, faults)
        for condition in itertools.product(*choices)
    ]
    if any(parent not in _parents_of(winners) for parent in parents):
        return _conditional([*{line.row: line for line in winners}.values()], levels, "", Faults())
    rows = np.array(
        [[line.covariate.shares.means.get(level, 0) for level in levels[name]] for line in winners]
    )
    total = rows.sum(axis=1, keepdims=True)
    probabilities = (rows / np.where(total > 0, total, 1)).reshape(*map(len, choices), -1)
    holding = np.reshape([line.row for line in winners], probabilities.shape[:-1])
    return Conditional(parents, probabilities, winners[0].row, holding)


def _parents_of(lines: Sequence[Line]) -> set[str]:
    return {parent for line in lines for parent in line.covariate.given}


def _winner(lines: list[Line], condition: Mapping[str, str], whom: str, faults: Faults) -> Line:
    fitting = [line for line in lines if line.covariate.given.items() <= condition.items()]
    name = lines[0].covariate.name
    if not fitting:
        what = f"'{name}' has no probabilities given {condition_text(condition)}, for {whom}."
        faults.error("covariates", [lines[0].row], "given", what, "Add the rows for that case.")
        return lines[0]
    best = [line for line in fitting if not any(other.beats(line) for other in fitting)]
    if len(best) > 1:
        faults.error(
            "covariates",
            [line.row for line in best],
            "given",
            f"Several sets of probabilities for {best[0].covariate} hold at once, for {whom}.",
            "Make their conditions or their years distinct.",
        )
    return best[0]
