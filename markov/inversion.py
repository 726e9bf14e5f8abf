"""Rates from mean passage times (Kosgodagan 2017, eq. 5.8), a batch of cases at once.

Times that fit a chain give that chain. Others give the valid chain with the least squared error
in the logarithms of the times, found by Levenberg-Marquardt steps that keep to the bounds.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from markov.arrays import BoolArray, FloatArray, IntArray
from markov.passage import NEVER, passage_ends, sojourns

_MOST_ROUNDS = 300
_EXACT = 1e-28
_LEAST_GAIN = 1e-11
# Cases are solved in blocks whose Jacobians hold about this many numbers.
_BLOCK = 500_000


@dataclass(frozen=True, eq=False)
class Passages:
    """Which passages have a time, and which moves are to be found from them.

    asked, free, moves: (states, states). `moves` holds the free ones and those of known rate.
    Times and free rates are listed in row order.
    """

    asked: BoolArray
    free: BoolArray
    moves: BoolArray

    @cached_property
    def coupled(self) -> BoolArray:
        """The asked passages whose time is not simply one over the rate of their own move."""
        only_exit = self.free & (self.moves.sum(axis=1, keepdims=True) == 1)
        return self.asked & ~only_exit

    @cached_property
    def ends(self) -> tuple[BoolArray, IntArray]:
        """The distinct sets of states that end a passage, and the set of each asked one."""
        sets, which = np.unique(passage_ends(self.moves)[self.asked], axis=0, return_inverse=True)
        return sets, which.ravel()

    def endless(self) -> BoolArray:
        """The asked passages that may never end, whatever the rates: (states, states)."""
        found = np.zeros_like(self.asked)
        found[self.asked] = self.times_and_slopes(self._generic_rates())[0][0] > NEVER
        return found

    def undetermined(self) -> BoolArray:
        """The free moves whose rates can change while no asked time does: (states, states)."""
        _, strengths, directions = np.linalg.svd(self.times_and_slopes(self._generic_rates())[1][0])
        rank = int((strengths > 1e-11 * strengths.max(initial=0)).sum())
        found = np.zeros_like(self.free)
        found[self.free] = np.abs(directions[rank:]).max(axis=0, initial=0) > 1e-6
        return found

    def times_and_slopes(self, rates: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The asked times (batch, asked), and their logarithms' slopes (batch, asked, free).

        A little more of a move changes a time by the time spent in the move's source, times the
        difference between the times that remain after and before the move.
        """
        sources = np.nonzero(self.asked)[0]
        before, after = np.nonzero(self.free)
        times = np.empty((len(rates), len(sources)))
        slopes = np.empty((len(rates), len(sources), len(before)))
        sets, which = self.ends
        for at, ends in enumerate(sets):
            spent, here = sojourns(rates, ends), which == at
            remaining = np.einsum("bij->bi", spent)
            times[:, here] = remaining[:, sources[here]]
            share = spent[:, sources[here, None], before] / times[:, here, None]
            slopes[:, here] = share * (remaining[:, after] - remaining[:, before])[:, None]
        return times, slopes

    def _generic_rates(self) -> FloatArray:
        """Rates with no coincidences among them: (1, states, states)."""
        uneven = 1 + np.sqrt(np.pi * np.arange(self.moves.size)) % 1
        return (self.moves * uneven.reshape(self.moves.shape))[None]


def nearest_rates(
    passages: Passages, times: FloatArray, known: FloatArray, fastest_exit: float
) -> FloatArray:
    """The rates whose passage times come nearest to `times`: (batch, states, states).

    times: (batch, asked); known: (batch, states, states) the rates of the moves that are not free.
    The rates out of a state sum to at most `fastest_exit`.
    """
    rates = known.copy()
    if not passages.coupled.any():
        rates[:, passages.asked] = np.minimum(1 / times, fastest_exit)
        return rates
    size = max(_BLOCK // (times.shape[1] * int(passages.free.sum())), 1)
    for first in range(0, len(times), size):
        block = slice(first, first + size)
        room = np.maximum(fastest_exit - known[block].sum(axis=2), 0)
        rates[block, passages.free] = _Search(passages, times[block], known[block], room).solve()
    return rates


class _Search:
    """The least-squares problems of a block of cases, in the free rates: (batch, free)."""

    def __init__(
        self, passages: Passages, times: FloatArray, known: FloatArray, room: FloatArray
    ) -> None:
        self.passages, self.times, self.known = passages, times, known
        self.source, self.target = np.nonzero(passages.free)
        self.siblings = self.source[:, None] == self.source
        self.room = room[:, self.source]

    def solve(self) -> FloatArray:
        cases = np.arange(len(self.times))
        guess = self._all_times()
        cautious = 1 / guess[:, self.source, self.target] / self.siblings.sum(axis=0)
        linear = self._linear_solution(guess)
        found, loss = self._descend(np.where(linear > 0, linear, 1e-3 * cautious), cases)
        # Contradictory times can leave more than one valley, so these get a second start.
        again = np.flatnonzero(loss > 1e-20)
        other, other_loss = self._descend(cautious[again], again)
        better = other_loss < loss[again] * (1 - 1e-7)
        found[again[better]] = other[better]
        return found

    def _all_times(self) -> FloatArray:
        """The asked times, and for other passages the quickest route: (batch, states, states)."""
        asked = self.passages.asked
        times = 1 / np.maximum(self.known, 1 / NEVER)
        times[:, asked] = self.times
        for via in range(len(asked)):
            times = np.minimum(times, times[:, :, [via]] + times[:, [via]])
        times = np.where(times < NEVER, times, self.times.mean(axis=1)[:, None, None])
        times[:, asked] = self.times
        return times

    def _linear_solution(self, times: FloatArray) -> FloatArray:
        """Eq. 5.8, a source at a time: its rates times the time that each move saves sum to one."""
        ends = passage_ends(self.passages.moves)
        rates = np.zeros(self.room.shape)
        for source in np.unique(self.source):
            own = self.source == source
            targets = self.target[own]
            remaining = times[:, :, targets].mT * ~ends[source, targets]
            saved = remaining[:, :, [source]] - remaining
            rest = 1 - saved @ self.known[:, source, :, None]
            system = saved[:, :, targets]
            singular = np.linalg.slogdet(system)[0] == 0
            system[singular], rest[singular] = np.eye(len(targets)), 0
            rates[:, own] = np.linalg.solve(system, rest)[..., 0]
        return rates

    def _errors(self, free: FloatArray, cases: IntArray) -> tuple[FloatArray, FloatArray]:
        rates = self.known[cases]
        rates[:, self.passages.free] = free
        times, slopes = self.passages.times_and_slopes(rates)
        return np.log(times / self.times[cases]), np.clip(slopes, -NEVER, NEVER)

    def _within_room(self, free: FloatArray, cases: IntArray) -> FloatArray:
        total, room = free @ self.siblings, self.room[cases]
        return free * np.divide(room, total, out=np.ones(free.shape), where=total > room)

    def _descend(self, start: FloatArray, cases: IntArray) -> tuple[FloatArray, FloatArray]:
        free = self._within_room(start, cases)
        errors, slopes = self._errors(free, cases)
        loss = (errors**2).sum(axis=1)
        damping = np.full(len(cases), 1e-3)
        going = np.flatnonzero(loss > _EXACT)
        for _ in range(_MOST_ROUNDS):
            if not len(going):
                break
            trial = self._trial(
                free[going], errors[going], slopes[going], damping[going], cases[going]
            )
            trial_errors, trial_slopes = self._errors(trial, cases[going])
            gain = loss[going] - (trial_errors**2).sum(axis=1)
            kept = going[gain > 0]
            for held, new in ((free, trial), (errors, trial_errors), (slopes, trial_slopes)):
                held[kept] = new[gain > 0]
            loss[kept] = (errors[kept] ** 2).sum(axis=1)
            damping[going] = np.maximum(damping[going] * np.where(gain > 0, 0.2, 8), 1e-14)
            moving = np.abs(gain) > _LEAST_GAIN * loss[going]
            going = going[moving & (loss[going] > _EXACT) & (damping[going] < 1e9)]
        return free, loss

    def _trial(
        self,
        free: FloatArray,
        errors: FloatArray,
        slopes: FloatArray,
        damping: FloatArray,
        cases: IntArray,
    ) -> FloatArray:
        """One damped step from `free`.

        A state's rates and its unused room have a fixed sum. The largest of them gives way to the
        others, which leaves only the bound at zero to be kept.
        """
        spare = np.maximum(self.room[cases] - free @ self.siblings, 0)
        largest = np.argmax(free[:, None, :] * self.siblings + self.siblings, axis=2)
        swapped = (largest == np.arange(len(self.source))) & (free > spare)
        identity = np.eye(len(self.source))
        basis = np.where(swapped[:, :, None], -1.0 * self.siblings, identity)
        change = _bounded_step(slopes @ basis, errors, np.where(swapped, spare, free), damping)
        moved = free + (basis @ change[..., None])[..., 0]
        return self._within_room(np.maximum(moved, 0), cases)


def _bounded_step(
    slopes: FloatArray, errors: FloatArray, point: FloatArray, damping: FloatArray
) -> FloatArray:
    """The damped Gauss-Newton step that keeps `point` at or above zero: (batch, free)."""
    identity = np.eye(point.shape[1])
    scale = np.maximum(np.sqrt(np.einsum("bij,bij->bj", slopes, slopes)), 1 / NEVER)
    scaled = slopes / scale[:, None]
    curvature = scaled.mT @ scaled + damping[:, None, None] * identity
    downhill = -np.einsum("bij,bi->bj", scaled, errors)
    lowest = -point * scale
    held = (point == 0) & (downhill <= 0)
    step = np.zeros(point.shape)
    todo = np.arange(len(point))
    while len(todo):
        system = np.where(held[todo, :, None], identity, curvature[todo])
        wanted = np.where(held[todo], lowest[todo], downhill[todo])
        step[todo] = np.linalg.solve(system, wanted[..., None])[..., 0]
        crossing = (step[todo] < lowest[todo]) & ~held[todo]
        held[todo] |= crossing
        todo = todo[crossing.any(axis=1)]
    return np.where(held, -point, step / scale)
