"""A lower bound on the cost of any programme: let the budgets hold only on average.

Each year's money then has a price p, and the assets decouple. Backwards from the final values,

    Q(s, a) = c(a, s) + E_a (g + b P V'),    V(s) = min over a of Q(s, a) + p c(a, s),

and the assets' first V, less the discounted sum of p times the budget, is a bound for any prices.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from dbn.planning.kernels.problem import Problem
from markov.common.arrays import FloatArray

SOFTNESS = (3e-2, 1e-2, 2e-3)
"""Of the smooth minimum in each stage of a climb, as a share of the usual cost of an action."""

STEPS = 25

LIKENESS = 0.85
"""Work can wait a year, so neighbouring prices move together. Steps that do so climb faster."""


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The solution when budgets need hold only on average, which bounds the cost from below.

    prices: (D, T). bounds: (D,).

    ahead: (T, D, K, A, H) what follows an action, Q less its cost.
    regrets: (T, D, K, A, H) Q + p c - V, which is never negative.
    """

    prices: FloatArray
    bounds: FloatArray
    ahead: FloatArray
    regrets: FloatArray

    @property
    def chosen(self) -> FloatArray:
        """(T, D, K, A, H) 1 for the action that is best at these prices."""
        actions = np.arange(self.regrets.shape[3])[:, None]
        return (self.regrets.argmin(axis=3, keepdims=True) == actions).astype(float)


def relax(problem: Problem, prices: FloatArray, softness: float = 0.0) -> Relaxation:
    """The bound at prices (D, T) or (T,). With `softness`, a smooth minimum replaces the least."""
    choices, value = problem.choices, problem.final
    prices = np.broadcast_to(prices, (problem.draws, len(problem.budgets)))
    ahead = np.empty((len(problem.budgets), problem.draws, *choices.costs.shape[1:]))
    regrets = problem.affordable * (1 + prices.T[:, :, None, None, None])
    for year in reversed(range(len(problem.budgets))):
        onward = (problem.moves[year] @ value[..., None])[..., 0]
        ahead[year] = choices.after(choices.state_costs + choices.discount * onward)
        regret = regrets[year]
        regret += ahead[year]
        value = regret.min(axis=2)
        if softness:
            value -= softness * np.log(np.exp((value[:, :, None] - regret) / softness).sum(axis=2))
        regret -= value[:, :, None]
    bounds = (problem.start * value).sum(axis=(1, 2)) - prices @ (
        problem.discounts * problem.limits
    )
    return Relaxation(prices, bounds, ahead, regrets)


def flow(problem: Problem, chosen: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The expected size in each state (T + 1, D, K, H), and the spending (D, T), with no budget.

    chosen: (T, D, K, A, H) the chance of each action.
    """
    draws, kinds, hidden = problem.final.shape
    effects = problem.choices.effects.reshape(kinds, -1, hidden)
    sizes = np.empty((len(problem.moves) + 1, draws, kinds, hidden))
    sizes[0] = problem.start
    for year, moves in enumerate(problem.moves):
        treated = (sizes[year][:, :, None] * chosen[year]).reshape(draws, kinds, -1)
        after = (treated.swapaxes(0, 1) @ effects).swapaxes(0, 1)
        sizes[year + 1] = (after[:, :, None] @ moves)[:, :, 0]
    costs = np.nan_to_num(problem.choices.costs, posinf=0)
    return sizes, ((chosen * costs).sum(axis=3) * sizes[:-1]).sum(axis=(2, 3)).T


def fits_on_average(problem: Problem) -> bool:
    """Whether money has no price: what is best anyway is expected to cost no more than there is."""
    unhindered = relax(problem, np.zeros(len(problem.budgets))).chosen
    return bool((flow(problem, unhindered)[1] <= problem.limits).all())


def mean_prices(problem: Problem, most_unknowns: int) -> FloatArray:
    """(T,) the prices that give the greatest bound at the mean of the draws.

    A linear programme finds them if it is small enough. With many kinds, climbing does as well.
    """
    mean = problem.averaged()
    prices = np.zeros(len(problem.budgets))
    if fits_on_average(mean):
        return prices
    if np.isfinite(mean.affordable).sum() <= most_unknowns and (duals := _duals(mean)) is not None:
        return duals
    return climb(mean, prices)[0]


def _duals(problem: Problem) -> FloatArray | None:
    """From the linear programme in the size that gets each action; None if the solver fails."""
    from scipy.optimize import linprog

    choices, costs = problem.choices, problem.affordable[:, 0]
    years, kinds, _, hidden = costs.shape
    total, money = problem.assets.sizes.sum(), problem.dearest
    year, kind, action, state = np.nonzero(np.isfinite(costs))
    unknown, cost = np.arange(len(year)), costs[year, kind, action, state]
    effect = choices.effects[kind, action, state]
    reached = (effect[:, None] @ np.array(problem.moves)[year, 0, kind])[:, 0]
    is_last = year == years - 1
    objective = cost + (effect * choices.state_costs[0, kind]).sum(axis=1)
    objective += is_last * choices.discount * (reached * problem.final[0, kind]).sum(axis=1)

    # Sizes are discounted, so that the duals of late years are as accurate as those of the first.
    shape = years * kinds * hidden, len(year)
    source, target = np.nonzero((reached > 1e-9) & ~is_last[:, None])
    leaving = (np.ones(len(year)), ((year * kinds + kind) * hidden + state, unknown))
    arrivals = ((year[source] + 1) * kinds + kind[source]) * hidden + target
    arriving = (choices.discount * reached[source, target], (arrivals, source))
    solution = linprog(
        objective / money,
        A_ub=sparse.csr_array((cost / money, (year, unknown)), shape=(years, len(year))),
        b_ub=problem.discounts * problem.limits / (total * money),
        A_eq=sparse.csr_array(leaving, shape=shape) - sparse.csr_array(arriving, shape=shape),
        b_eq=np.pad(problem.start.ravel() / total, (0, shape[0] - kinds * hidden)),
        method="highs-ipm",
    )
    return np.maximum(-solution.ineqlin.marginals, 0) if solution.success else None


def climb(problem: Problem, prices: FloatArray) -> FloatArray:
    """(D, T) better prices for each draw, by L-BFGS-B on ever less smoothed bounds."""
    from scipy.optimize import minimize

    first = relax(problem, prices)
    costs = problem.choices.costs
    usual = float(np.median(costs[np.isfinite(costs) & (costs > 0)]))
    years, weights = np.arange(len(problem.budgets)), problem.discounts
    basis = np.linalg.cholesky(LIKENESS ** abs(years - years[:, None])).T / np.sqrt(weights)
    money = problem.budgets.mean() or 1.0

    def moved(steps: FloatArray) -> FloatArray:
        return first.prices + steps.reshape(problem.draws, -1) @ basis

    def descent(steps: FloatArray, softness: float) -> tuple[float, FloatArray]:
        """A price below 0 counts as 0, and is drawn back there."""
        above, below = np.maximum(moved(steps), 0), np.minimum(moved(steps), 0)
        smooth = relax(problem, above, softness)
        _, spending = flow(problem, np.exp(-smooth.regrets / softness))
        slope = np.where(below < 0, below, (problem.limits - spending) / money) * weights
        height = (below**2 * weights).sum() / 2 - smooth.bounds.sum() / money
        return height, (slope @ basis.T).ravel()

    steps, limits = np.zeros(first.prices.size), {"maxfun": STEPS, "maxcor": 20}
    for softness in np.multiply(SOFTNESS, usual):
        steps = minimize(descent, steps, softness, "L-BFGS-B", jac=True, options=limits).x
    last = relax(problem, np.maximum(moved(steps), 0))
    return np.where((last.bounds > first.bounds)[:, None], last.prices, first.prices)
