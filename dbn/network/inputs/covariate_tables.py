"""The covariates' tables of every asset in every step, and the kernels that they reduce to.

A *profile* is a set of assets to which the same lines apply, and a *period* a run of steps in
which none begins or ends. A *link* is a joint level of the covariates that a downstream asset
depends on; a *driver* is a joint level of those that the chains depend on.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse

from dbn.network.inputs.assets import Forest
from dbn.network.inputs.covariate import (
    UPSTREAM,
    Covariate,
    Levels,
    check_line,
    condition_text,
    levels_of,
)
from dbn.network.inputs.table_precedence import (
    EVERY_ASSET,
    ONE_ASSET,
    ONE_CLASS,
    Conditional,
    Line,
    resolve,
    serving,
)
from dbn.network.inputs.timeline import FOREVER, Timeline
from dbn.network.kernels.forward_backward import blocks
from markov.chain_family import COVARIATE, Parameter
from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.common.errors import ModelError
from markov.common.faults import Faults

MOST_JOINT_LEVELS = 5_000_000
"""The most joint levels of one asset's covariates, with the upstream ones that they depend on."""

MOST_LINKS = 256


@dataclass(frozen=True, eq=False)
class Tables:
    """The covariates' probabilities for every profile and period.

    table_of: (profiles, periods) positions in `tables`. changes: each later period's start.
    uncertain: by row, the lines with distributions. The tables hold their means.
    """

    levels: Levels
    linking: tuple[str, ...]
    profile_of: IntArray
    changes: IntArray
    table_of: IntArray
    tables: Sequence[dict[str, Conditional]]
    uncertain: Mapping[int, Covariate] = field(default_factory=dict)
    _kernels: dict[object, FloatArray] = field(default_factory=dict, repr=False)

    def period(self, steps: IntArray) -> IntArray:
        return np.searchsorted(self.changes, steps, side="right")

    def size(self, names: Sequence[str]) -> int:
        return math.prod(len(self.levels[name]) for name in names)

    def defines(self, name: str) -> BoolArray:
        """(profiles, periods): where the covariate has a table."""
        return np.array([name in table for table in self.tables])[self.table_of]

    def code(self, covariate: IntArray, level: IntArray) -> IntArray:
        """Observed levels as numbers whose sum stands for all that was seen at once."""
        radices = [1, *(len(levels) + 1 for levels in self.levels.values())]
        return np.cumprod(radices)[covariate] * (level + 1)

    def kernel(self, table: int, code: int, *kept: tuple[str, ...]) -> FloatArray:
        """P(an asset's link, levels of each group in `kept`, what was seen | upstream link).

        Returns (links, links, joint levels of each group...).
        """
        key = table, code, kept
        if key not in self._kernels:
            joint, upstream = self._joint(table, code, {}), self.size(self.linking)
            groups = (self.linking, *kept)
            sizes = [self.size(group) for group in groups]
            cell = np.ravel_multi_index([self._joint_level(group) for group in groups], sizes)
            sums = [np.bincount(cell, row, math.prod(sizes)) for row in joint.reshape(upstream, -1)]
            self._kernels[key] = np.reshape(sums, (upstream, *sizes))
        return self._kernels[key]

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """The uncertain probabilities, in the order of the columns of their percentiles.

        The parts of a sum get their dependence from it, so no correlation may find them by label.
        """
        parameters = []
        for row, line in self.uncertain.items():
            for level, value in line.shares.uncertain.items():
                label = line.labels.get(level, f"{level} in line {row}")
                item = f"{label}, part of a sum" if line.shares.fixed_sum else label
                name = f"chance of {line.name}={level}" + _where(line)
                given = condition_text(line.given)
                parameters.append(
                    Parameter(name, COVARIATE, "probability", value, True, given=given, item=item)
                )
        return tuple(parameters)

    def drawn(self, percentiles: FloatArray) -> dict[int, FloatArray]:
        """By row, the probabilities (levels, draws) at these percentiles (draws, parameters)."""
        by_row, zero = {}, np.zeros(len(percentiles))
        for row, line in self.uncertain.items():
            ours, percentiles = np.hsplit(percentiles, [len(line.shares.uncertain)])
            shares = line.shares.at(ours)
            by_level = np.array([shares.get(level, zero) for level in self.levels[line.name]])
            by_row[row] = by_level / by_level.sum(axis=0)
        return by_row

    def fixed_at(self, drawn: Mapping[int, FloatArray]) -> "Tables":
        """With the first draw of the uncertain probabilities in place of their means."""
        tables = [
            {name: replace(c, probabilities=c.drawn(drawn)[..., 0]) for name, c in table.items()}
            for table in self.tables
        ]
        return replace(self, tables=tables, _kernels={})

    def drawn_parameters(self, percentiles: FloatArray) -> list[FloatArray]:
        """The probability (draws,) of each parameter, once its line is made to sum to 1."""
        by_row = self.drawn(percentiles)
        return [
            by_row[row][self.levels[line.name].index(level)]
            for row, line in self.uncertain.items()
            for level in line.shares.uncertain
        ]

    def drawn_kernels(
        self, table: int, code: int, drivers: tuple[str, ...], drawn: Mapping[int, FloatArray]
    ) -> FloatArray:
        """(draws, links, links, drivers): as `kernel`, for each draw of the probabilities."""
        links, size = self.size(self.linking), self.size(drivers)
        column = self._joint_level(self.linking) * size + self._joint_level(drivers)
        cell = (np.arange(links)[:, None] * links * size + column).ravel()
        summing = sparse.csr_array(
            (np.ones(len(cell)), (cell, np.arange(len(cell)))), (links**2 * size, len(cell))
        )
        kernels = np.empty((next(iter(drawn.values())).shape[1], links**2 * size))
        for block in blocks(len(kernels), len(cell)):
            joint = self._joint(table, code, {row: each[:, block] for row, each in drawn.items()})
            kernels[block] = (summing @ joint.reshape(len(cell), -1)).T
        return kernels.reshape(-1, links, links, size)

    def _joint_level(self, names: Sequence[str]) -> IntArray:
        """For each joint level of all covariates, that of the named ones."""
        shape = [len(levels) for levels in self.levels.values()]
        index = dict(zip(self.levels, np.indices(shape, sparse=True), strict=True))
        level = np.zeros(shape, dtype=np.intp)
        for name in names:
            level = level * len(self.levels[name]) + index[name]
        return level.ravel()

    def _joint(self, table: int, code: int, drawn: Mapping[int, FloatArray]) -> FloatArray:
        """The chances (upstream levels..., the asset's levels..., draws or 1) of what was seen."""
        axes = [*(UPSTREAM + name for name in self.linking), *self.levels]
        shape = [len(self.levels[axis.removeprefix(UPSTREAM)]) for axis in axes]
        index = dict(zip(axes, np.indices(shape, sparse=True), strict=True))
        joint = np.ones((*shape, 1))
        for name, levels in self.levels.items():
            if conditional := self.tables[table].get(name):
                family = (*conditional.parents, name)
                joint = joint * conditional.drawn(drawn)[tuple(index[axis] for axis in family)]
            else:  # Nothing depends on it here, so any distribution serves.
                joint /= len(levels)
            code, seen = divmod(code, len(levels) + 1)
            if seen:
                joint *= index[name][..., None] == seen - 1
        return joint


def read_tables(
    covariates: Sequence[Covariate], forest: Forest, timeline: Timeline, faults: Faults
) -> Tables:
    levels = levels_of(covariates)
    understood = [check_line(line, row, levels, faults) for row, line in enumerate(covariates)]
    lines = _dated_lines(covariates, forest, timeline, faults)
    looked_at = {parent for line in covariates for parent in line.given}
    linking = tuple(name for name in levels if UPSTREAM + name in looked_at)
    edges = {edge for line in lines for edge in (line.begin, line.end + 1)}
    changes = np.array(sorted(edge for edge in edges if abs(edge) < FOREVER), dtype=np.intp)
    profile_of, examples = _profiles(forest, {line.covariate.applies_to for line in lines})
    table_of = np.zeros((len(examples), len(changes) + 1), dtype=np.intp)
    resolved: list[dict[str, Conditional]] = [{}]
    uncertain = {row: line for row, line in enumerate(covariates) if line.shares.uncertain}
    tables = Tables(levels, linking, profile_of, changes, table_of, resolved, uncertain)
    if _within_limits(tables, faults) and all(understood) and len(lines) == len(covariates):
        by_target: dict[str, list[Line]] = {}
        for line in lines:
            by_target.setdefault(line.covariate.applies_to, []).append(line)
        idle = {line.row for line in lines if line.scope != EVERY_ASSET}
        for profile, asset in enumerate(examples):
            targets = dict.fromkeys(["", forest.classes[forest.class_of[asset]], forest.ids[asset]])
            applying = [line for target in targets for line in by_target.get(target, [])]
            sets, period_set = _holding(applying, changes)
            table_of[profile] = len(resolved) + period_set
            linked, whom = forest.upstream[asset] >= 0, f"the asset '{forest.ids[asset]}'"
            sets = [serving(holding, linked) for holding in sets]
            resolved += [resolve(holding, levels, whom, faults) for holding in sets]
            idle.difference_update(line.row for holding in sets for line in holding)
        _warn_of_idle([(row, covariates[row]) for row in sorted(idle)], faults)
        _check_links(tables, forest, faults)
    return tables


def _where(line: Covariate) -> str:
    """What tells a line from others with the same condition."""
    parts = {"for": line.applies_to, "from": line.year, "until": line.until}
    texts = {word: f"{each:g}" if isinstance(each, float) else each for word, each in parts.items()}
    return "".join(f" {word} {text}" for word, text in texts.items() if text)


def _dated_lines(
    covariates: Sequence[Covariate], forest: Forest, timeline: Timeline, faults: Faults
) -> list[Line]:
    times = np.array([(line.year, line.until) for line in covariates], dtype=float)
    year, until = times.reshape(-1, 2).T
    begin = timeline.steps(year, -FOREVER, faults, "covariates", "year")
    end = timeline.steps(until, FOREVER, faults, "covariates", "until")
    name_of = pd.factorize(np.array([line.name for line in covariates], dtype=object))[0]
    begin = timeline.from_start_of_year(begin, year, until, name_of)
    lines = []
    for row, covariate in enumerate(covariates):
        target = covariate.applies_to
        try:
            scope = (ONE_CLASS if forest.is_class(target) else ONE_ASSET) if target else EVERY_ASSET
        except ModelError as error:
            faults.error("covariates", [row], "applies_to", error.what, error.remedy)
        else:
            lines.append(Line(covariate, row, scope, int(begin[row]), int(end[row])))
    return _prolonged(lines, forest, timeline.last)


def _prolonged(lines: list[Line], forest: Forest, horizon: int) -> list[Line]:
    """Lifetimes run past the horizon, so the last table stays if nothing takes over from it."""
    ends: dict[tuple[str, bool, str], int] = {}
    for line in lines:
        key = line.covariate.name, line.covariate.looks_upstream, line.covariate.applies_to
        ends[key] = max(ends.get(key, line.end), line.end)

    def is_final(line: Line) -> bool:
        covariate, targets = line.covariate, ["", line.covariate.applies_to]
        if line.scope == ONE_ASSET:
            targets.append(forest.classes[forest.class_of[forest.ids.get_loc(targets[1])]])
        keys = [(covariate.name, covariate.looks_upstream, target) for target in targets]
        return horizon <= line.end == max(ends.get(key, line.end) for key in keys)

    return [replace(line, end=FOREVER) if is_final(line) else line for line in lines]


def _profiles(forest: Forest, targets: set[str]) -> tuple[IntArray, IntArray]:
    """Each asset's profile, and the first asset of each profile."""
    named = np.where(forest.ids.isin(targets - {""}), np.arange(1, len(forest) + 1), 0)
    key = (named * len(forest.classes) + forest.class_of) * 2 + (forest.upstream >= 0)
    _, examples, profile_of = np.unique(key, return_index=True, return_inverse=True)
    return profile_of, examples


def _holding(lines: list[Line], changes: IntArray) -> tuple[list[list[Line]], IntArray]:
    """The distinct sets of lines that hold together, and each period's set."""
    sets: dict[tuple[int, ...], int] = {}
    period_set = [
        sets.setdefault(
            tuple(at for at, line in enumerate(lines) if line.begin <= step <= line.end), len(sets)
        )
        for step in [-FOREVER, *changes.tolist()]
    ]
    return [[lines[at] for at in holding] for holding in sets], np.array(period_set)


def _warn_of_idle(lines: Sequence[tuple[int, Covariate]], faults: Faults) -> None:
    """Warns of lines, given with their rows, that name a class or an asset and yet serve none."""
    for row, line in lines:
        what = f"The probabilities of {line} for '{line.applies_to}' are not used"
        if line.looks_upstream:
            what, remedy = f"{what}: it has no upstream.", "Fill in 'upstream' in the assets."
        else:
            what = f"{what}: with an upstream, its assets take the rows given an upstream level."
            remedy = "Give these rows for each upstream level, or apply them to single assets."
        faults.warn("covariates", [row], "applies_to", what, remedy)


def _within_limits(tables: Tables, faults: Faults) -> bool:
    links = tables.size(tables.linking)
    joint = links * tables.size([*tables.levels])
    if joint > MOST_JOINT_LEVELS or links > MOST_LINKS:
        what = (
            f"The covariates have {joint:,} joint levels, and those that link assets {links:,}; "
            f"the limits are {MOST_JOINT_LEVELS:,} and {MOST_LINKS}."
        )
        faults.error("covariates", (), None, what, "Merge levels, or leave out covariates.")
    return joint <= MOST_JOINT_LEVELS and links <= MOST_LINKS


def _check_links(tables: Tables, forest: Forest, faults: Faults) -> None:
    below = np.flatnonzero(forest.upstream >= 0)
    if below.size and tables.levels and not tables.linking:
        what = "Assets have an upstream, but no covariate is given an upstream level."
        remedy = (
            "They are taken as independent; write 'upstream.NAME=LEVEL' in 'given' to link them."
        )
        faults.warn("assets", below[:1], "upstream", what, remedy)
    pairs = pd.DataFrame(tables.profile_of[np.column_stack([below, forest.upstream[below]])])
    for at, lower, upper in pairs.drop_duplicates().itertuples():
        asset = forest.ids[forest.upstream[below[at]]]
        for table, above in set(zip(tables.table_of[lower], tables.table_of[upper], strict=True)):
            for conditional, name in product(tables.tables[table].values(), tables.linking):
                if UPSTREAM + name in conditional.parents and name not in tables.tables[above]:
                    what = f"'{name}' has no probabilities for the upstream asset '{asset}'."
                    remedy = f"Add rows for '{name}' that are not given an upstream level."
                    faults.error("covariates", [conditional.row], "given", what, remedy)
