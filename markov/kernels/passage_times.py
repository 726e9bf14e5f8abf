"""Mean passage times from rates (Kosgodagan 2017, eq. 5.7).

A passage to a worse state ends there, or in a still worse state from which there is no way back
to it. In a chain without repairs that is "this state or a worse one". Where every state can reach
every other, it is the state itself.
"""

import numpy as np

from markov.common.arrays import BoolArray, FloatArray

# Every state leaks at this rate, so a passage that may never end takes a vast but finite time.
_LEAK = 1e-140
NEVER = 1e70
"""A longer mean time stands for an infinite one."""


def reachable(moves: BoolArray) -> BoolArray:
    """Which states can be reached from each, itself included. moves: (states, states)."""
    reach = moves | np.eye(len(moves), dtype=bool)
    for via in range(len(moves)):
        reach |= reach[:, [via]] & reach[via]
    return reach


def passage_ends(moves: BoolArray) -> BoolArray:
    """For each source and target, the states in which the passage ends: (states,) * 3."""
    same = np.eye(len(moves), dtype=bool)
    worse = np.triu(~same)
    beyond = worse & ~reachable(moves).T
    return same | (worse[:, :, None] & beyond)


def sojourns(rates: FloatArray, ends: BoolArray) -> FloatArray:
    """The mean time spent in each state, from each state, before one of `ends` is reached.

    rates: (batch, states, states); ends: (states,). Returns (batch, states, states). This inverts
    the generator by elimination without subtraction (Grassmann, Taksar and Heyman 1985), which
    keeps its digits however far the rates lie apart.
    """
    inside = np.flatnonzero(~ends)
    outward = np.moveaxis(rates, 0, -1)[inside]
    flow, escape = outward[:, inside], outward[:, ends].sum(axis=1) + _LEAK
    time = np.zeros(flow.shape)
    np.einsum("iib->ib", time)[:] = 1
    for k in range(len(inside)):
        later = slice(k + 1, None)
        leaving = flow[k, later].sum(axis=0) + escape[k]
        flow[k, later] /= leaving
        time[k] /= leaving
        entering = flow[later, k]
        flow[later, later] += entering[:, None] * flow[k, later]
        time[later] += entering[:, None] * time[k]
        escape[later] += entering * (escape[k] / leaving)
    for k in reversed(range(len(inside))):
        time[:k] += flow[:k, k, None] * time[k]
    spent = np.zeros(rates.shape)
    spent[:, inside[:, None], inside] = np.moveaxis(time, -1, 0)
    return spent


def times_until(rates: FloatArray, ends: BoolArray) -> FloatArray:
    """The mean time from each state until one of `ends`, infinite if it may never come.

    rates: (batch, states, states); ends: (states,). Returns (batch, states).
    """
    times = np.einsum("bij->bi", sojourns(rates, ends))
    return np.where(times < NEVER, times, np.inf)


def moments(
    rates: FloatArray, ends: BoolArray, step: float, clock: str
) -> tuple[FloatArray, FloatArray]:
    """The mean and variance of the time from each state until one of `ends`: (batch, states)."""
    spent = sojourns(rates, ends)
    means = np.einsum("bij->bi", spent)
    squares = 2 * np.einsum("bij,bj->bi", spent, means) - means * step * (clock == "discrete")
    variances = np.maximum(squares - means**2, 0)
    return np.where(means < NEVER, means, np.inf), np.where(means < NEVER, variances, np.inf)


def mean_passage_times(rates: FloatArray) -> FloatArray:
    """The mean time from each state to each other one; zero on the diagonal. rates: (S, S)."""
    states = len(rates)
    ends, which = np.unique(
        passage_ends(rates > 0).reshape(-1, states), axis=0, return_inverse=True
    )
    times = np.array([times_until(rates[None], end)[0] for end in ends])
    return times[which.reshape(states, states), np.arange(states)[:, None]]
