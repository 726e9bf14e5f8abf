"""Policies of least life-cycle cost, without a budget: what to do, and when to look again.

In each year the state is seen, one action is paid for and acts at once, the resulting state's
cost is paid, and the asset deteriorates.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from markov.common.arrays import FloatArray, IntArray

LEAST_GAIN = 1e-11
"""An option replaces another only if it is cheaper by this share, so that ties cannot cycle."""


@dataclass(frozen=True, eq=False)
class Choices:
    """What can be done to each kind of asset, and what a unit of size costs.

    state_of: (H,) the state that is seen in each hidden state; a state's first phase comes first.
    costs: (D, K, A, H) of the actions, infinite where there is no such action.
    effects: (K, A, H, H). state_costs: (D, K, H) for a year. D is 1 for costs that are certain.
    discount: what money in a year's time is worth today.
    """

    state_of: IntArray
    costs: FloatArray
    effects: FloatArray
    state_costs: FloatArray
    discount: float

    def take(self, kinds: IntArray) -> Self:
        return replace(
            self,
            costs=self.costs[:, kinds],
            effects=self.effects[kinds],
            state_costs=self.state_costs[:, kinds],
        )

    def averaged(self) -> Self:
        """At the mean costs."""
        return replace(
            self,
            costs=self.costs.mean(axis=0, keepdims=True),
            state_costs=self.state_costs.mean(axis=0, keepdims=True),
        )

    @property
    def first_phases(self) -> IntArray:
        """(S,) the hidden state in which each state is entered."""
        return np.unique(self.state_of, return_index=True)[1]

    @property
    def seen(self) -> FloatArray:
        """(H, S) sums hidden states to states."""
        return np.eye(self.state_of.max() + 1)[self.state_of]

    def after(self, values: FloatArray) -> FloatArray:
        """(D, K, H) values of the states, to their (D, K, A, H) expectation after each action."""
        kinds, actions, hidden, _ = self.effects.shape
        flat = self.effects.reshape(kinds, -1, hidden) @ values.transpose(1, 2, 0)
        return flat.transpose(2, 0, 1).reshape(len(values), kinds, actions, hidden)

    def as_seen(self, values: FloatArray, weights: FloatArray) -> FloatArray:
        """What one expects who sees the state, but neither its phase nor the draw.

        values: (..., D, K, A, H), finite. weights: (..., D, K, H). Returns (..., 1, K, A, H).
        """
        alike = self.seen @ self.seen.T
        weights = weights[..., None, :]
        total = (values * weights).sum(axis=-4, keepdims=True) @ alike
        return total / (weights.sum(axis=-4, keepdims=True) @ alike)


class Waits(NamedTuple):
    """The J ways to pass the time until the next decision, discounted.

    costs: (D, K, J, H). moves: (D, K, J, H, H).
    """

    costs: FloatArray
    moves: FloatArray

    def only(self, at: int) -> "Waits":
        return Waits(self.costs[:, :, at : at + 1], self.moves[:, :, at : at + 1])


class Policy(NamedTuple):
    """(D, K, H) each: the action, the position of the wait after it, and the life-cycle cost."""

    action: IntArray
    wait: IntArray
    cost: FloatArray


def waits(choices: Choices, moves: FloatArray, longest: int = 1, inspection: float = 0) -> Waits:
    """Waits of 1 to `longest` years, each ended by an inspection. moves: (D, K, H, H) a year."""
    step = choices.discount * moves
    power = np.broadcast_to(np.eye(moves.shape[-1]), moves.shape)
    spent: FloatArray = np.zeros(1)
    costs, powers = [], []
    for years in range(1, longest + 1):
        spent = spent + (power @ choices.state_costs[..., None])[..., 0]
        power = power @ step
        costs.append(spent + choices.discount**years * inspection)
        powers.append(power)
    return Waits(np.stack(costs, axis=2), np.stack(powers, axis=2))


def best_policy(
    choices: Choices,
    waits: Waits,
    *,
    sees_all: bool = False,
    start: tuple[IntArray | int, int] = (0, 0),
) -> Policy:
    """Solves W = min over actions and waits of c + E (wait's cost + M W), by policy iteration.

    With `sees_all`, each draw and phase has its own action, and the solution is exact. So it is
    without draws and phases. Otherwise one choice serves a state: it is improved where the asset
    spends its time, and the cheapest policy on the way is returned.
    start: the action and the wait to improve on.
    """
    draws, kinds, count, hidden = waits.costs.shape
    actions = choices.costs.shape[2]
    costs = np.broadcast_to(choices.costs, (draws, kinds, actions, hidden))
    draw, kind, state = np.indices((draws, kinds, hidden), sparse=True)
    entered = np.isin(np.arange(hidden), choices.first_phases).astype(float)
    option = np.broadcast_to(start[1] * actions + start[0], (draws, kinds, hidden))
    tried: dict[bytes, Policy] = {}
    while option.tobytes() not in tried:
        wait, action = np.divmod(option, actions)
        effect = choices.effects[kind, action, state]
        paid = costs[draw, kind, action, state] + (effect * waits.costs[draw, kind, wait]).sum(-1)
        onward = (effect[:, :, None] @ waits.moves)[draw, kind, wait, state]
        visits = np.linalg.inv(np.eye(hidden) - onward)
        value = (visits @ paid[..., None])[..., 0]
        tried[option.tobytes()] = Policy(action, wait, value)

        later = waits.costs + (waits.moves @ value[:, :, None, :, None])[..., 0]
        ahead = choices.after(later.transpose(0, 2, 1, 3).reshape(-1, kinds, hidden))
        ahead = ahead.reshape(draws, count, kinds, actions, hidden).swapaxes(0, 1)
        if sees_all:
            ahead = ahead + costs
        else:
            ahead = choices.as_seen(ahead, entered @ visits) + costs.mean(axis=0)
        by_option = ahead.transpose(1, 2, 4, 0, 3).reshape(-1, kinds, hidden, count * actions)
        by_option = np.broadcast_to(by_option, (draws, *by_option.shape[1:]))
        is_better = by_option.min(axis=-1) < by_option[draw, kind, state, option] * (1 - LEAST_GAIN)
        option = np.where(is_better, by_option.argmin(axis=-1), option)
    # Of equals the last, since rounding can hide the gain of a late step.
    return min(reversed(tried.values()), key=lambda policy: float((policy.cost @ entered).sum()))


def best_fixed_interval(choices: Choices, waits: Waits, shares: FloatArray) -> tuple[int, Policy]:
    """The years between inspections that serve best if they are the same from every state.

    shares: (H,) of the stock today.
    """
    policies = [best_policy(choices, waits.only(at)) for at in range(waits.costs.shape[2])]
    best = int(np.argmin([(policy.cost @ shares).sum() for policy in policies]))
    return best + 1, policies[best]
