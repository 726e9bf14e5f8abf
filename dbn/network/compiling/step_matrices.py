"""Each class's matrices of one step, for every draw, variant and driver.

They are (D, K, H, H) for D draws and H hidden states, where K is the variants times the drivers,
and times the situations if a probability of a covariate is uncertain.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from dbn.network.compiling.situations import Situations
from dbn.network.compiling.variants import Table
from dbn.network.inputs.class_chains import Classes
from dbn.network.kernels.forward_backward import blocks
from markov.analysis.dependence import Percentiles
from markov.common.arrays import FloatArray
from markov.common.errors import ModelError
from markov.kernels.clock import mean_occupancy, step_matrices

MOST_ENTRIES = 150_000_000
_CACHE = 200_000

Kernel = Callable[[FloatArray, float, str], FloatArray]


@dataclass(frozen=True, eq=False)
class StepMatrices:
    """Makes the matrices of each class's variants, at its medians if it has no percentiles."""

    classes: Classes
    tables: Sequence[Table]
    situations: Situations | None = None

    @property
    def entries(self) -> int:
        """How many numbers the matrices of one draw hold, in the class that has most."""
        drivers = len(next(iter(self.classes.condition_of.values())))
        drivers *= len(self.situations) if self.situations else 1
        return max(len(table.keys) for table in self.tables) * drivers * self.classes.space.size**2

    def of(self, percentiles: Percentiles, draws: int) -> list[FloatArray]:
        """The chance of each hidden state after the step."""
        return [
            self._drawn(name, percentiles, draws, step_matrices) for name in self.classes.chains
        ]

    def stopped(self, matrices: Sequence[FloatArray], percentiles: Percentiles) -> list[FloatArray]:
        """The same, but with no way back from the worst state within a step.

        That differs only on the continuous clock, where an asset can get there and be repaired
        before the step ends.
        """
        sound, stopped = self.classes.space.sound, [*matrices]

        def stopping(rates: FloatArray, step: float, clock: str) -> FloatArray:
            rates[..., sound:, :] = 0
            return step_matrices(rates, step, clock)

        for number, name in enumerate(self.classes.chains):
            if self.classes.continuous[number] and matrices[number][..., sound:, :sound].any():
                stopped[number] = self._drawn(name, percentiles, len(matrices[number]), stopping)
        return stopped

    def repairs(self, number: int, percentiles: Percentiles, draws: int) -> FloatArray:
        """(D, K, H, moves) the expected repairs a year in a step, by the state that it begins in.

        The moves are those of the class's maintenance, by source and then by target.
        """
        name, family = [*self.classes.chains.items()][number]
        table, space = self.tables[number], self.classes.space
        values = percentiles.get(name, family.medians)[:draws]
        sources, targets = np.nonzero(self.classes.repair_moves[number])
        rates = family.space.widened(family.repair_rates(values, table.design), space)
        if not self.classes.continuous[number]:
            total = self.classes.rates(name, values, table.design, table.repairing)
            rates = rates / _overflow(total, family.wear.step)
        by_move = rates[..., space.first[targets]] * (space.rating_of[:, None] == sources)
        by_driver = by_move[:, :, self.classes.condition_of[name]]
        by_move = by_driver.reshape(len(values), -1, *by_move.shape[-2:])
        repairs = self._class(name, percentiles, len(values), mean_occupancy) @ by_move
        return self._by_situation(name, repairs, percentiles, draws)

    def with_and_without_exchange(
        self, rates: Percentiles, tables: Percentiles, draws: int
    ) -> tuple[list[FloatArray], list[FloatArray]]:
        """(K, H, H) for each class: the mean over some draws, and the same under the mean tables.

        rates, tables: the draws of the chains' values, and those of the covariates' probabilities.
        """
        exchanged, plain = [], []
        for name in self.classes.chains:
            mean = self._class(name, rates, draws, step_matrices).mean(axis=0, keepdims=True)
            exchanged.append(self._by_situation(name, mean, tables, draws).mean(axis=0))
            by_driver = mean.reshape(-1, 1, len(self.classes.condition_of[name]), *mean.shape[2:])
            copies = len(exchanged[-1]) // mean.shape[1]
            plain.append(by_driver.repeat(copies, axis=1).reshape(exchanged[-1].shape))
        return exchanged, plain

    def _drawn(self, name: str, percentiles: Percentiles, draws: int, kernel: Kernel) -> FloatArray:
        matrices = self._class(name, percentiles, draws, kernel)
        return self._by_situation(name, matrices, percentiles, draws)

    def _by_situation(
        self, name: str, matrices: FloatArray, percentiles: Percentiles, draws: int
    ) -> FloatArray:
        """(D or 1, variants * drivers, ...) as (D, K, ...)."""
        family = self.classes.chains[name]
        if self.situations and family.shared:
            values = percentiles.get(name, family.medians)[:draws, family.is_shared]
            exchanges = self.situations.exchanges(values)[:, None]
            drivers, shape = exchanges.shape[-1], matrices.shape[2:]
            by_driver = matrices.reshape(len(matrices), -1, 1, drivers, math.prod(shape))
            matrices = (exchanges @ by_driver).reshape(len(values), -1, *shape)
        return np.broadcast_to(matrices, (draws, *matrices.shape[1:]))

    def _class(self, name: str, percentiles: Percentiles, draws: int, kernel: Kernel) -> FloatArray:
        family, size = self.classes.chains[name], self.classes.space.size
        table = self.tables[[*self.classes.chains].index(name)]
        values = percentiles.get(name, family.medians)[:draws]
        condition_of = self.classes.condition_of[name]
        step, clock = family.wear.step, family.wear.clock
        count = len(table.keys) * len(condition_of)
        if len(table.keys) > 1 and len(values) * count * size**2 > MOST_ENTRIES:
            raise ModelError(
                f"The class '{name}' has {count:,} different matrices, which {len(values):,} draws "
                "make too many.",
                f"Ask for at most {MOST_ENTRIES // (count * size**2):,} draws.",
            )
        rates = self.classes.rates(name, values, table.design, table.repairing)
        # The passes over time take all draws of a matrix at once, so they are stored that way.
        matrices = np.empty((count, size, size, len(values))).transpose(3, 0, 1, 2)
        for block in blocks(len(values), rates[0].size, _CACHE):
            part = rates[block] * table.duration[:, None, None, None]
            if clock == "discrete":
                part /= _overflow(part, step)
            part = kernel(part, step, clock)[:, :, condition_of]
            matrices[block] = part.reshape(-1, count, size, size)
        return matrices


def _overflow(rates: FloatArray, step: float) -> FloatArray:
    """By what the chances of leaving a state must be divided to sum to one at most."""
    return np.maximum(rates.sum(axis=-1, keepdims=True) * step, 1)
