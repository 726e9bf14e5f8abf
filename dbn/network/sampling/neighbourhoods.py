"""The parts of a large network in which inspections say most about their neighbours."""

import numpy as np
import pandas as pd

from dbn.network.compiling.compiled import CompiledModel
from dbn.network.kernels.tree_sweep import TreeOrder
from markov.common.arrays import BoolArray, FloatArray

FEWEST_IN_A_PART = 12


def telling_parts(
    compiled: CompiledModel, among: BoolArray, costs: FloatArray, room: float
) -> tuple[BoolArray, float]:
    """The marked assets if their costs fit the room, and else the surroundings of a few.

    Those are where assets have worn fastest, taken from each class in turn. Also returns how many
    times as many inspections lie within an asset's reach in the whole network as in these parts.
    """
    if costs[among].sum() <= room:
        return among, 1.0
    asset, step, record = compiled.evidence.inspections[["asset", "step", "value"]].to_numpy().T
    ages = np.maximum(step - compiled.evidence.born[asset], 1)
    pace = np.bincount(asset, (record + 0.5) / ages, len(among)).astype(float)
    inspected = (pace > 0).astype(float)
    reach = _within_reach(compiled, among, inspected).max()
    size = int(max(FEWEST_IN_A_PART, 5 * reach * among.sum() / inspected[among].sum()))

    ranked = np.argsort(-_within_reach(compiled, among, pace), kind="stable")
    ranked = ranked[among[ranked]]
    turn = pd.Series(ranked).groupby(compiled.network.forest.class_of[ranked]).cumcount()
    parts = np.zeros(len(among), dtype=bool)
    for centre in ranked[np.argsort(turn.to_numpy(), kind="stable")]:
        affordable = int((room - costs[parts].sum()) / costs[centre])
        if parts.any() and affordable < min(size, compiled.sizes[centre]):
            break
        parts[[*compiled.nearest(centre, max(min(size, affordable), 2))]] = True
    return parts, float(reach / max(_within_reach(compiled, parts, inspected).max(), 1e-9))


def _within_reach(compiled: CompiledModel, among: BoolArray, weights: FloatArray) -> FloatArray:
    """For each marked asset, the sum of the weights around it, times their correlation squared."""
    layout = TreeOrder.of(np.flatnonzero(among), compiled.network.upstream)
    below, fading = weights[layout.members], _link_strength(compiled) ** 2
    for generation in layout.generations[:0:-1]:
        np.add.at(below, layout.parent[generation], fading * below[generation])
    around = below.copy()
    for generation in layout.generations[1:]:
        beyond = around[layout.parent[generation]] - fading * below[generation]
        around[generation] += fading * beyond
    return np.bincount(layout.members, around, len(among)).astype(float)


def _link_strength(compiled: CompiledModel) -> float:
    """The most by which the upstream link changes a probability of the asset's own."""
    tables = compiled.network.tables
    links = [tables.kernel(int(table), 0) for table in np.unique(tables.table_of)]
    return max(float(np.abs(link[:, None] - link).sum(axis=-1).max()) / 2 for link in links)
