"""Many runs of one piece side by side, each with class values and covariates of its own.

Given its drivers an asset is a plain hidden Markov chain. The drivers may be drawn ones, held
one-hot, or probabilities. Shapes: T steps, G drivers, H hidden states, n assets and C runs.
Drivers are (T, G, n, C), and a distribution over the states is (H, n, C).
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import DTypeLike

from dbn.network.compiling.batches import Piece
from dbn.network.kernels.categorical import draw_one_hot
from dbn.network.kernels.tree_sweep import normalised
from markov.common.arrays import FloatArray, IntArray

LEAK = 1e-15
"""Is added to every move, so that a sampler can find its way out of an impossible start."""


class Runs:
    """Runs of a tree side by side, each under one draw of the class values.

    matrices: (D, K, H, H) for each class. draw_of: (C,) which of the D each run takes.
    """

    def __init__(
        self,
        piece: Piece,
        matrices: Sequence[FloatArray],
        draw_of: IntArray,
        dtype: DTypeLike = np.float32,
    ) -> None:
        self.piece, self.dtype = piece, np.dtype(dtype)
        self.first_row = first_rows(piece, matrices)
        table = np.concatenate([each[draw_of] for each in matrices], axis=1) + LEAK
        self.table = np.ascontiguousarray(table.transpose(2, 3, 1, 0), dtype)
        self.event_of, events = piece.events
        self.events = events.astype(dtype)
        self.shape = len(self.table), len(piece), len(draw_of)
        self._rows, self._moves = np.empty(0, dtype=np.intp), self.table

    @staticmethod
    def cost(piece: Piece, steps: int) -> int:
        """About how many numbers one run takes."""
        states, drivers = piece.histories.starts.shape[1], piece.kernels.shape[-1]
        fixed = drivers * states**2 + 2 * piece.kernels[0].size
        return len(piece) * (steps * (states + drivers) + fixed)

    def per_step(self, drivers: FloatArray) -> FloatArray:
        """Probabilities by year (n, Y, G) as the drivers of every step and run."""
        by_step = drivers.transpose(1, 2, 0)[self.piece.histories.period_of].astype(self.dtype)
        return np.broadcast_to(by_step[..., None], (*by_step.shape, self.shape[-1]))

    def uniform(self) -> FloatArray:
        """A state before the first step. It does not matter, since a birth is a restart."""
        return np.full(self.shape, 1 / self.shape[0], self.dtype)

    def moved(self, step: int, state: FloatArray) -> FloatArray:
        """(G, H, n, C) the state just after the move, under each driver."""
        return np.einsum("inc,ijgnc->gjnc", state, self._matrices(step))

    def after_events(
        self,
        step: int,
        moved: FloatArray,
        drivers: FloatArray,
        log_likelihood: FloatArray | None = None,
    ) -> FloatArray:
        """The state at the end of a step under its drivers (G, n, C), given its inspections.

        log_likelihood: (n, C), to which that of these inspections is added.
        """
        state = np.einsum("gjnc,gnc->jnc", moved, drivers)
        if (who := np.flatnonzero(self.event_of[:, step])).size:
            events = self.events[self.event_of[who, step]]
            weighed = np.einsum("inc,nij->jnc", state[:, who], events)
            chance = weighed.sum(axis=0) + np.finfo(weighed.dtype).tiny
            state[:, who] = weighed / chance
            if log_likelihood is not None:
                log_likelihood[who] += np.log(chance)
        return state

    def before_events(self, step: int, later: FloatArray) -> FloatArray:
        """From a likelihood of the state at the end of a step, that of the state after its move."""
        if (who := np.flatnonzero(self.event_of[:, step])).size:
            events, later = self.events[self.event_of[who, step]], later.copy()
            later[:, who] = normalised(np.einsum("nij,jnc->inc", events, later[:, who]), axis=0)
        return later

    def forward(self, drivers: FloatArray, state: FloatArray, steps: range) -> Iterator[FloatArray]:
        """From a state just before the steps: that in each, given the inspections so far."""
        for step in steps:
            state = self.after_events(step, self.moved(step, state), drivers[step])
            yield state

    def backward(self, drivers: FloatArray) -> FloatArray:
        """(T, H, n, C) the likelihood of later evidence given the state, up to scale."""
        later = np.ones((len(drivers), *self.shape), self.dtype)
        for step in range(len(drivers) - 1, 0, -1):
            onward = self.before_events(step, later[step])
            by_driver = np.einsum("ijgnc,jnc->ignc", self._matrices(step), onward)
            np.einsum("ignc,gnc->inc", by_driver, drivers[step], out=later[step - 1])
        return later

    def smoothed(self, drivers: FloatArray) -> FloatArray:
        """(T, H, n, C) the states given all of each asset's inspections."""
        states = self.backward(drivers)
        for step, state in enumerate(self.forward(drivers, self.uniform(), range(len(drivers)))):
            states[step] *= state
        return normalised(states, axis=1)

    def log_likelihood(self, drivers: FloatArray) -> FloatArray:
        """(n, C) of each asset's inspections."""
        state, total = self.uniform(), np.zeros(self.shape[1:])
        for step, of_step in enumerate(drivers):
            state = self.after_events(step, self.moved(step, state), of_step, total)
        return total

    def paths(
        self, drivers: FloatArray, rng: np.random.Generator
    ) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Draws the states given the drivers and the inspections.

        Yields for each step what `moved` gave, and the drawn state, one-hot.
        """
        state = self.uniform()
        for step, later in enumerate(self.backward(drivers)):
            moved = self.moved(step, state)
            state = draw_one_hot(self.after_events(step, moved, drivers[step]) * later, rng)
            yield moved, state

    def likelihood(self, step: int, moved: FloatArray, later: FloatArray) -> FloatArray:
        """(G, n, C) of a step's drivers, given the likelihood `later` of the state at its end."""
        return normalised(np.einsum("gjnc,jnc->gnc", moved, self.before_events(step, later)), 0)

    def _matrices(self, step: int) -> FloatArray:
        """(H, H, G, n, C), kept for as long as the assets' chains stay the same."""
        rows = self.first_row[:, self.piece.histories.period_of[step]]
        if not np.array_equal(rows, self._rows):
            by_driver = rows + np.arange(self.piece.kernels.shape[-1])[:, None]
            self._rows, self._moves = rows, self.table.take(by_driver, axis=2)
        return self._moves


def first_rows(piece: Piece, matrices: Sequence[FloatArray]) -> IntArray:
    """(n, Y) where each asset's matrices begin, once those of all classes are put in a row."""
    begins = np.cumsum([0, *(each.shape[1] for each in matrices)])
    return begins[piece.class_of, None] + piece.histories.offset
