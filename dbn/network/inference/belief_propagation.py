"""The passes over space and over time, taken in turn until they agree: loopy belief propagation.

Where no inspection bears on a linked asset, the first pass over space is already exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dbn.network.compiling.batches import Piece
from dbn.network.kernels.forward_backward import Histories, blocks, driver_likelihood
from dbn.network.kernels.tree_sweep import Beliefs, sweep_trees
from markov.common.arrays import FloatArray

TOLERANCE = 1e-6
MOST_ROUNDS = 150


@dataclass(frozen=True, eq=False)
class Messages:
    """Where the rounds ended: the beliefs, and the likelihood (n, Y, G) of the inspections."""

    beliefs: Beliefs
    likelihood: FloatArray | None = None
    rounds: int = 0
    change: float = 0.0  # the most by which the last round moved a probability

    def histories(self, piece: Piece) -> Histories:
        return replace(piece.histories, drivers=self.beliefs.drivers)


def propagate(
    piece: Piece,
    matrices: Sequence[FloatArray],
    start: FloatArray | None = None,
    tolerance: float = TOLERANCE,
) -> Messages:
    """Runs the rounds for each class's matrices (G, S, S), from an earlier likelihood `start`."""
    inspected = piece.inspected
    sweep = partial(sweep_trees, piece.layout, piece.kernels, piece.kernel_of)
    if not piece.coupled or not inspected.any():
        return Messages(sweep(observed=piece.sighted))
    likelihood, beliefs = start, sweep(start)
    rounds, change, stride, last_move = 0, np.inf, 1.0, None
    while rounds < MOST_ROUNDS and change > tolerance:
        rounds += 1
        histories = replace(piece.histories, drivers=beliefs.drivers).inspected_part()
        fresh = np.ones(beliefs.drivers.shape)
        for one, assets in piece.by_class(inspected):
            for block in blocks(len(assets), histories.cost(draws=1)):
                fresh[assets[block]] = driver_likelihood(histories[assets[block]], matrices[one])
        if stride < 1 and likelihood is not None:
            fresh = fresh**stride * likelihood ** (1 - stride)
        likelihood, former = fresh, beliefs.drivers
        beliefs = sweep(likelihood)
        move = (beliefs.drivers - former) / stride
        change = float(np.abs(move).max())
        # Many assets on one link all pull at once and overshoot, so a swing shortens the stride.
        if last_move is not None and np.vdot(move, last_move) < -np.vdot(last_move, last_move) / 2:
            stride /= 2
        last_move = move
    return Messages(beliefs, likelihood, rounds, change)
