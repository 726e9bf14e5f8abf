"""Random planning problems on plain arrays, and plain ways to solve them."""

from functools import cache, reduce
from itertools import product

import numpy as np

from dbn.planning.kernels.policies import Choices, best_policy, waits
from dbn.planning.kernels.problem import Assets, Problem


def random_choices(rng, states=4, actions=3, kinds=1, draws=1, phases=1):
    """The choices, and (D, K, H, H) yearly moves. Actions can fail, and not all are worth it."""
    hidden, state_of = states * phases, np.arange(states).repeat(phases)
    pace = rng.uniform(0.05, 0.3, (kinds, hidden - 1)) * phases
    pace = np.minimum(pace * rng.lognormal(0, 0.4 * (draws > 1), (draws, kinds, 1)), 0.95)
    moves = np.tile(np.eye(hidden), (draws, kinds, 1, 1))
    steps = np.arange(hidden - 1)
    moves[:, :, steps, steps], moves[:, :, steps, steps + 1] = 1 - pace, pace
    costs = np.full((1, kinds, actions + 1, hidden), np.inf)
    costs[:, :, 0] = 0
    effects = np.tile(np.eye(hidden), (kinds, actions + 1, 1, 1))
    for kind, action, state in product(range(kinds), range(1, actions + 1), range(1, states)):
        if rng.random() < 0.7 or (action, state) == (1, states - 1):
            target, success, here = rng.integers(state), rng.uniform(0.6, 1), state_of == state
            costs[0, kind, action, here] = rng.uniform(5, 25) * (state - target) ** 1.3
            effects[kind, action, here] *= 1 - success
            effects[kind, action, here, target * phases] = success
    harms = rng.uniform(0.5, 2, (1, kinds, 1)) * state_of**2.5
    return Choices(state_of, costs, effects, harms, 1 / rng.uniform(1.02, 1.08)), moves


def random_problem(seed, assets, years=12, tightness=0.6, spread=0.8, **shape):
    """With budgets that vary about `tightness` times what the work due today would cost a year."""
    rng = np.random.default_rng(seed)
    choices, moves = random_choices(rng, **shape)
    _, kinds, hidden, _ = moves.shape
    sizes = rng.lognormal(0, spread, assets)
    beliefs = np.vstack([np.eye(hidden), rng.dirichlet(np.ones(hidden), 2)])
    kind_of, belief_of = np.arange(assets) % kinds, rng.integers(hidden + 2, size=assets)
    stock = Assets(sizes, kind_of, belief_of, beliefs[None], np.ones(assets, dtype=int))
    final = best_policy(choices, waits(choices, moves), sees_all=True).cost
    policy = best_policy(choices, waits(choices, moves)).action[0]
    usual = max(4 * sizes.sum(), 40 * np.median(sizes))
    budgets = tightness * usual * rng.uniform(0.7, 1.3, years)
    return Problem(choices, [moves] * years, final, policy, budgets, stock)


def enumerated_optimum(problem):
    """By recursion over every joint state and every joint action that fits."""
    choices, assets = problem.choices, problem.assets
    hidden, each = len(choices.state_of), [*zip(assets.sizes, assets.kind_of, strict=True)]
    joint = [*product(range(hidden), repeat=len(each))]

    @cache
    def values(year):
        return np.array([value(year, states) for states in joint])

    def value(year, states):
        if year == len(problem.budgets):
            return sum(w * problem.final[0, k, s] for (w, k), s in zip(each, states, strict=True))
        costs = []
        for actions in product(range(choices.costs.shape[2]), repeat=len(each)):
            work = [(w, k, a, s) for (w, k), a, s in zip(each, actions, states, strict=True)]
            spent = sum(w * choices.costs[0, k, a, s] for w, k, a, s in work)
            if spent <= problem.budgets[year]:
                harm = sum(
                    w * choices.effects[k, a, s] @ choices.state_costs[0, k] for w, k, a, s in work
                )
                rows = [choices.effects[k, a, s] @ problem.moves[year][0, k] for _, k, a, s in work]
                costs.append(
                    spent + harm + choices.discount * reduce(np.kron, rows) @ values(year + 1)
                )
        return min(costs)

    return reduce(np.kron, assets.beliefs[0, assets.belief_of]) @ values(0)
