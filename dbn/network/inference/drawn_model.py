"""A model under some draws of its uncertain values, each with its own covariate tables.

The curves get by with the mean tables (see `situations`), which is exact for one asset at a time.
How linked assets move together depends on the tables themselves.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dbn.network.compiling.batches import Piece
from dbn.network.compiling.compiled import CompiledModel
from dbn.network.inference.exact import Joint
from markov.analysis.dependence import Percentiles
from markov.common.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class DrawnModel:
    """The drawn matrices, (D, K, H, H) for each class, and the model that cuts their pieces.

    shares: the probabilities (levels, D) of each uncertain line of the covariates. Those of a
        single draw are in the tables of `compiled` instead.
    """

    compiled: CompiledModel
    matrices: Sequence[FloatArray]
    shares: Mapping[int, FloatArray]

    @classmethod
    def of(cls, compiled: CompiledModel, percentiles: Percentiles, draws: int) -> Self:
        shares = {}
        if compiled.step_matrices.situations:
            name, family = next(item for item in compiled.classes.chains.items() if item[1].shared)
            values = percentiles.get(name, family.medians)[:draws, family.is_shared]
            shares = compiled.network.tables.drawn(values)
            compiled = replace(
                compiled, step_matrices=replace(compiled.step_matrices, situations=None)
            )
        if shares and draws == 1:
            network = replace(compiled.network, tables=compiled.network.tables.fixed_at(shares))
            compiled, shares = replace(compiled, network=network), {}
        return cls(compiled, compiled.matrices(percentiles, draws), shares)

    @property
    def first(self) -> list[FloatArray]:
        """(K, H, H) for each class: the matrices of the first draw."""
        return [each[0] for each in self.matrices]

    def kernels(self, piece: Piece, draws: IntArray | slice) -> FloatArray:
        """(kernels, draws, U, U, G); a single draw stands for all if the tables are known."""
        if not self.shares:
            return piece.kernels[:, None]
        tables, drivers = self.compiled.network.tables, self.compiled.classes.drivers
        shares = {row: each[:, draws] for row, each in self.shares.items()}
        return np.array([tables.drawn_kernels(*key, drivers, shares) for key in piece.keys])

    def joint(self, piece: Piece, draws: slice, steps: int) -> Joint:
        matrices = [each[draws] for each in self.matrices]
        return Joint(piece, matrices, steps, self.kernels(piece, draws))
