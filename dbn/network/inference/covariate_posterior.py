"""The chance of each covariate level, by asset and year, given observations and inspections."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dbn.network.compiling.batches import Piece
from dbn.network.compiling.compiled import CompiledModel
from dbn.network.inference.belief_propagation import Messages, propagate
from dbn.network.inference.exact import Joint
from dbn.network.kernels.tree_sweep import normalised
from markov.common.arrays import BoolArray, FloatArray, IntArray

COLUMNS = ["asset", "year", "covariate", "level", "probability"]


def covariate_table(
    compiled: CompiledModel, matrices: Sequence[FloatArray], assets: IntArray, joint: BoolArray
) -> pd.DataFrame:
    """The chance of each level of each covariate, from each asset's birth to the horizon.

    matrices: (G, S, S) for each class. joint: the assets whose tree goes through its joint.
    """
    wanted, frames = compiled.holding(assets) & bool(compiled.network.levels), []
    pieces = [(piece, True) for piece in compiled.each(wanted & joint)]
    pieces += [(piece, False) for piece in compiled.pieces(wanted & ~joint, step_by_step=True)]
    for piece, is_joint in pieces:
        shown = np.flatnonzero(np.isin(piece.layout.members, assets))
        weights = _weights(piece, propagate(piece, matrices), shown)
        if is_joint:
            solved = Joint(piece, [m[None] for m in matrices], piece.histories.inspected_steps)
            weights[:, : solved.steps] = solved.weights()[shown, :, 0]
        for name in compiled.network.levels:
            chances = _split(compiled, piece, shown, weights, name)
            frames.append(_rows(compiled, piece, shown, chances, name))
    if not frames:
        return pd.DataFrame(columns=COLUMNS)
    table = pd.concat(frames).sort_values(["asset", "year"], kind="stable", ignore_index=True)
    return table.assign(asset=compiled.network.forest.ids[table["asset"]])


def level_chances(
    compiled: CompiledModel, piece: Piece, messages: Messages, assets: IntArray, covariate: str
) -> FloatArray:
    """(assets, T, levels) the chance of each level of one covariate."""
    return _split(compiled, piece, assets, _weights(piece, messages, assets), covariate)


def level_kernels(compiled: CompiledModel, piece: Piece, covariate: str) -> FloatArray:
    """The piece's kernels, split by the level of one covariate: (K, U, U, G, levels)."""
    tables, drivers = compiled.network.tables, compiled.classes.drivers
    return np.array([tables.kernel(*key, drivers, (covariate,)) for key in piece.keys])


def _weights(piece: Piece, messages: Messages, assets: IntArray) -> FloatArray:
    """(assets, T, U, U, G): times an asset's kernel, the posterior of its links and driver."""
    beliefs, drivers = messages.beliefs, piece.kernels.shape[-1]
    likelihood = np.ones(drivers) if messages.likelihood is None else messages.likelihood[assets]
    links = beliefs.above[assets, :, :, None] * beliefs.below[assets, :, None, :]
    return (links[..., None] * likelihood[..., None, None, :])[:, piece.histories.period_of]


def _split(
    compiled: CompiledModel, piece: Piece, assets: IntArray, weights: FloatArray, covariate: str
) -> FloatArray:
    kernels = level_kernels(compiled, piece, covariate)
    kernel_of = piece.kernel_of[assets][:, piece.histories.period_of]
    chances = np.empty((*kernel_of.shape, kernels.shape[-1]))
    for one in np.unique(kernel_of):
        chances[kernel_of == one] = np.tensordot(weights[kernel_of == one], kernels[one], axes=3)
    return normalised(chances)


def _rows(
    compiled: CompiledModel, piece: Piece, assets: IntArray, chances: FloatArray, covariate: str
) -> pd.DataFrame:
    network, members = compiled.network, piece.layout.members[assets]
    tables, levels = network.tables, network.levels[covariate]
    steps = piece.first + np.arange(chances.shape[1])
    shown = (steps >= compiled.evidence.born[members, None]) & (steps <= network.timeline.last)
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
