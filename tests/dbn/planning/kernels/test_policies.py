from itertools import product

import numpy as np
import pytest

from dbn.planning.kernels.policies import best_fixed_interval, best_policy, waits
from tests.stocks import random_choices


def cost_of(choices, moves, actions, intervals, inspection):
    """(H,) by summing the years between two inspections. A choice is given for each state."""
    discount, hidden = choices.discount, len(choices.state_of)
    paid, onward = np.zeros(hidden), np.zeros((hidden, hidden))
    for here, state in enumerate(choices.state_of):
        paid[here], row = (
            choices.costs[0, 0, actions[state], here],
            choices.effects[0, actions[state], here],
        )
        for _ in range(intervals[state]):
            paid[here] += row @ choices.state_costs[0, 0]
            row = discount * row @ moves
        paid[here] += row.sum() * inspection
        onward[here] = row
    return np.linalg.solve(np.eye(hidden) - onward, paid)


def every_cost(choices, moves, intervals, inspection=0):
    """(policies, H) as a mean over the draws."""
    offered = [np.flatnonzero(np.isfinite(choices.costs[0, 0, :, h])) for h in choices.first_phases]
    return np.array(
        [
            np.mean(
                [cost_of(choices, each[0], actions, years, inspection) for each in moves], axis=0
            )
            for actions in product(*offered)
            for years in intervals
        ]
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_policy_is_the_cheapest_of_all_from_every_state(seed):
    choices, moves = random_choices(np.random.default_rng(seed))
    least = every_cost(choices, moves, [[1] * 4]).min(axis=0)
    for sees_all in False, True:
        policy = best_policy(choices, waits(choices, moves), sees_all=sees_all)
        assert policy.cost[0, 0] == pytest.approx(least, rel=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_intervals_by_state_and_fixed_are_the_cheapest_of_all(seed):
    choices, moves = random_choices(np.random.default_rng(seed), states=3, actions=2)
    options, shares = waits(choices, moves, 4, 3.0), np.array([0.5, 0.3, 0.2])
    by_state = every_cost(choices, moves, [*product(range(1, 5), repeat=3)], 3.0)
    assert best_policy(choices, options).cost[0, 0] == pytest.approx(
        by_state.min(axis=0), rel=1e-10
    )
    fixed = [(every_cost(choices, moves, [[k] * 3], 3.0) @ shares).min() for k in range(1, 5)]
    length, policy = best_fixed_interval(choices, options, shares)
    assert length == np.argmin(fixed) + 1
    assert policy.cost[0, 0] @ shares == pytest.approx(min(fixed), rel=1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_one_choice_serves_all_draws_and_phases_of_a_state(seed):
    choices, moves = random_choices(np.random.default_rng(seed), draws=4, phases=2)
    policy = best_policy(choices, waits(choices, moves))
    assert (policy.action == policy.action[0, 0, ::2].repeat(2)).all()
    least = every_cost(choices, moves, [[1] * 4])[:, ::2].sum(axis=1).min()
    assert policy.cost.mean(axis=0)[0, ::2].sum() == pytest.approx(least, rel=1e-10)
    informed = best_policy(choices, waits(choices, moves), sees_all=True)
    assert (informed.cost <= policy.cost * (1 + 1e-12)).all()
