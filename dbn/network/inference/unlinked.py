"""Assets that are independent of all others, given a draw of the class values.

To count them takes no paths, only each one's chance of each state. Assets whose chances are the
same from the start on are of one kind, however their records differ, and are computed once.
Shapes: T steps with results, S states, K kinds and D draws.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dbn.network.inference.belief_propagation import propagate
from dbn.network.inference.compiled import CompiledModel
from dbn.network.inference.smoothing import courses
from markov.common.arrays import BoolArray, FloatArray, IntArray


def is_unlinked(trees: CompiledModel) -> BoolArray:
    """Whether an asset is alone in its tree, or no covariate acts on any asset of its tree."""
    is_driven = trees.classes.driven[trees.network.forest.class_of]
    return (trees.sizes == 1) | ~trees.holding(np.flatnonzero(is_driven))


def state_chances(
    trees: CompiledModel, among: BoolArray, matrices: Sequence[FloatArray]
) -> Iterator[tuple[IntArray, FloatArray]]:
    """Some of the marked assets at a time, with their chances (T, S, assets, D); 0 before birth."""
    shown = trees.network.timeline.last + 1
    means = [each.mean(axis=0) for each in matrices]
    for piece in trees.pieces(among):
        # Lifetimes that begin in the last step take no work.
        since = np.full(len(piece), len(piece.histories.year_of) - 1)
        piece = replace(piece, histories=replace(piece.histories, since=since))
        for block in courses(piece, propagate(piece, means), matrices, through_joint=False):
            hidden = block.course.states[-block.first : shown - block.first]
            chances = trees.classes.space.ratings(hidden, axis=1)[:, :, block.kind_of]
            exists = np.arange(shown)[:, None] >= trees.evidence.born[block.assets]
            yield block.assets, chances * exists[:, None, :, None]


def first_of_kind(
    trees: CompiledModel, among: BoolArray, matrices: Sequence[FloatArray]
) -> IntArray:
    """For each of the marked assets, the first of its kind; -1 for the others.

    Kinds are told apart by a few random sums of their chances, under two draws of the values.
    """
    shape = trees.network.timeline.last + 1, len(trees.classes.states), len(matrices[0][:2])
    weights = np.random.default_rng(0).random((3, *shape)) / shape[0]
    marks = np.zeros((len(among), 3))
    distinct = among & trees.distinct
    for assets, chances in state_chances(trees, distinct, [each[:2] for each in matrices]):
        marks[assets] = np.tensordot(chances, weights, ([0, 1, 3], [1, 2, 3])).round(13)
    keys = np.column_stack([marks, trees.network.forest.class_of])[distinct]
    _, example, kind_of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    first = np.full(len(among), -1)
    first[distinct] = np.flatnonzero(distinct)[example][kind_of]
    return first[trees.like]
