"""The pass over time: forward-backward for many assets and many draws of their matrices at once.

Within a step the order is: the move, the inspection, the restart.
Shapes: T steps, S hidden states, n assets, D draws, Y periods and G drivers. A period is a set of
steps in which every asset moves alike.
Matrices are (D, K, S, S), with G in a row for each variant.
A distribution over states is (S, n, D).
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

    drivers: (n, Y, G). period_of: (T,) each step's place among the periods.
    seen: (n, T) a row of `likelihoods` (rows, S), whose last row, for NOTHING, is ones.
    restart: (n, T) a row of `starts` (rows, S), or NOTHING.
    since: (n,) the step from which each lifetime counts.
    offset: (n, Y) the first of the G matrices that an asset moves by in a period.
    sound: how many of the hidden states come before those of the worst state.
    """

    drivers: FloatArray
    period_of: IntArray
    seen: IntArray
    restart: IntArray
    since: IntArray
    likelihoods: FloatArray
    starts: FloatArray
    offset: IntArray
    sound: int

    def __len__(self) -> int:
        return len(self.since)

    def __getitem__(self, assets: IntArray | slice) -> Self:
        return replace(
            self,
            drivers=self.drivers[assets],
            seen=self.seen[assets],
            restart=self.restart[assets],
            since=self.since[assets],
            offset=self.offset[assets],
        )

    @property
    def inspected_steps(self) -> int:
        """The number of steps up to and with the last inspection."""
        return int(np.flatnonzero((self.seen != NOTHING).any(axis=0)).max(initial=-1)) + 1

    @property
    def restarts_later(self) -> BoolArray:
        """(n,) whether an asset is restarted after its lifetime has begun to count."""
        counting = np.arange(len(self.period_of)) > self.since[:, None]
        return ((self.restart != NOTHING) & counting).any(axis=1)

    def can_recover(self, matrices: FloatArray) -> BoolArray:
        """(n,) whether an asset may leave the worst state after its lifetime has begun to count."""
        leads_back = matrices[..., self.sound :, : self.sound].any(axis=(0, 2, 3))
        by_variant = np.asarray(leads_back.reshape(-1, self.drivers.shape[-1]).any(axis=1))
        returns = by_variant[self.offset // self.drivers.shape[-1]][:, self.period_of]
        counting = np.arange(len(self.period_of)) > self.since[:, None]
        return self.restarts_later | (returns & counting).any(axis=1)

    def cost(self, draws: int) -> int:
        """How many numbers the states of one asset take."""
        return len(self.period_of) * self.starts.shape[1] * draws

    def inspected_part(self) -> Self:
        """Without the steps after the last inspection."""
        return self.until(self.inspected_steps)

    def until(self, end: int) -> Self:
        """With the first `end` steps only."""
        seen, restart = self.seen[:, :end], self.restart[:, :end]
        return replace(self, period_of=self.period_of[:end], seen=seen, restart=restart)

    def distinct(self) -> tuple[Self, IntArray]:
        """The histories that differ, and which of them each asset has."""
        parts = self.drivers.reshape(len(self), -1), self.seen, self.restart, self.since[:, None]
        rows = np.hstack([np.ascontiguousarray(p).view(np.uint8) for p in (*parts, self.offset)])
        kinds: dict[bytes, int] = {}
        kind_of = np.array([kinds.setdefault(row.tobytes(), len(kinds)) for row in rows])
        return self[np.unique(kind_of, return_index=True)[1]], kind_of

    def likelihood(self, step: int) -> FloatArray:
        """(S, n, 1) the chance of each asset's inspections in a step, given its state."""
        return self.likelihoods.T[:, self.seen[:, step], None]

    def moves(self, matrices: FloatArray, steps: range) -> Iterator[tuple[int, FloatArray]]:
        """Each step with its matrices (S, S, n, D), mixed over the drivers."""
        by_matrix, drivers = matrices.transpose(1, 2, 3, 0), self.drivers.shape[-1]
        is_shared = len(by_matrix) == drivers
        by_entry = np.ascontiguousarray(by_matrix[:drivers].transpose(1, 2, 0, 3))
        period, mixed = NOTHING, by_entry
        for step in steps:
            if self.period_of[step] != period:
                period = self.period_of[step]
                weights = np.ascontiguousarray(self.drivers[:, period])
                offset = self.offset[:, period]
                if is_shared:
                    mixed = weights @ by_entry
                elif drivers == 1:
                    mixed = by_matrix[offset].transpose(1, 2, 0, 3)
                else:
                    chosen = by_matrix[offset[:, None] + np.arange(drivers)]
                    mixed = np.einsum("ng,ngijd->ijnd", weights, chosen)
            yield step, mixed


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Assets through time, given all evidence.

    states: (T, S, n, D).
    surviving: (T, sound, n, D) the part of those that has avoided the worst state since `since`.
    """

    states: FloatArray
    surviving: FloatArray


def blocks(count: int, cost: int, room: int = BLOCK) -> list[slice]:
    """Slices over `count` things that take `cost` numbers each."""
    size = max(room // cost, 1)
    return [slice(first, first + size) for first in range(0, count, size)]


def filtered(
    histories: Histories, matrices: FloatArray, known: FloatArray | None = None
) -> tuple[FloatArray, FloatArray]:
    """The states given the evidence so far (T, S, n, D), and each step's chance of its evidence.

    `known` holds the states of the first steps, if the joint gave them.
    """
    steps, (draws, _, size, _) = len(histories.period_of), matrices.shape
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
    """(n, D) the log-likelihood of each asset's inspections."""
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
    """(n, Y, G): the likelihood of each asset's inspections given one step's driver, up to scale.

    matrices: (K, S, S). Every step up to the last inspection must be a period of its own.
    """
    states, _ = filtered(histories, matrices[None])
    likelihood, drivers = np.ones(histories.drivers.shape), np.arange(histories.drivers.shape[-1])
    for step, _, onward in backward(histories, matrices[None]):
        if step:
            pairs = states[step - 1, :, None, :, 0] * onward[None, :, :, 0]
            period = histories.period_of[step]
            if len(matrices) == len(drivers):
                likelihood[:, period] = np.tensordot(pairs, matrices, ([0, 1], [1, 2]))
            else:
                chosen = matrices[histories.offset[:, period, None] + drivers]
                likelihood[:, period] = np.einsum("ijn,ngij->ng", pairs, chosen)
    return normalised(likelihood)


def smooth(
    histories: Histories,
    matrices: FloatArray,
    known: Smoothed | None = None,
    stopped: FloatArray | None = None,
) -> Smoothed:
    """The states given all evidence. They are NaN where the inspections have no chance.

    known: the states up to the last inspection, if the joint gave them.
    stopped: the matrices with no way back from the worst state within a step. Without them no
        lifetime is wanted, and `surviving` is simply the part that is sound.
    """
    states, chances = filtered(histories, matrices, known.states if known else None)
    sound = histories.sound
    surviving = states[:, :sound]
    can_recover = stopped is not None and (recovers := histories.can_recover(matrices)).any()
    if stopped is not None and can_recover:
        if known is None and recovers.mean() < 0.5:
            surviving, who = surviving.copy(), np.flatnonzero(recovers)
            part = histories[who], stopped, states[:, :, who], chances[:, who]
            surviving[:, :, who] = _surviving(*part, None)
        else:
            surviving = _surviving(histories, stopped, states, chances, known)
    for step, later, _ in backward(histories, matrices) if known is None else ():
        total = np.einsum("ind,ind->nd", states[step], later)
        later = later / np.where(total > 0, total, 1)
        states[step] *= later
        if can_recover:
            surviving[step] *= later[:sound]
    states[:, :, (chances == 0).any(axis=0)] = np.nan
    return Smoothed(states, surviving)


def surviving_between(
    histories: Histories, stopped: FloatArray, states: FloatArray, first: int, last: int
) -> FloatArray:
    """(sound, n, D) the part that is not in the worst state from one step to a later one.

    states: (T, S, n, D) given all inspections, none of which is after the first of the two steps.
    """
    steps = slice(first, last + 1)
    ahead = replace(
        histories,
        period_of=histories.period_of[steps],
        restart=histories.restart[:, steps],
        since=np.maximum(histories.since - first, 0),
    )
    return _surviving(ahead, stopped, states[steps], np.empty(0), None)[-1]


def _surviving(
    histories: Histories,
    stopped: FloatArray,
    states: FloatArray,
    chances: FloatArray,
    known: Smoothed | None,
) -> FloatArray:
    """The part of the filtered states (T, sound, n, D) that has not been in the worst."""
    sound = histories.sound
    begin = len(known.surviving) if known else int(histories.since.min()) + 1
    surviving = np.empty_like(states[:, :sound])
    surviving[:begin] = known.surviving if known else states[:begin, :sound]
    for step, mixed in histories.moves(stopped, range(begin, len(states))):
        state = np.einsum(
            "ind,ijnd->jnd", surviving[step - 1], mixed[:sound, :sound], out=surviving[step]
        )
        if step < len(chances):
            chance = np.where(chances[step] > 0, chances[step], 1)
            state *= histories.likelihood(step)[:sound] / chance
        if (who := np.flatnonzero(histories.restart[:, step] != NOTHING)).size:
            start = histories.starts.T[:sound, histories.restart[who, step], None]
            state[:, who] = start * state[:, who].sum(axis=0)
        if (waiting := histories.since >= step).any():
            state[:, waiting] = states[step][:sound, waiting]
    return surviving
