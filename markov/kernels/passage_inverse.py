"""Rates from mean passage times (Kosgodagan 2017, eq. 5.8), a batch of cases at once.

Times that fit a chain give that chain. Others give the valid chain with the least squared error
in the logarithms of the times, found by Levenberg-Marquardt steps that keep to the bounds.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.kernels.passage_times import NEVER, passage_ends, sojourns

_MOST_ROUNDS = 300
_EXACT = 1e-28
_LEAST_GAIN = 1e-10
# Two searches whose log times come this close are in the same valley.
_SAME_VALLEY = 0.02
_FURTHER_STARTS = 8
# In trials on random chains, a deeper valley lay elsewhere only beyond this error of a log time.
_FAR_OFF = 0.25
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
        marked = np.zeros_like(self.asked)
        marked[self.asked] = self.times_and_slopes(self._generic_rates())[0][0] > NEVER
        return marked

    def undetermined(self) -> BoolArray:
        """The free moves whose rates can change while no asked time does: (states, states)."""
        _, strengths, directions = np.linalg.svd(self.times_and_slopes(self._generic_rates())[1][0])
        rank = int((strengths > 1e-11 * strengths.max(initial=0)).sum())
        marked = np.zeros_like(self.free)
        marked[self.free] = np.abs(directions[rank:]).max(axis=0, initial=0) > 1e-6
        return marked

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
        return (self.moves * (1 + _scattered(self.moves.shape)))[None]


class Nearest(NamedTuple):
    """The nearest rates (batch, states, states), and each one's largest error of a log time."""

    rates: FloatArray
    misfit: FloatArray


def nearest_rates(
    passages: Passages, times: FloatArray, known: FloatArray, shortest: float
) -> Nearest:
    """The rates whose passage times come nearest to `times`.

    times: (batch, asked); known: (batch, states, states) the rates of the moves that are not free.
    No state is left faster than in the mean time `shortest`.
    """
    rates = known.copy()
    if not passages.coupled.any():
        rates[:, passages.asked] = 1 / times
        return Nearest(rates, np.zeros(len(times)))
    problems = np.hstack([times, known[:, passages.moves & ~passages.free]])
    _, distinct, which = np.unique(problems, axis=0, return_index=True, return_inverse=True)
    misfit = np.zeros(len(times))
    size = max(_BLOCK // (times.shape[1] * int(passages.free.sum())), 1)
    for first in range(0, len(distinct), size):
        block = distinct[first : first + size]
        room = np.maximum(1 / shortest - known[block].sum(axis=2), 0)
        free, errors = _Search(passages, times[block], known[block], room).solve()
        rates[block[:, None], *np.nonzero(passages.free)] = free
        misfit[block] = np.abs(errors).max(axis=1)
    solved = distinct[which.ravel()]
    return Nearest(rates[solved], misfit[solved])


def _scattered(shape: tuple[int, ...]) -> FloatArray:
    """Fixed numbers between 0 and 1 that follow no pattern."""
    return (997 * np.sqrt(np.pi * np.arange(1, np.prod(shape) + 1)) % 1).reshape(shape)


def _loss(errors: FloatArray) -> FloatArray:
    return np.einsum("bi,bi->b", errors, errors)


class _Search:
    """The least-squares problems of a block of cases, in the free rates: (batch, free)."""

    def __init__(
        self, passages: Passages, times: FloatArray, known: FloatArray, room: FloatArray
    ) -> None:
        self.passages, self.times, self.known = passages, times, known
        self.source, self.target = np.nonzero(passages.free)
        self.siblings = self.source[:, None] == self.source
        self.room = room[:, self.source]

    def solve(self) -> tuple[FloatArray, FloatArray]:
        """The free rates, and the errors of the log times (batch, asked).

        Times that contradict each other badly can leave several valleys, so they get a second
        start, and further ones if that ends elsewhere.
        """
        guess = self._all_times()
        cautious = 1 / guess[:, self.source, self.target] / self.siblings.sum(axis=0)
        linear = self._linear_solution(guess)
        start = np.where(linear > 0, linear, 1e-3 * cautious)
        best, errors = self._descend(
            start, np.arange(len(start)), np.full(self.times.shape, np.inf)
        )
        cases = np.flatnonzero(np.abs(errors).max(axis=1) > _FAR_OFF)
        spread = np.exp(6 * _scattered((_FURTHER_STARTS, len(self.source))) - 3)
        for attempt, factors in enumerate([1.0, *spread]):
            if not len(cases):
                break
            other, other_errors = self._descend(cautious[cases] * factors, cases, errors[cases])
            elsewhere = np.abs(other_errors - errors[cases]).max(axis=1) > _SAME_VALLEY
            better = elsewhere & (_loss(other_errors) < _loss(errors[cases]))
            best[cases[better]], errors[cases[better]] = other[better], other_errors[better]
            cases = cases if attempt else cases[elsewhere]
        return best, errors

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
            leaving = self.source == source
            targets = self.target[leaving]
            remaining = times[:, :, targets].mT * ~ends[source, targets]
            saved = remaining[:, :, [source]] - remaining
            rest = 1 - saved @ self.known[:, source, :, None]
            system = saved[:, :, targets]
            singular = np.linalg.slogdet(system)[0] == 0
            system[singular], rest[singular] = np.eye(len(targets)), 0
            rates[:, leaving] = np.linalg.solve(system, rest)[..., 0]
        return rates

    def _errors(self, free: FloatArray, cases: IntArray) -> tuple[FloatArray, FloatArray]:
        rates = self.known[cases]
        rates[:, self.passages.free] = free
        times, slopes = self.passages.times_and_slopes(rates)
        return np.log(times / self.times[cases]), np.clip(slopes, -NEVER, NEVER)

    def _within_room(self, free: FloatArray, cases: IntArray) -> FloatArray:
        total, room = free @ self.siblings, self.room[cases]
        return free * np.divide(room, total, out=np.ones(free.shape), where=total > room)

    def _descend(
        self, start: FloatArray, cases: IntArray, visited: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Go downhill to the bottom, or until the errors come near the `visited` ones."""
        free = self._within_room(start, cases)
        errors, slopes = self._errors(free, cases)
        loss = _loss(errors)
        damping = np.full(len(cases), 1e-3)
        going = np.flatnonzero(loss > _EXACT)
        for _ in range(_MOST_ROUNDS):
            if not len(going):
                break
            trial = self._trial(
                free[going], errors[going], slopes[going], damping[going], cases[going]
            )
            trial_errors, trial_slopes = self._errors(trial, cases[going])
            gain = loss[going] - _loss(trial_errors)
            kept = going[gain > 0]
            for held, new in ((free, trial), (errors, trial_errors), (slopes, trial_slopes)):
                held[kept] = new[gain > 0]
            loss[kept] = _loss(errors[kept])
            damping[going] = np.maximum(damping[going] * np.where(gain > 0, 0.2, 8), 1e-14)
            moving = np.abs(gain) > _LEAST_GAIN * loss[going]
            moving &= np.abs(errors[going] - visited[going]).max(axis=1) > _SAME_VALLEY
            going = going[moving & (loss[going] > _EXACT) & (damping[going] < 1e9)]
        return free, errors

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
        if (free <= spare).all():
            return self._within_room(free + _bounded_step(slopes, errors, free, damping), cases)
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
    unsettled = np.arange(len(point))
    while len(unsettled):
        system = np.where(held[unsettled, :, None], identity, curvature[unsettled])
        wanted = np.where(held[unsettled], lowest[unsettled], downhill[unsettled])
        step[unsettled] = np.linalg.solve(system, wanted[..., None])[..., 0]
        crossing = (step[unsettled] < lowest[unsettled]) & ~held[unsettled]
        held[unsettled] |= crossing
        unsettled = unsettled[crossing.any(axis=1)]
    return np.where(held, -point, np.maximum(step / scale, -point))
