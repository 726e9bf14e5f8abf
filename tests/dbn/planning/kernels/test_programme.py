from dataclasses import replace

import numpy as np
import pytest

from dbn.planning.kernels import bound
from dbn.planning.kernels.priorities import by_saving, worst_first
from dbn.planning.kernels.programme import EXACT, THOROUGH, WORST_FIRST, do_nothing, solve
from dbn.planning.kernels.simulation import Stock, simulate
from tests.stocks import enumerated_optimum, random_problem

BRIEF = THOROUGH._replace(histories=32)


def plain_costs(problem, rule, count, rng):
    """Each history's discounted cost, added up as it is paid."""
    choices, assets, draw = problem.choices, problem.assets, np.arange(count) % problem.draws
    kind, history = assets.kind_of, draw[:, None]

    def pick(chances):
        return (rng.random((count, len(assets), 1)) > chances.cumsum(axis=-1)).sum(axis=-1)

    states, total = pick(assets.beliefs[0, assets.belief_of]), 0
    for year, moves in enumerate(problem.moves):
        actions = rule(year, Stock(problem, draw, states))
        spent = choices.costs[0, kind, actions, states] @ assets.sizes
        assert (spent <= problem.budgets[year] * (1 + 1e-10)).all()
        states = pick(choices.effects[kind, actions, states])
        total += choices.discount**year * (
            spent + choices.state_costs[0, kind, states] @ assets.sizes
        )
        states = pick(moves[history, kind, states])
    return (
        total
        + choices.discount ** len(problem.moves)
        * problem.final[history, kind, states]
        @ assets.sizes
    )


@pytest.mark.parametrize("seed", range(8))
def test_a_tiny_stock_reaches_the_optimum_which_the_bound_never_passes(seed):
    problem = random_problem(seed, 2 + seed % 2, years=4, states=3, actions=2, kinds=1 + seed % 2)
    optimum, solved = enumerated_optimum(problem), solve(problem, 0, BRIEF)
    assert solved.best == EXACT
    assert solved.outcome.cost == pytest.approx(optimum, rel=1e-10)
    assert solved.relaxation.bounds[0] <= optimum * (1 + 1e-12)
    prices = np.random.default_rng(seed).exponential(size=4)
    assert bound.relax(problem.cut(), prices).bounds[0] <= solved.relaxation.bounds[0] * (1 + 1e-7)


@pytest.mark.parametrize(
    "shape", [{"assets": 3}, {"assets": 9, "kinds": 2}, {"assets": 4, "draws": 8, "phases": 2}]
)
@pytest.mark.slow
def test_each_cost_is_what_plain_histories_pay(shape):
    problem = random_problem(3, years=6, **shape)
    solved, rng = solve(problem, 0, THOROUGH._replace(histories=2000)), np.random.default_rng(1)
    cut = solved.problem
    cases = [
        (solved.outcome, solved.rule_for(cut)),
        (solved.outcomes[WORST_FIRST], worst_first(cut)),
        (do_nothing(problem, 0, BRIEF), lambda _, stock: np.zeros_like(stock.cells)),
    ]
    for outcome, rule in cases:
        costs = plain_costs(cut, rule, 8000, rng)
        error = np.hypot(costs.std() / np.sqrt(len(costs)), outcome.gap_error)
        assert outcome.cost == pytest.approx(costs.mean(), abs=4 * error)


@pytest.mark.parametrize(("seed", "kinds", "tightness"), [(0, 1, 0.5), (1, 3, 0.25), (2, 60, 0.5)])
def test_thousands_of_assets_come_within_a_fifth_of_a_percent_of_the_bound(seed, kinds, tightness):
    problem = random_problem(seed, 3000, tightness=tightness, kinds=kinds)
    solved = solve(problem, 0, BRIEF._replace(unknowns=3000))
    assert solved.relaxation.prices.max() > 0.1
    assert solved.lower_bound < solved.outcome.cost < 1.002 * solved.lower_bound
    assert solved.outcome.cost < solved.outcomes[WORST_FIRST].cost
    for outcome in solved.outcomes.values():
        assert (outcome.histories.spending <= problem.budgets * (1 + 1e-10)).all()


@pytest.mark.parametrize("seed", range(4))
def test_worst_first_serves_the_list_in_order_and_skips_what_does_not_fit(seed):
    problem = random_problem(seed, 60, kinds=2, spread=1.3)
    assets, states = problem.assets, np.random.default_rng(seed).integers(4, size=(5, 60))
    actions = worst_first(problem)(0, Stock(problem, np.zeros(5, dtype=int), states))
    for row, chosen in zip(states, actions, strict=True):
        left, expected = problem.budgets[0], np.zeros(60)
        for asset in sorted(range(60), key=lambda asset: -row[asset]):
            kind, state = assets.kind_of[asset], row[asset]
            price = (
                assets.sizes[asset]
                * problem.choices.costs[0, kind, problem.policy[kind, state], state]
            )
            if price <= left:
                left, expected[asset] = left - price, problem.policy[kind, state]
        assert chosen.tolist() == expected.tolist()


@pytest.mark.parametrize("seed", range(6))
def test_no_upgrade_that_saves_money_is_left_if_it_fits(seed):
    problem = random_problem(seed, 40, tightness=0.4 * (1 + seed), actions=4, spread=1.3).cut()
    ahead = bound.relax(problem, bound.mean_prices(problem, 5000)).ahead
    assets, states = problem.assets, np.random.default_rng(seed).integers(4, size=(20, 40))
    actions = by_saving(problem, ahead)(0, Stock(problem, np.zeros(20, dtype=int), states))
    costs = assets.sizes[:, None] * problem.choices.costs[0, assets.kind_of, :, states]
    values = costs + assets.sizes[:, None] * ahead[0, 0, assets.kind_of, :, states]
    paid, value = (np.take_along_axis(each, actions[..., None], 2) for each in (costs, values))
    left = problem.budgets[0] - paid.sum(axis=1, keepdims=True)
    assert (left > -1e-9).all()
    assert (value <= values[..., :1]).all()
    assert not ((values < value - 1e-9) & (costs - paid <= left)).any()


def test_work_that_costs_the_budget_to_the_cent_fits():
    problem = random_problem(0, 30, spread=0)
    costs = np.where(problem.choices.costs > 0, np.inf, 0)
    costs[0, 0, 1, -1] = 0.1
    problem = replace(
        problem, choices=replace(problem.choices, costs=costs), policy=np.array([[0, 0, 0, 1]])
    )
    stock = Stock(problem, np.zeros(50, dtype=int), np.full((50, 30), 3))
    assert (worst_first(problem.with_budgets(0.3))(0, stock).sum(axis=1) == 3).all()


def test_setting_large_assets_apart_tightens_the_bound():
    problem = random_problem(5, 40, spread=1.6)
    whole, cut = (
        bound.relax(p, bound.mean_prices(p, 5000)).bounds[0] for p in (problem, problem.cut())
    )
    assert cut > 1.01 * whole


def test_climbing_comes_close_to_the_linear_programme_in_each_draw():
    problem = random_problem(2, 500, draws=4, tightness=0.4)
    shared = bound.mean_prices(problem, 5000)
    climbed = bound.relax(problem, bound.climb(problem, shared)).bounds
    for draw, value in enumerate(climbed):
        one = replace(
            problem, moves=[m[[draw]] for m in problem.moves], final=problem.final[[draw]]
        )
        best = bound.relax(one, bound.mean_prices(one, 5000)).bounds[0]
        assert 0.998 * best < value <= best * (1 + 1e-7)


def test_lots_start_as_their_assets_do_and_cost_about_the_same():
    problem = random_problem(4, 6000, kinds=2).cut()
    lots = problem.in_lots(800)
    assert 600 < len(lots.assets) < 900
    assert lots.assets.members.sum() == 6000
    assert lots.start == pytest.approx(problem.start)
    relaxation = bound.relax(problem, bound.mean_prices(problem, 5000))
    excess = simulate(lots, by_saving(lots, relaxation.ahead), relaxation, 32, 0).excess.mean()
    assert 0 < excess < 0.003 * relaxation.bounds[0]
