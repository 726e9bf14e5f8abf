"""A network cut into pieces of whole trees, each laid out as arrays over its steps."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dbn.network.inputs.evidence import Evidence
from dbn.network.inputs.network import Network
from dbn.network.kernels.forward_backward import NOTHING, Histories
from dbn.network.kernels.tree_sweep import TreeOrder
from markov.common.arrays import BoolArray, FloatArray, IntArray

ASSET_STEPS = 3_000_000
"""About how much one piece holds, unless a single tree is larger."""


@dataclass(frozen=True, eq=False)
class Piece:
    """Whole trees of assets in the order of `layout`, over the steps from `first`.

    Steps with the same tables, observed levels and matrices form one of Y periods, which is
    computed once.

    kernels: (K, U, U, G), one for each (table, code) in `keys`. kernel_of: (n, Y).
    sighted: whether the level of any covariate was observed.
    coupled: how many leading steps are each a period, since inspections bear on their covariates.
    histories: lacks the drivers, which depend on the pass over space.
    """

    layout: TreeOrder
    class_of: IntArray
    first: int
    keys: Sequence[tuple[int, int]]
    kernels: FloatArray
    kernel_of: IntArray
    sighted: bool
    coupled: int
    histories: Histories

    def __len__(self) -> int:
        return len(self.layout)

    @property
    def inspected(self) -> BoolArray:
        return (self.histories.seen != NOTHING).any(axis=1)

    @property
    def last_seen(self) -> IntArray:
        """(n,) the place among the steps of each asset's last inspection; -1 without one."""
        steps = np.arange(self.histories.seen.shape[1])
        return np.where(self.histories.seen != NOTHING, steps, -1).max(axis=1)

    @cached_property
    def events(self) -> tuple[IntArray, FloatArray]:
        """What follows a step's move, the inspection and then the restart, as one matrix.

        Returns (n, T) which of the matrices (events, H, H) it is. The first is the identity.
        """
        histories = self.histories
        kinds = len(histories.starts) + 1
        codes = (histories.seen.astype(np.intp) - NOTHING) * kinds + histories.restart - NOTHING
        is_used = np.bincount(codes.ravel()) > 0
        is_used[0] = True
        seen, restart = np.add(np.divmod(np.flatnonzero(is_used), kinds), NOTHING)
        likelihood, start = histories.likelihoods[seen, :, None], histories.starts[restart, None]
        after = np.where((restart == NOTHING)[:, None, None], np.eye(start.shape[-1]), start)
        return (np.cumsum(is_used) - 1)[codes], likelihood * after

    def by_class(self, among: BoolArray | None = None) -> Iterator[tuple[int, IntArray]]:
        """Each class with the positions of its assets."""
        positions = np.arange(len(self)) if among is None else np.flatnonzero(among)
        classes = self.class_of[positions]
        for one in np.flatnonzero(np.bincount(classes)).tolist():
            yield one, positions[classes == one]


def chunks(assets: IntArray, roots: IntArray, steps: int, most: int = 10**9) -> list[IntArray]:
    """The assets, which make up whole trees, in sorted groups that split no tree.

    most: about how many assets a group may have, even if more would fit.
    """
    size = min(max(ASSET_STEPS // steps, 1), most)
    if len(assets) <= size:
        return [assets] if len(assets) else []
    ordered = assets[np.argsort(roots[assets], kind="stable")]
    cuts = np.unique(np.searchsorted(roots[ordered], roots[ordered[size::size]]))
    return [np.sort(group) for group in np.split(ordered, cuts[cuts > 0])]


def cut(
    network: Network,
    evidence: Evidence,
    drivers: tuple[str, ...],
    members: IntArray,
    step_by_step: int | None,
    offsets: Callable[[IntArray, IntArray], IntArray],
    sound: int,
) -> Piece:
    """The piece with the sorted `members`. Each step up to `step_by_step` is a period of its own.

    offsets: gives those of some assets in some steps. sound: as in `Histories`.
    """
    layout = TreeOrder.of(members, network.upstream)
    position = np.full(len(network.forest), -1)
    position[layout.members] = np.arange(len(layout))
    is_member = position >= 0
    first = min(int(evidence.born[members].min()), 0)
    steps = np.arange(first, evidence.last + 1)

    def within(events: pd.DataFrame, *columns: str) -> list[IntArray]:
        rows = np.flatnonzero(is_member[events["asset"].to_numpy()])
        rows = rows[events["step"].to_numpy()[rows] >= first]
        asset, step, *others = (
            events[name].to_numpy()[rows].astype(np.intp) for name in ("asset", "step", *columns)
        )
        return [position[asset], step - first, *others]

    coupled = 0 if step_by_step is None else max(step_by_step - first + 1, 0)
    asset, step, variable, level = within(evidence.sightings, "variable", "value")
    code = network.tables.code(variable, level)
    offset = offsets(layout.members, steps)
    table_periods = network.tables.period(steps).tolist()
    marks = zip(table_periods, map(np.ndarray.tobytes, offset.T), strict=True)
    period_of, examples = _periods([*marks], asset, step, code, coupled)
    shown = step == examples[period_of[step]]
    sightings = asset[shown], period_of[step[shown]], code[shown]
    keys, kernel_of = _kernel_keys(network, layout, steps[examples], *sightings)
    kernels = np.array([network.tables.kernel(table, code, drivers) for table, code in keys])

    restart = np.full((len(layout), len(steps)), NOTHING, dtype=np.int16)
    asset, step, value = within(evidence.restarts, "value")
    restart[asset, step] = value
    asset, step, value = within(evidence.inspections, "likelihood")
    seen, likelihoods = _seen(restart.shape, asset, step, value, evidence.likelihoods)
    since = evidence.since[layout.members] - first
    none = np.empty((len(layout), 0, 0))  # The drivers come from the pass over space.
    starts, offset = evidence.starts, offset[:, examples]
    histories = Histories(none, period_of, seen, restart, since, likelihoods, starts, offset, sound)
    class_of = network.forest.class_of[layout.members]
    return Piece(
        layout, class_of, first, keys, kernels, kernel_of, bool(code.size), coupled, histories
    )


def _periods(
    marks: Sequence[Hashable], asset: IntArray, step: IntArray, code: IntArray, coupled: int
) -> tuple[IntArray, IntArray]:
    """Each step's period, and the first step of each. Steps with equal marks may share one."""
    order = np.lexsort((code, asset, step))
    seen = np.column_stack([asset, code])[order]
    bounds = np.searchsorted(step[order], np.arange(len(marks) + 1)).tolist()
    periods: dict[object, int] = {}
    period_of = np.array(
        [
            periods.setdefault(
                at if at < coupled else (one, seen[bounds[at] : bounds[at + 1]].tobytes()),
                len(periods),
            )
            for at, one in enumerate(marks)
        ]
    )
    return period_of, np.unique(period_of, return_index=True)[1]


def _kernel_keys(
    network: Network,
    layout: TreeOrder,
    steps: IntArray,
    asset: IntArray,
    period: IntArray,
    code: IntArray,
) -> tuple[list[tuple[int, int]], IntArray]:
    """The distinct pairs of a table and what was seen, and which of them is each asset's."""
    tables = network.tables
    profiles, profile_of = np.unique(tables.profile_of[layout.members], return_inverse=True)
    used, position = np.unique(
        tables.table_of[np.ix_(profiles, tables.period(steps))], return_inverse=True
    )
    kernel_of = position.reshape(len(profiles), -1).astype(np.int32)[profile_of]
    keys = [(table, 0) for table in used.tolist()]
    if code.size:
        cells, cell_of = np.unique(asset * len(steps) + period, return_inverse=True)
        codes = np.zeros(len(cells), dtype=np.intp)
        np.add.at(codes, cell_of, code)
        pairs, pair_of = np.unique(codes * len(used) + kernel_of.flat[cells], return_inverse=True)
        kernel_of.flat[cells] = len(keys) + pair_of
        keys += [(int(used[pair % len(used)]), pair // len(used)) for pair in pairs.tolist()]
    return keys, kernel_of


def _seen(
    shape: tuple[int, ...], asset: IntArray, step: IntArray, row: IntArray, likelihoods: FloatArray
) -> tuple[IntArray, FloatArray]:
    """Inspections as rows of a table of likelihoods. Several in one step get a row together."""
    seen = np.full(shape, NOTHING, dtype=np.int16)
    seen[asset, step] = row
    rows = [likelihoods]
    if np.count_nonzero(seen != NOTHING) < len(row):
        cells, cell_of = np.unique(asset * shape[1] + step, return_inverse=True)
        counts = np.zeros((len(cells), len(likelihoods)), dtype=np.int16)
        np.add.at(counts, (cell_of, row), 1)
        is_mixed = counts.sum(axis=1) > 1
        mixes, mix_of = np.unique(counts[is_mixed], axis=0, return_inverse=True)
        seen.flat[cells[is_mixed]] = len(likelihoods) + mix_of.ravel()
        rows.append(np.prod(likelihoods ** mixes[..., None], axis=1))
    return seen, np.vstack([*rows, np.ones(likelihoods.shape[1])])
