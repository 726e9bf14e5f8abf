"""The pass over time: forward-backward for many assets and many draws of their matrices at once.

Within a step the order is: the move, the inspection, the restart.
Shapes: T steps, S states, n assets, D draws, Y distinct years and G drivers.
Matrices are (D, G, S, S), and a distribution over states is (S, n, D).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dbn.network.kernels.tree_sweep import normalised
from markov.common.arrays import BoolArray, FloatArray, IntArray

NOTHING = -1
BLOCK = 2_000_000
"""How many numbers the states of one block of assets or draws may take."""


@dataclass(frozen=True, eq=False)
class Histories:
    """Assets of one class, each on its own once its drivers' probabilities are given.

    drivers: (n, Y, G). year_of: (T,) each step's place among the distinct years.
    seen: (n, T) a row of `likelihoods` (rows, S), whose last row, for NOTHING, is ones.
    restart: (n, T) a row of `starts` (rows, S), or NOTHING.
    since: (n,) the step from which each lifetime counts.
    """

    drivers: FloatArray
    year_of: IntArray
    seen: IntArray
    restart: IntArray
    since: IntArray
    likelihoods: FloatArray
    starts: FloatArray

    def __len__(self) -> int:
        return len(self.since)

    def __getitem__(self, assets: IntArray | slice) -> Self:
        return replace(
            self,
            drivers=self.drivers[assets],
            seen=self.seen[assets],
            restart=self.restart[assets],
            since=self.since[assets],
        )

    @property
    def inspected_steps(self) -> int:
        """The number of steps up to and with the last inspection."""
        return int(np.flatnonzero((self.seen != NOTHING).any(axis=0)).max(initial=-1)) + 1

    @property
    def restarts_later(self) -> BoolArray:
        """(n,) whether an asset is restarted after its lifetime has begun to count."""
        counting = np.arange(len(self.year_of)) > self.since[:, None]
        return ((self.restart != NOTHING) & counting).any(axis=1)

    def cost(self, draws: int) -> int:
        """How many numbers the states of one asset take."""
        return len(self.year_of) * self.starts.shape[1] * draws

    def inspected_part(self) -> Self:
        """Without the steps after the last inspection."""
        end = self.inspected_steps
        return replace(
            self, year_of=self.year_of[:end], seen=self.seen[:, :end], restart=self.restart[:, :end]
        )

    def distinct(self) -> tuple[Self, IntArray]:
        """The histories that differ, and which of them each asset has."""
        parts = self.drivers.reshape(len(self), -1), self.seen, self.restart, self.since[:, None]
        rows = np.hstack([np.ascontiguousarray(part).view(np.uint8) for part in parts])
        kinds: dict[bytes, int] = {}
        kind_of = np.array([kinds.setdefault(row.tobytes(), len(kinds)) for row in rows])
        return self[np.unique(kind_of, return_index=True)[1]], kind_of

    def likelihood(self, step: int) -> FloatArray:
        """(S, n, 1)"""
        return self.likelihoods.T[:, self.seen[:, step], None]

    def moves(self, matrices: FloatArray, steps: range) -> Iterator[tuple[int, FloatArray]]:
        """Each step with its matrices (S, S, n, D), mixed over the drivers."""
        by_entry = np.ascontiguousarray(matrices.transpose(2, 3, 1, 0))
        year, mixed = NOTHING, by_entry
        for step in steps:
            if self.year_of[step] != year:
                year = self.year_of[step]
                mixed = np.ascontiguousarray(self.drivers[:, year]) @ by_entry
            yield step, mixed


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Assets through time, given all evidence.

    states: (T, S, n, D).
    spared: (T, S - 1, n, D) the part of those that has not been in the worst state since `since`.
    """

    states: FloatArray
    spared: FloatArray


def blocks(count: int, cost: int) -> list[slice]:
    """Slices over `count` things that take `cost` numbers each."""
    size = max(BLOCK // cost, 1)
    return [slice(first, first + size) for first in range(0, count, size)]


def filtered(
    histories: Histories, matrices: FloatArray, known: FloatArray | None = None
) -> tuple[FloatArray, FloatArray]:
    """The states given the evidence so far (T, S, n, D), and each step's chance of its evidence.

    `known` holds the states of the first steps, if they were found in another way.
    """
    steps, (draws, _, size, _) = len(histories.year_of), matrices.shape
    states = np.empty((steps, size, len(histories), draws))
    chances = np.ones((histories.inspected_steps, len(histories), draws))
    inspected = (histories.seen != NOTHING).any(axis=0).tolist()
    restarted = (histories.restart != NOTHING).any(axis=0).tolist()
    state, begin = np.full(states.shape[1:], 1 / size), 0
    if known is not None:
        states[: len(known)], state, begin = known, known[-1], len(known)
    for step, mixed in histories.moves(matrices, range(begin, steps)):
        state = np.einsum("ind,ijnd->jnd", state, mixed, out=states[step])
        if inspected[step]:
            who = np.flatnonzero(histories.seen[:, step] != NOTHING)
            weighed = state[:, who] * histories.likelihoods.T[:, histories.seen[who, step], None]
            chances[step, who] = weighed.sum(axis=0)
            state[:, who] = normalised(weighed, axis=0)
        if restarted[step]:
            who = np.flatnonzero(histories.restart[:, step] != NOTHING)
            state[:, who] = histories.starts.T[:, histories.restart[who, step], None]
    return states, chances


def log_likelihood(histories: Histories, matrices: FloatArray) -> FloatArray:
    """(n, D) of each asset's inspections."""
    with np.errstate(divide="ignore"):
        return np.log(filtered(histories, matrices)[1]).sum(axis=0)


def backward(
    histories: Histories, matrices: FloatArray
) -> Iterator[tuple[int, FloatArray, FloatArray]]:
    """From the last inspection back: each step, and two likelihoods (S, n, D), up to scale.

    The first is of later evidence, given the state at the end of the step. The second is of that
    and this step's evidence, given the state just after the move.
    """
    later = np.ones((matrices.shape[-1], len(histories), len(matrices)))
    for step, mixed in histories.moves(matrices, range(histories.inspected_steps)[::-1]):
        onward = later.copy()
        onward[:, histories.restart[:, step] != NOTHING] = 1
        onward = normalised(onward * histories.likelihood(step), axis=0)
        yield step, later, onward
        later = np.einsum("ijnd,jnd->ind", mixed, onward)


def driver_likelihood(histories: Histories, matrices: FloatArray) -> FloatArray:
    """(n, Y, G): the likelihood of each asset's inspections given one year's driver, up to scale.

    matrices: (G, S, S). Every step up to the last inspection must be a year of its own.
    """
    states, _ = filtered(histories, matrices[None])
    likelihood = np.ones(histories.drivers.shape)
    for step, _, onward in backward(histories, matrices[None]):
        if step:
            pairs = states[step - 1, :, None, :, 0] * onward[None, :, :, 0]
            likelihood[:, histories.year_of[step]] = np.tensordot(pairs, matrices, ([0, 1], [1, 2]))
    return normalised(likelihood)


def course(histories: Histories, matrices: FloatArray, known: Smoothed | None = None) -> Smoothed:
    """`known` is the course up to the last inspection, if the joint gave it.

    The states are NaN where the inspections have no chance.
    """
    states, chances = filtered(histories, matrices, known.states if known else None)
    can_recover = histories.restarts_later.any() or matrices[..., -1, :-1].any()
    spared = states[:, :-1]
    if can_recover:
        spared = _never_worst(histories, matrices, states, chances, known)
    for step, later, _ in backward(histories, matrices) if known is None else ():
        total = np.einsum("ind,ind->nd", states[step], later)
        later = later / np.where(total > 0, total, 1)
        states[step] *= later
        if can_recover:
            spared[step] *= later[:-1]
    states[:, :, (chances == 0).any(axis=0)] = np.nan
    return Smoothed(states, spared)


def _never_worst(
    histories: Histories,
    matrices: FloatArray,
    states: FloatArray,
    chances: FloatArray,
    known: Smoothed | None,
) -> FloatArray:
    """The part of the filtered states (T, S - 1, n, D) that has not been in the worst."""
    spared = np.empty_like(states[:, :-1])
    state, begin = states[0, :-1], 0
    if known:
        state, begin = known.spared[-1], len(known.spared)
        spared[:begin] = known.spared
    for step, mixed in histories.moves(matrices, range(begin, len(states))):
        state = np.einsum("ind,ijnd->jnd", state, mixed[:-1, :-1], out=spared[step])
        if step < len(chances):
            state *= histories.likelihood(step)[:-1] / np.where(chances[step] > 0, chances[step], 1)
        who = np.flatnonzero(histories.restart[:, step] != NOTHING)
        start = histories.starts.T[:-1, histories.restart[who, step], None]
        state[:, who] = start * state[:, who].sum(axis=0)
        waiting = histories.since >= step
        state[:, waiting] = states[step][:-1, waiting]
    return spared
