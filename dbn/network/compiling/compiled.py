"""The trees of a network: which of them inspections couple, and what an exact answer costs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from dbn.network.compiling.batches import Piece, chunks, cut
from dbn.network.compiling.like_assets import first_alike
from dbn.network.compiling.situations import Situations
from dbn.network.compiling.step_matrices import StepMatrices
from dbn.network.compiling.variants import Variants
from dbn.network.inputs.class_chains import Classes
from dbn.network.inputs.evidence import Evidence
from dbn.network.inputs.network import Network
from dbn.network.inputs.timeline import NEVER
from dbn.network.kernels.tree_sweep import roots_and_depths
from markov.analysis.dependence import Percentiles
from markov.common.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class CompiledModel:
    """All that inference works from. Arrays have an entry an asset, about its whole tree.

    like: the first asset whose forecast must be the same as this one's, from the start on.
    like_throughout: the first one whose past is the same as well.
    """

    network: Network
    classes: Classes
    evidence: Evidence
    variants: Variants
    step_matrices: StepMatrices
    roots: IntArray
    like: IntArray
    like_throughout: IntArray

    @classmethod
    def of(cls, variants: Variants) -> Self:
        network, classes, evidence = variants.network, variants.classes, variants.evidence
        roots = roots_and_depths(network.upstream)[0]
        compared = network, evidence, variants.traits, np.bincount(roots)[roots] > 1
        like = throughout = first_alike(*compared, evidence.born)
        if (evidence.known_at > evidence.born).any():
            like = first_alike(*compared, evidence.known_at)
        distinct = throughout == np.arange(len(like))
        matrices = StepMatrices(classes, variants.tables(np.flatnonzero(distinct)))
        model = cls(network, classes, evidence, variants, matrices, roots, like, throughout)
        if not any(family.shared for family in classes.chains.values()):
            return model
        situations = Situations.of(network, classes.drivers, [*model.pieces(distinct)], throughout)
        return replace(model, step_matrices=replace(matrices, situations=situations))

    def for_the_past(self) -> Self:
        """With only those assets taken as alike whose whole histories are."""
        return replace(self, like=self.like_throughout)

    def for_learning(self) -> Self:
        """As `for_the_past`, with only the variants that the inspections' likelihood needs."""
        past = self.for_the_past()
        if not self.variants.vary.any():
            return past
        variants = replace(self.variants, until=int(self.last_inspected.max()))
        tables = variants.tables(np.flatnonzero(past.distinct))
        matrices = replace(self.step_matrices, tables=tables)
        return replace(past, variants=variants, step_matrices=matrices)

    @property
    def is_managed(self) -> bool:
        return self.variants.is_managed

    @cached_property
    def copies(self) -> IntArray:
        """How many assets each one stands for; 0 where another stands for it."""
        return np.bincount(self.like, minlength=len(self.like))

    @cached_property
    def copies_size(self) -> FloatArray:
        """The size of those together."""
        return np.bincount(self.like, self.network.sizes, len(self.like)).astype(float, copy=False)

    @cached_property
    def distinct(self) -> BoolArray:
        """Whether an asset is the first of those that are alike."""
        return self.copies > 0

    def matrices(self, percentiles: Percentiles, draws: int) -> list[FloatArray]:
        """(D, K, H, H) for each class. A class without percentiles is taken at its medians."""
        return self.step_matrices.of(percentiles, draws)

    def widest(self) -> list[FloatArray]:
        """(K, H, H) for each class: matrices that allow whatever a draw may allow."""
        levels = np.array([[0.001], [0.5], [0.999]])
        spread = {n: np.tile(levels, len(f.parameters)) for n, f in self.classes.uncertain.items()}
        return [matrices.mean(axis=0) for matrices in self.matrices(spread, len(levels))]

    def offsets(self, assets: IntArray, steps: IntArray) -> IntArray:
        """(n, T) the first of the matrices that each asset moves by in each of a run of steps."""
        class_of = self.network.forest.class_of[assets]
        offsets = np.zeros((len(assets), len(steps)), dtype=np.int32)
        drivers = self.network.tables.size(self.classes.drivers)
        situations, families = self.step_matrices.situations, [*self.classes.chains.values()]
        for number, table in enumerate(self.step_matrices.tables):
            if len(table.keys) > 1 and (ours := class_of == number).any():
                keys = self.variants.keys(number, assets[ours], steps)
                offsets[ours] = np.searchsorted(table.keys, keys)
            if situations and families[number].shared:
                ours = class_of == number
                offsets[ours] *= len(situations)
                offsets[ours] += situations.of_assets(assets[ours], steps)
        return offsets * drivers

    @cached_property
    def sizes(self) -> IntArray:
        return np.bincount(self.roots)[self.roots]

    @cached_property
    def last_inspected(self) -> IntArray:
        """The step of the last inspection, or NEVER."""
        asset, step = (self.evidence.inspections[name].to_numpy() for name in ("asset", "step"))
        by_asset = np.full(len(self.roots), NEVER, step.dtype)
        last = np.full(len(self.roots), NEVER)
        np.maximum.at(by_asset, asset, step)
        np.maximum.at(last, self.roots, by_asset)
        return last[self.roots]

    @cached_property
    def informed(self) -> BoolArray:
        """Whether an inspection says something about the covariates."""
        is_inspected = np.zeros(len(self.roots), dtype=bool)
        is_inspected[self.evidence.inspections["asset"]] = True
        is_driven = self.classes.driven[self.network.forest.class_of]
        return self.holding(np.flatnonzero(is_inspected & is_driven))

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
        tables, states = self.network.tables, self.classes.space.size
        weight = max(tables.size(tables.linking) ** 2 * states / 36, 0.5)
        return float(states) ** np.minimum(size, 100) * steps * weight

    def piece(self, members: IntArray, *, step_by_step: bool = False) -> Piece:
        """With `step_by_step`, inspections can be passed on to the covariates."""
        until = int(self.last_inspected[members].max()) if step_by_step else None
        return self.cut(members, until)

    def cut(self, members: IntArray, step_by_step: int | None) -> Piece:
        """The piece in which each step up to `step_by_step` is a period of its own."""
        drivers, sound = self.classes.drivers, self.classes.space.sound
        return cut(self.network, self.evidence, drivers, members, step_by_step, self.offsets, sound)

    def pieces(self, among: BoolArray, *, step_by_step: bool = False) -> Iterator[Piece]:
        """The marked trees, many to a piece."""
        for members in chunks(np.flatnonzero(among), self.roots, self.steps):
            yield self.piece(members, step_by_step=step_by_step)

    def each(self, among: BoolArray) -> Iterator[Piece]:
        """The marked trees, one to a piece."""
        for root in np.unique(self.roots[among]):
            yield self.piece(np.flatnonzero(self.roots == root))
