"""Rules that spend a year's budget down a list: by saving per unit of money, or worst first."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dbn.planning.kernels.problem import Problem
from dbn.planning.kernels.simulation import Stock
from markov.common.arrays import BoolArray, FloatArray, IntArray

LEAST_SAVING = 1e-10
"""As a share of the cost ahead. Anything less is rounding, and is never funded."""


class Ladder(NamedTuple):
    """(T, D, K, H, rungs) each: ever dearer actions, 0 past the last, and their places in line."""

    actions: IntArray
    ranks: IntArray


@dataclass(frozen=True, eq=False)
class Priorities:
    """Climbs the ladders in turn, by rank and then by `place` (N,), and skips what does not fit."""

    problem: Problem
    ladders: Sequence[Ladder]
    place: IntArray

    def __call__(self, year: int, stock: Stock) -> IntArray:
        work = _Work(self, stock, self.problem.limits[year])
        for at, ladder in enumerate(self.ladders):
            actions, ranks = (work.by_cell(table[year]) for table in ladder)
            # What is granted whole needs no line, and the leftovers fit only the smallest assets.
            cutoff = work.grant_whole(actions, ranks) if at == 0 else -1
            work.fund(actions, ranks, (actions > 0) & (ranks == cutoff))
            work.fund(actions, ranks, (actions > 0) & (ranks > cutoff))
        return work.actions.reshape(stock.cells.shape)

    @cached_property
    def least_steps(self) -> FloatArray:
        """(D, K, H, 1) the least difference in cost between two actions."""
        with np.errstate(invalid="ignore"):
            steps = np.diff(np.sort(self.problem.choices.costs, axis=2), axis=2, append=np.inf)
        return np.fmin.reduce(steps, axis=2)[..., None]


class _Work:
    """A year's work in each history, as it is funded. Tables are (R, K * H, rungs)."""

    def __init__(self, priorities: Priorities, stock: Stock, limit: float) -> None:
        self.stock, self.place = stock, priorities.place
        self.costs = self.by_cell(priorities.problem.choices.costs.swapaxes(2, 3))
        self.least_steps = self.by_cell(priorities.least_steps)[..., 0]
        self.actions = np.zeros(stock.cells.size, dtype=np.int16)
        self.left = np.full(len(stock.cells), limit)

    def by_cell(self, table: np.ndarray) -> np.ndarray:
        return table.reshape(len(table), -1, table.shape[-1])[self.stock.draw % len(table)]

    def grant_whole(self, actions: IntArray, ranks: IntArray) -> IntArray:
        """Grants the ranks that fit with all their assets. Returns the next rank, (R, 1, 1)."""
        histories, count = len(self.left), ranks.max() + 1
        steps = np.diff(np.take_along_axis(self.costs, actions, axis=2), prepend=0) * (actions > 0)
        demand = np.maximum(self.stock.sizes, 0).reshape(histories, -1, 1) * steps
        bins = ranks + count * np.arange(histories)[:, None, None]
        totals = np.bincount(bins.ravel(), demand.ravel(), histories * count)
        totals = totals.reshape(histories, count).cumsum(axis=1)
        fits = totals <= self.left[:, None]
        self.left -= (totals * fits).max(axis=1)
        cutoff = fits.sum(axis=1)[:, None, None]
        granted = np.zeros(actions.shape[:2], dtype=np.int16)
        for rung in np.moveaxis(actions * (ranks < cutoff), 2, 0):
            np.copyto(granted, rung, where=rung > 0)
        self.actions = granted.take(self.stock.cells.ravel())
        return cutoff

    def fund(self, actions: IntArray, ranks: IntArray, is_open: BoolArray) -> None:
        """Each pass grants the run of requests that fit together, and drops those that cannot."""
        if not is_open.any():
            return
        stock, (histories, _, rungs) = self.stock, actions.shape
        with np.errstate(divide="ignore", invalid="ignore"):
            largest = np.nan_to_num(self.left[:, None] / self.least_steps, nan=np.inf)
        largest = np.where(is_open.any(axis=2), largest, 0)
        who = np.flatnonzero(stock.assets.sizes <= largest.take(stock.cells))
        entry = (stock.cells.take(who)[:, None] * rungs + np.arange(rungs)).ravel()
        asks = np.flatnonzero(is_open.take(entry))
        who, entry = who.take(asks // rungs), entry.take(asks)
        history, asset = stock.locate(who)
        turn = (history * (ranks.max() + 1) + ranks.take(entry)) * len(self.place)
        line = ((turn + self.place.take(asset)) * rungs + asks % rungs).argsort()
        who, entry, history, asset = (each.take(line) for each in (who, entry, history, asset))

        prices = np.take_along_axis(self.costs, actions, axis=2)
        below = np.concatenate([np.zeros_like(prices[..., :1]), prices[..., :-1]], axis=2)
        while len(who):
            sizes, price = stock.assets.sizes.take(asset), prices.take(entry)
            paid = self.costs.take(entry // rungs * self.costs.shape[2] + self.actions.take(who))
            extra = sizes * (price - paid)
            line = np.flatnonzero((extra >= 0) & (extra <= self.left.take(history)))
            steps = (sizes * (price - np.maximum(paid, below.take(entry)))).take(line)
            totals = np.concatenate([[0], steps.cumsum()])
            edges = np.searchsorted(history.take(line), np.arange(histories + 1))
            firsts, ends = edges[:-1], edges[1:]
            reach = np.searchsorted(totals, totals[firsts] + self.left, side="right") - 1
            reach = np.minimum(np.maximum(reach, firsts + 1), ends)
            self.left = np.maximum(self.left - (totals[reach] - totals[firsts]), 0)
            is_granted = np.arange(len(line)) < reach.repeat(ends - firsts)
            granted, line = line[is_granted], line[~is_granted]
            self.actions[who.take(granted)] = actions.take(entry.take(granted))
            who, entry, history, asset = (each.take(line) for each in (who, entry, history, asset))


def by_saving(problem: Problem, ahead: FloatArray) -> Priorities:
    """Upgrades along the lower convex hull of cost and value, and then the actions off it.

    ahead: (T, 1, K, A, H) the cost that follows each action. The largest asset goes first.
    """
    costs = np.moveaxis(problem.affordable, 3, -1)
    values = costs + np.moveaxis(ahead, 3, -1)
    # At [..., a, b]: the change from the action a to the action b.
    with np.errstate(invalid="ignore", divide="ignore"):
        saving = values[..., :, None] - values[..., None, :]
        extra = costs[..., None, :] - costs[..., :, None]
        saves = (saving > LEAST_SAVING * values[..., :1, None]) & (extra >= 0)
        ratios = np.where(saves, saving / extra, 0)
        is_beaten = ((saving < 0) & (extra >= 0)).any(axis=-2)
    spare = np.where(is_beaten, 0, ratios[..., 0, :])

    rungs, at = [], np.zeros((*costs.shape[:-1], 1), dtype=np.intp)
    best = np.full(at.shape, np.inf)
    for _ in range(costs.shape[-1] - 1):
        onward = np.take_along_axis(ratios, at[..., None], axis=-2)[..., 0, :]
        best = np.minimum(best, onward.max(axis=-1, keepdims=True))
        at = np.where(best > 0, onward.argmax(axis=-1, keepdims=True), 0)
        np.put_along_axis(spare, at, 0, axis=-1)
        if at.any():
            rungs.append((at, best))
    ladders = [_ladder(*map(_side_by_side, zip(*rungs, strict=True)))] if rungs else []
    while spare.any():
        at = spare.argmax(axis=-1, keepdims=True)
        ladders.append(_ladder(at, spare.max(axis=-1, keepdims=True)))
        np.put_along_axis(spare, at, 0, axis=-1)
    sizes = problem.assets.sizes / problem.assets.members
    return Priorities(problem, ladders, np.argsort(-sizes, kind="stable").argsort())


def worst_first(problem: Problem) -> Priorities:
    """Each asset asks for its action in the policy: the worst state first, and then as listed."""
    policy = problem.policy[..., None]
    actions = np.broadcast_to(policy, (len(problem.budgets), 1, *policy.shape))
    states = np.broadcast_to(problem.choices.state_of[:, None], actions.shape)
    return Priorities(problem, [_ladder(actions, states)], np.arange(len(problem.assets)))


def _side_by_side(rungs: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate(rungs, axis=-1)


def _ladder(actions: IntArray, urgency: np.ndarray) -> Ladder:
    """The most urgent comes first, and equals share a rank."""
    flat = -urgency.reshape(*urgency.shape[:2], -1)
    order = flat.argsort(axis=-1)
    ordered = np.take_along_axis(flat, order, axis=-1)
    ranks = np.zeros(flat.shape, dtype=np.intp)
    np.put_along_axis(ranks, order[..., 1:], (ordered[..., 1:] > ordered[..., :-1]).cumsum(-1), -1)
    return Ladder(actions, ranks.reshape(urgency.shape))
