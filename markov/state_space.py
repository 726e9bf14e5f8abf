"""Hidden states: a state as it is rated may consist of several phases."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from markov.common.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class StateSpace:
    """The H hidden states of a chain over S ratings, ordered by rating and then by phase.

    phases: how many each rating has. Every move into a rating enters its first phase.
    """

    phases: tuple[int, ...]

    @property
    def size(self) -> int:
        """The number of hidden states."""
        return sum(self.phases)

    @property
    def sound(self) -> int:
        """How many hidden states come before those of the worst rating."""
        return self.size - self.phases[-1]

    @property
    def has_phases(self) -> bool:
        return self.size > len(self.phases)

    @cached_property
    def rating_of(self) -> IntArray:
        """(H,) the rating of each hidden state."""
        return np.repeat(np.arange(len(self.phases)), self.phases)

    @cached_property
    def first(self) -> IntArray:
        """(S,) the first phase of each rating."""
        return np.cumsum(self.phases) - self.phases

    @cached_property
    def membership(self) -> FloatArray:
        """(S, H) one where a hidden state belongs to a rating, and else zero."""
        return np.eye(len(self.phases))[:, self.rating_of]

    def ratings(self, chances: FloatArray, axis: int = -1) -> FloatArray:
        """Sums an axis of hidden states into one of ratings."""
        if not self.has_phases:
            return chances
        by_state = np.moveaxis(chances, axis, 0)
        sums = by_state[self.first]
        for hidden in np.setdiff1d(np.arange(self.size), self.first):
            sums[self.rating_of[hidden]] += by_state[hidden]
        return np.moveaxis(sums, 0, axis)

    def in_sequence(self, rates: FloatArray) -> FloatArray:
        """Rates (..., S, S) as (..., H, H), if a state is left only after all its phases (Erlang).

        The phases are equally long. The mean time in each state stays as it is, and so does the
        chance of each way out, and with them every mean passage time.
        """
        if not self.has_phases:
            return rates
        faster = rates * np.array(self.phases)[:, None]
        last = self.first + self.phases - 1
        earlier = np.setdiff1d(np.arange(self.size), last)
        hidden = np.zeros((*rates.shape[:-2], self.size, self.size))
        hidden[..., last[:, None], self.first] = faster
        hidden[..., earlier, earlier + 1] = faster.sum(axis=-1)[..., self.rating_of[earlier]]
        return hidden

    def lumped(self, rates: FloatArray) -> FloatArray:
        """Rates (..., H, H) as (..., S, S), each phase weighed by the time that is spent in it."""
        leaving = np.maximum(rates.sum(axis=-1), 1e-100)
        times = 1 / leaving
        for later in np.setdiff1d(np.arange(self.size), self.first):
            times[..., later] *= times[..., later - 1] * rates[..., later - 1, later]
        moves = self.membership @ (times[..., None] * rates[..., self.first])
        return np.asarray(moves / self.ratings(times)[..., None])

    def from_any_phase(self, rates: FloatArray) -> FloatArray:
        """Rates (..., S, S) as (..., H, H), if the moves do not depend on the phase."""
        hidden = np.zeros((*rates.shape[:-2], self.size, self.size))
        hidden[..., self.first] = rates[..., self.rating_of, :]
        return hidden

    def place_in(self, larger: Self) -> IntArray:
        """(H,) where each hidden state lies in a space that has at least as many phases."""
        return np.arange(self.size) + (larger.first - self.first)[self.rating_of]

    def widened(self, rates: FloatArray, larger: Self) -> FloatArray:
        """Rates (..., H, H) in such a space. A phase that is never entered copies the last."""
        if larger == self:
            return rates
        place = self.place_in(larger)
        copied = np.searchsorted(place, np.arange(larger.size), side="right") - 1
        wide = np.zeros((*rates.shape[:-2], larger.size, larger.size))
        wide[..., place] = rates[..., copied, :]
        return wide
