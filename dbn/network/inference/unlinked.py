"""Assets that are independent of all others, given a draw of the class values.

To count them takes no paths, only each one's chance of each state. Assets whose chances are the
same from the start on are of one kind, however their records differ, and are computed once.
Shapes: T steps with results, S states, K kinds and D draws.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from dbn.network.compiling.compiled import CompiledModel
from dbn.network.inference.belief_propagation import propagate
from dbn.network.inference.smoothing import smoothed_blocks
from markov.common.arrays import BoolArray, FloatArray, IntArray


def is_unlinked(compiled: CompiledModel) -> BoolArray:
    """Whether an asset is alone in its tree, or no covariate acts on any asset of its tree."""
    is_driven = compiled.classes.driven[compiled.network.forest.class_of]
    return (compiled.sizes == 1) | ~compiled.holding(np.flatnonzero(is_driven))


def state_chances(
    compiled: CompiledModel, among: BoolArray, matrices: Sequence[FloatArray]
) -> Iterator[tuple[IntArray, FloatArray]]:
    """Some of the marked assets at a time, with their chances (T, S, assets, D); 0 before birth."""
    shown = compiled.network.timeline.last + 1
    means = [each.mean(axis=0) for each in matrices]
    for piece in compiled.pieces(among):
        for block in smoothed_blocks(piece, propagate(piece, means), matrices, through_joint=False):
            hidden = block.smoothed.states[-block.first : shown - block.first]
            chances = compiled.classes.space.ratings(hidden, axis=1)[:, :, block.kind_of]
            exists = np.arange(shown)[:, None] >= compiled.evidence.born[block.assets]
            yield block.assets, chances * exists[:, None, :, None]


def first_of_kind(
    compiled: CompiledModel, among: BoolArray, matrices: Sequence[FloatArray]
) -> IntArray:
    """For each of the marked assets, the first of its kind; -1 for the others.

    Kinds are told apart by a few random sums of their chances, under two draws of the values.
    """
    shape = compiled.network.timeline.last + 1, len(compiled.classes.states), len(matrices[0][:2])
    weights = np.random.default_rng(0).random((3, *shape)) / shape[0]
    marks = np.zeros((len(among), 3))
    distinct = among & compiled.distinct
    for assets, chances in state_chances(compiled, distinct, [each[:2] for each in matrices]):
        marks[assets] = np.tensordot(chances, weights, ([0, 1, 3], [1, 2, 3])).round(13)
    keys = np.column_stack([marks, compiled.network.forest.class_of])[distinct]
    _, example, kind_of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    first = np.full(len(among), -1)
    first[distinct] = np.flatnonzero(distinct)[example][kind_of]
    return first[compiled.like]
