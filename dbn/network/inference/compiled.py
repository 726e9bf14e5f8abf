"""The trees of a network: which of them inspections couple, and what an exact answer costs."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dbn.network.inference.batches import Piece, chunks, cut
from dbn.network.inputs.class_chains import Classes
from dbn.network.inputs.evidence import Evidence
from dbn.network.inputs.network import Network
from dbn.network.kernels.tree_sweep import roots_and_depths
from markov.common.arrays import BoolArray, FloatArray, IntArray

NEVER = -(10**9)


@dataclass(frozen=True, eq=False)
class CompiledModel:
    """All that inference works from. Arrays have an entry an asset, about its whole tree."""

    network: Network
    classes: Classes
    evidence: Evidence

    @cached_property
    def roots(self) -> IntArray:
        return roots_and_depths(self.network.upstream)[0]

    @cached_property
    def sizes(self) -> IntArray:
        return np.bincount(self.roots)[self.roots]

    @cached_property
    def last_inspected(self) -> IntArray:
        """The step of the last inspection, or NEVER."""
        last, found = np.full(len(self.roots), NEVER), self.evidence.inspections
        np.maximum.at(last, self.roots[found["asset"].to_numpy()], found["step"].to_numpy())
        return last[self.roots]

    @cached_property
    def informed(self) -> BoolArray:
        """Whether an inspection says something about the covariates."""
        asset = self.evidence.inspections["asset"].to_numpy()
        return self.holding(asset[self.classes.driven[self.network.forest.class_of[asset]]])

    @cached_property
    def coupled(self) -> BoolArray:
        """Whether an inspection says something about other assets."""
        return self.informed & (self.sizes > 1)

    @property
    def steps(self) -> int:
        """From the first birth to the last step that is computed."""
        return self.evidence.last + 1 - min(int(self.evidence.born.min()), 0)

    def holding(self, assets: IntArray) -> BoolArray:
        """Whether the tree holds one of these assets."""
        marked = np.zeros(len(self.roots), dtype=bool)
        marked[self.roots[assets]] = True
        return marked[self.roots]

    def nearest(self, asset: int, count: int) -> dict[int, int]:
        """The asset and its nearest linked ones, up to `count` in all, each with its distance."""
        upstream, queue, distances = self.network.upstream, [int(asset)], {int(asset): 0}
        for one in queue:
            below = np.flatnonzero(upstream == one)[:count].tolist()
            for neighbour in [int(upstream[one]), *below]:
                if neighbour >= 0 and neighbour not in distances and len(queue) < count:
                    distances[neighbour] = distances[one] + 1
                    queue.append(neighbour)
        return distances

    @cached_property
    def inspected_steps(self) -> IntArray:
        """The number of steps from the first birth, or the start, to the last inspection."""
        first = np.zeros(len(self.roots), dtype=np.intp)
        np.minimum.at(first, self.roots, self.evidence.born)
        return np.maximum(self.last_inspected - first[self.roots] + 1, 1)

    def joint_costs(self) -> FloatArray:
        """For each asset, its part of the work of one draw through its tree's joint."""
        return self.joint_cost(self.sizes, self.inspected_steps)

    def joint_cost(self, size: IntArray | int, steps: IntArray | int) -> FloatArray:
        """One asset's part of the work in a joint, in units of one with 4 states and 3 links."""
        tables, states = self.network.tables, len(self.classes.states)
        weight = max(tables.size(tables.linking) ** 2 * states / 36, 0.5)
        return float(states) ** np.minimum(size, 100) * steps * weight

    def piece(self, members: IntArray, *, own_years: bool = False) -> Piece:
        """With `own_years`, inspections can be passed on to the covariates."""
        until = int(self.last_inspected[members].max()) if own_years else None
        return cut(self.network, self.evidence, self.classes.drivers, members, until)

    def pieces(self, among: BoolArray, *, own_years: bool = False) -> Iterator[Piece]:
        """The marked trees, many to a piece."""
        for members in chunks(np.flatnonzero(among), self.roots, self.steps):
            yield self.piece(members, own_years=own_years)

    def each(self, among: BoolArray) -> Iterator[Piece]:
        """The marked trees, one to a piece."""
        for root in np.unique(self.roots[among]):
            yield self.piece(np.flatnonzero(self.roots == root))
