"""How far a forecast may be off since it passes over the covariates' mean tables.

`situations` says why. The loss is measured at the mean rates: the inspected trees are solved with
the draws' mean exchange of matrices, and again with none.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from dbn.network.compiling.batches import Piece
from dbn.network.compiling.compiled import CompiledModel
from dbn.network.inference.belief_propagation import propagate
from dbn.network.inference.parameter_posterior import MEAN_DRAWS, ClassValues
from dbn.network.inference.smoothing import smoothed_blocks
from dbn.network.sampling.propagation_error import SAFETY
from markov.common.arrays import FloatArray


def covariate_error(compiled: CompiledModel, values: ClassValues) -> float:
    """About the most by which a probability is off; 0 if all the tables are known."""
    situations = compiled.step_matrices.situations
    if situations is None:
        return 0.0
    loss = 0.0
    if compiled.coupled.any():
        exchanged, plain = compiled.step_matrices.with_and_without_exchange(
            values.final, values.prior, MEAN_DRAWS
        )
        for piece in compiled.pieces(compiled.coupled, step_by_step=True):
            for one, other in zip(_states(piece, plain), _states(piece, exchanged), strict=True):
                loss = max(loss, float(np.nanmax(np.abs(one - other), initial=0)))
    return min(situations.error + SAFETY * loss, 1.0)


def _states(piece: Piece, matrices: Sequence[FloatArray]) -> Iterator[FloatArray]:
    messages, one_draw = propagate(piece, matrices), [each[None] for each in matrices]
    for block in smoothed_blocks(piece, messages, one_draw, through_joint=False, are_distinct=True):
        yield block.smoothed.states
