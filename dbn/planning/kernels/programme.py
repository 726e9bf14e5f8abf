"""The programme for a stock: bound its cost, simulate the rules that could serve, take the best."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dbn.planning.kernels import bound, exact
from dbn.planning.kernels.priorities import Priorities, by_saving, worst_first
from dbn.planning.kernels.problem import Problem
from dbn.planning.kernels.simulation import Histories, Rule, Stock, simulate
from markov.common.arrays import FloatArray, IntArray
from markov.common.qmc import by_replicate, standard_error

EXACT, BY_SAVING, WORST_FIRST = "exact", "by_saving", "worst_first"

FEWEST_HISTORIES, MOST_HISTORIES = 32, 4000


class Effort(NamedTuple):
    """How much work a programme is given. It is counted, so that results are alike everywhere.

    lots: the most assets that are simulated one by one. steps: assets times years times histories.
    unknowns: in a linear programme. options: weighed by an exact solution.
    doubt: worst-first is simulated if the programme is at least this share above the bound.
    """

    lots: int
    steps: float
    unknowns: int
    options: float
    doubt: float
    prices_by_draw: bool
    histories: int | None = None


THOROUGH = Effort(10_000, 1.2e7, 15_000, 1.5e8, doubt=0, prices_by_draw=True)
QUICK = Effort(600, 1.2e6, 1500, 1e7, doubt=0.03, prices_by_draw=False)


class Outcome(NamedTuple):
    """What a rule leads to.

    cost: expected and discounted, with its `error`. gap_error: of its excess over the bound.
    sizes: (T + 1, S) expected in each state.
    """

    cost: float
    error: float
    gap_error: float
    sizes: FloatArray
    histories: Histories


@dataclass(frozen=True, eq=False)
class Programme:
    """The best rule that was found for the budgets, with its simulated outcomes.

    problem: cut. lots: as it was simulated. ahead: (T, 1, K, A, H) as the programme sees it.

    rule_for: the rule of the `best` outcome, for the stock or its lots.
    """

    problem: Problem
    lots: Problem
    relaxation: bound.Relaxation
    ahead: FloatArray
    outcomes: dict[str, Outcome]
    best: str
    rule_for: Callable[[Problem], Rule]

    @property
    def outcome(self) -> Outcome:
        return self.outcomes[self.best]

    @property
    def lower_bound(self) -> float:
        return min(float(self.relaxation.bounds.mean()), self.outcome.cost)

    def first_year(self, states: IntArray) -> tuple[IntArray, FloatArray, FloatArray]:
        """Each asset's action in these hidden states, its cost, and what it saves besides."""
        mean = self.problem.averaged()
        kinds, sizes = mean.assets.kind_of, mean.assets.sizes
        actions = self.rule_for(mean)(0, Stock(mean, np.zeros(1, dtype=np.intp), states[None]))[0]
        costs, ahead = mean.choices.costs[0, kinds, actions, states], self.ahead[0, 0]
        savings = ahead[kinds, 0, states] - ahead[kinds, actions, states] - costs
        return actions, sizes * costs, sizes * savings


def solve(problem: Problem, seed: int, effort: Effort = THOROUGH) -> Programme:
    problem = problem.cut()
    relaxation = bound.relax(problem, bound.mean_prices(problem, effort.unknowns))
    if effort.prices_by_draw and problem.draws > 1 and not bound.fits_on_average(problem):
        relaxation = bound.relax(problem, bound.climb(problem, relaxation.prices))
    # Phases weigh as the stock is expected to fill them. Every draw weighs the same.
    sizes = bound.flow(problem, relaxation.chosen)[0][:-1].mean(axis=1, keepdims=True)
    weights = sizes + 1e-9 * problem.assets.sizes.min()
    ahead = problem.choices.as_seen(relaxation.ahead.mean(axis=1, keepdims=True), weights)

    lots = problem.in_lots(effort.lots)
    count = histories_for(lots, effort)
    rules: dict[str, Callable[[Problem], Rule]] = {}
    costs: dict[str, float] = {}
    if exact.work(problem) <= effort.options:
        joint = exact.Joint(problem.averaged())
        rule, least = joint.solve()
        rules[EXACT] = lambda _: rule
        if problem.draws == 1:
            costs[EXACT] = least
    if not costs:
        rules[BY_SAVING] = lambda stock: by_saving(stock, ahead)

    def outcome(name: str) -> Outcome:
        simulated = _outcome(
            lots, relaxation, simulate(lots, rules[name](lots), relaxation, count, seed)
        )
        if name in costs:
            return simulated._replace(cost=costs[name], error=0.0, gap_error=0.0)
        return simulated

    outcomes = {name: outcome(name) for name in rules}
    floor = (1 + effort.doubt) * relaxation.bounds.mean()
    if not effort.doubt or (not costs and min(each.cost for each in outcomes.values()) > floor):
        rules[WORST_FIRST] = worst_first
        if costs:
            costs[WORST_FIRST] = max(joint.cost_of(worst_first(problem)), least)
        outcomes[WORST_FIRST] = outcome(WORST_FIRST)
    best = min(outcomes, key=lambda name: outcomes[name].cost)
    return Programme(problem, lots, relaxation, ahead, outcomes, best, rules[best])


def serve_worst_first(problem: Problem, seed: int, effort: Effort = THOROUGH) -> Outcome:
    """Without the prices of money, so that it is quick and its cost is less certain."""
    lots = problem.in_lots(effort.lots)
    relaxation = bound.relax(lots, np.zeros(len(lots.budgets)))
    histories = simulate(lots, worst_first(lots), relaxation, histories_for(lots, effort), seed)
    return _outcome(lots, relaxation, histories)


def do_nothing(problem: Problem, seed: int, effort: Effort = THOROUGH) -> Outcome:
    """The cost and the expected sizes are exact for each draw. Only the ranges are simulated."""
    lots = problem.with_budgets(0).in_lots(effort.lots)
    relaxation = bound.relax(lots, np.zeros(len(lots.budgets)))
    idle = np.zeros_like(relaxation.regrets)
    idle[:, :, :, 0] = 1
    sizes = bound.flow(lots, idle)[0]
    excess = lots.discounts @ (sizes[:-1] * relaxation.regrets[:, :, :, 0]).sum(axis=(2, 3))
    costs = relaxation.bounds + excess
    rule = Priorities(lots, [], np.arange(len(lots.assets)))
    histories = simulate(lots, rule, relaxation, histories_for(lots, effort), seed)
    yearly = (sizes[:-1] * lots.choices.state_costs).sum(axis=(2, 3)).mean(axis=1)
    histories = histories._replace(state_costs=np.broadcast_to(yearly, histories.spending.shape))
    expected = sizes.sum(axis=2).mean(axis=1) @ lots.choices.seen
    return Outcome(float(costs.mean()), draws_error(costs), 0.0, expected, histories)


def histories_for(problem: Problem, effort: Effort) -> int:
    """As many for each draw."""
    each = (len(problem.assets) + problem.choices.costs[0].size / 2) * len(problem.budgets)
    wanted = effort.histories or np.clip(effort.steps / each, FEWEST_HISTORIES, MOST_HISTORIES)
    return problem.draws * max(round(max(wanted, 2) / problem.draws), 1)


def draws_error(by_draw: FloatArray) -> float:
    """The standard error of a mean over the draws."""
    return float(standard_error(by_replicate(by_draw)))


def _outcome(problem: Problem, relaxation: bound.Relaxation, histories: Histories) -> Outcome:
    excess = histories.excess
    gap_error = float(excess.std(ddof=1) / np.sqrt(len(excess)))
    sizes = histories.sizes.mean(axis=0)
    sizes[0] = problem.start.sum(axis=1).mean(axis=0) @ problem.choices.seen
    cost = float(relaxation.bounds.mean() + max(excess.mean(), 0))
    error = float(np.hypot(gap_error, draws_error(relaxation.bounds)))
    return Outcome(cost, error, gap_error, sizes, histories)
