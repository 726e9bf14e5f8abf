"""The chance of each covariate level, by asset and year, given observations and inspections."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dbn.network.inference.batches import Piece
from dbn.network.inference.belief_propagation import Messages, propagate
from dbn.network.inference.compiled import CompiledModel
from dbn.network.inference.exact import Joint
from dbn.network.kernels.tree_sweep import normalised
from markov.common.arrays import BoolArray, FloatArray, IntArray

COLUMNS = ["asset", "year", "covariate", "level", "probability"]


def covariate_table(
    trees: CompiledModel, matrices: Sequence[FloatArray], assets: IntArray, joint: BoolArray
) -> pd.DataFrame:
    """From each asset's birth to the horizon.

    matrices: (G, S, S) for each class. joint: the assets whose tree goes through its joint.
    """
    wanted, frames = trees.holding(assets) & bool(trees.network.levels), []
    through_joint = wanted & joint
    pieces = [(piece, True) for piece in trees.each(through_joint)]
    pieces += [(piece, False) for piece in trees.pieces(wanted & ~through_joint, own_years=True)]
    for piece, is_joint in pieces:
        own = np.flatnonzero(np.isin(piece.layout.members, assets))
        weights = _weights(piece, propagate(piece, matrices), own)
        if is_joint:
            solved = Joint(piece, [m[None] for m in matrices], piece.histories.inspected_steps)
            weights[:, : solved.steps] = solved.weights()[own, :, 0]
        for name in trees.network.levels:
            frames.append(_rows(trees, piece, own, _split(trees, piece, own, weights, name), name))
    if not frames:
        return pd.DataFrame(columns=COLUMNS)
    table = pd.concat(frames).sort_values(["asset", "year"], kind="stable", ignore_index=True)
    return table.assign(asset=trees.network.forest.ids[table["asset"]])


def level_chances(
    trees: CompiledModel, piece: Piece, messages: Messages, assets: IntArray, covariate: str
) -> FloatArray:
    """(assets, T, levels)"""
    return _split(trees, piece, assets, _weights(piece, messages, assets), covariate)


def level_kernels(trees: CompiledModel, piece: Piece, covariate: str) -> FloatArray:
    """The piece's kernels, split by the level of one covariate: (K, U, U, G, levels)."""
    tables, drivers = trees.network.tables, trees.classes.drivers
    return np.array([tables.kernel(*key, drivers, (covariate,)) for key in piece.keys])


def _weights(piece: Piece, messages: Messages, assets: IntArray) -> FloatArray:
    """(assets, T, U, U, G): times an asset's kernel, the posterior of its links and driver."""
    beliefs, drivers = messages.beliefs, piece.kernels.shape[-1]
    likelihood = np.ones(drivers) if messages.likelihood is None else messages.likelihood[assets]
    links = beliefs.above[assets, :, :, None] * beliefs.below[assets, :, None, :]
    return (links[..., None] * likelihood[..., None, None, :])[:, piece.histories.year_of]


def _split(
    trees: CompiledModel, piece: Piece, assets: IntArray, weights: FloatArray, covariate: str
) -> FloatArray:
    kernels = level_kernels(trees, piece, covariate)
    kernel_of = piece.kernel_of[assets][:, piece.histories.year_of]
    chances = np.empty((*kernel_of.shape, kernels.shape[-1]))
    for one in np.unique(kernel_of):
        chances[kernel_of == one] = np.tensordot(weights[kernel_of == one], kernels[one], axes=3)
    return normalised(chances)


def _rows(
    trees: CompiledModel, piece: Piece, assets: IntArray, chances: FloatArray, covariate: str
) -> pd.DataFrame:
    network, members = trees.network, piece.layout.members[assets]
    tables, levels = network.tables, network.levels[covariate]
    steps = piece.first + np.arange(chances.shape[1])
    shown = (steps >= trees.evidence.born[members, None]) & (steps <= network.timeline.last)
    shown &= tables.defines(covariate)[np.ix_(tables.profile_of[members], tables.period(steps))]
    asset, step = np.nonzero(shown)
    columns = (
        members[asset].repeat(len(levels)),
        network.timeline.year(steps[step]).repeat(len(levels)),
        covariate,
        np.tile(np.array(levels, dtype=object), len(asset)),
        chances[shown].ravel(),
    )
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))
