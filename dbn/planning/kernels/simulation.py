"""Histories of a stock under a rule, each with its own draw of the uncertain values.

Under any rule, the expected cost less the bound is the expectation of

    sum over years of b^t (the assets' regrets + p (budget - spending)).

No term is negative, and the sum varies far less than the cost, so it is what is simulated.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dbn.planning.kernels.bound import Relaxation
from dbn.planning.kernels.problem import Problem
from markov.common.arrays import FloatArray, IntArray

BATCH = 100_000
"""Assets times histories that are simulated together."""

ROUNDING = 1e-12
"""A running total below this share of the stock is of no asset."""


class Stock:
    """The assets in several histories, from the draw (R,) and the hidden states (R, N) of each.

    cells: (R, N) each asset's flat position in (R, K, H). sizes: (R, K, H) the running totals.
    """

    def __init__(self, problem: Problem, draw: IntArray, states: IntArray) -> None:
        self.assets, self.draw = problem.assets, draw
        _, self.kinds, self.hidden = problem.final.shape
        groups = np.arange(len(draw))[:, None] * self.kinds + self.assets.kind_of
        self.cells = groups * self.hidden + states
        self.sizes = self.total(self.assets.sizes)

    def total(self, weights: np.ndarray) -> FloatArray:
        """(R, K, H) the sum of the assets' weights."""
        shape = len(self.draw), self.kinds, self.hidden
        totals = np.bincount(self.cells.ravel(), np.tile(weights, shape[0]), np.prod(shape))
        return totals.reshape(shape).astype(float, copy=False)

    def locate(self, who: IntArray) -> tuple[IntArray, IntArray]:
        """The history and the asset at flat positions in (R, N)."""
        history = who // len(self.assets)
        return history, who - history * len(self.assets)

    def move(self, who: IntArray, chances: FloatArray, rows: IntArray, luck: FloatArray) -> None:
        """Sends some assets where their uniform numbers fall in their flat rows of `chances`."""
        sizes, old = self.assets.sizes.take(self.locate(who)[1]), self.cells.take(who)
        new = old // self.hidden * self.hidden + _pick(chances, rows, luck)
        self.cells.put(who, new)
        totals = self.sizes.reshape(-1)
        totals += np.bincount(new, sizes, len(totals)) - np.bincount(old, sizes, len(totals))


Rule = Callable[[int, Stock], IntArray]
"""From the year and the stock to each asset's action, (R, N)."""


class Histories(NamedTuple):
    """History r has the draw r % D.

    sizes: (R, T + 1, S) in each state before each year's work. counts: (R, S) at the end.
    due: (R, T + 1) the cost of all that the policy asks for. spending, state_costs: (R, T).
    excess: (R,) the estimate of the cost above the draw's bound.
    """

    sizes: FloatArray
    counts: FloatArray
    due: FloatArray
    spending: FloatArray
    state_costs: FloatArray
    excess: FloatArray


def simulate(
    problem: Problem, rule: Rule, relaxation: Relaxation, count: int, seed: int
) -> Histories:
    """With one seed, all rules meet the same chance events, as far as they can."""
    draws = np.arange(count) % problem.draws
    parts = np.array_split(draws, min(-(-count * len(problem.assets) // BATCH), count))
    batches = [
        _batch(problem, rule, relaxation, part, np.random.default_rng([seed, at]))
        for at, part in enumerate(parts)
    ]
    return Histories(*map(np.concatenate, zip(*batches, strict=True)))


def _batch(
    problem: Problem, rule: Rule, relaxation: Relaxation, draw: IntArray, rng: np.random.Generator
) -> Histories:
    choices, assets, years = problem.choices, problem.assets, len(problem.budgets)
    _, kinds, actions, hidden = choices.costs.shape
    costs = choices.costs[draw % len(choices.costs)]
    yearly = choices.state_costs[draw % len(choices.state_costs)]
    total, (wear, luck) = assets.sizes.sum(), rng.spawn(2)
    rows = (draw[:, None] % len(assets.beliefs)) * assets.beliefs.shape[1] + assets.belief_of
    states = _pick(assets.beliefs, rows.ravel(), rng.random(rows.size))
    stock = Stock(problem, draw, states.reshape(rows.shape))
    to_draw = (draw - np.arange(len(draw))) * kinds * hidden
    asked = np.take_along_axis(costs, problem.policy[None, :, None], axis=2)[:, :, 0]
    sizes, due = np.empty((len(draw), years + 1, hidden)), np.empty((len(draw), years + 1))
    spending, state_costs, excess = np.empty((3, len(draw), years))

    def record(year: int) -> None:
        present = np.where(stock.sizes > ROUNDING * total, stock.sizes, 0)
        sizes[:, year], due[:, year] = present.sum(axis=1), (present * asked).sum(axis=(1, 2))

    for year, moves in enumerate(problem.moves):
        record(year)
        chosen = rule(year, stock)
        who = np.flatnonzero(chosen != 0)
        (history, asset), cell = stock.locate(who), stock.cells.take(who)
        idle = cell + cell // hidden * (actions - 1) * hidden
        entry, size = idle + chosen.take(who).astype(np.intp) * hidden, assets.sizes.take(asset)
        regrets = relaxation.regrets[year, draw]
        spending[:, year] = np.bincount(history, size * costs.take(entry), len(draw))
        changes = np.bincount(history, size * (regrets.take(entry) - regrets.take(idle)), len(draw))
        excess[:, year] = (stock.sizes * regrets[:, :, 0]).sum(axis=(1, 2)) + changes
        stock.move(who, choices.effects, entry - history * costs[0].size, luck.random(len(who)))
        state_costs[:, year] = (stock.sizes * yearly).sum(axis=(1, 2))

        # Most assets stay as they are, and only the others need their row of the matrix.
        leaving = moves * (1 - np.eye(hidden))
        chances = wear.random(stock.cells.shape)
        who = np.flatnonzero(chances < leaving.sum(axis=-1)[draw].take(stock.cells))
        rows = stock.cells.take(who) + to_draw.take(who // len(assets))
        stock.move(who, leaving, rows, chances.take(who))
    record(years)
    excess += relaxation.prices[draw] * (problem.limits - spending)
    counts = stock.total(assets.members).sum(axis=1) @ choices.seen
    excess = excess @ problem.discounts
    return Histories(sizes @ choices.seen, counts, due, spending, state_costs, excess)


def _pick(chances: FloatArray, rows: IntArray, uniforms: FloatArray) -> IntArray:
    """For each of some flat rows of (..., H) chances, the state that its uniform falls on."""
    edges = chances.reshape(-1, chances.shape[-1]).cumsum(axis=1).T
    states = np.zeros(len(rows), dtype=np.intp)
    for edge in edges[:-1]:
        states += edge.take(rows) <= uniforms
    return states
