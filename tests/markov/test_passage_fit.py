import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from markov import Chain, ModelError, ModelWarning, fit_passage_times
from tests.random_chains import random_rates, shape, textbook_times

nan = np.nan
CLOCKS = ["discrete", "continuous"]


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("kind", ["connected", "worsening"])
@given(seed=st.integers(0, 10**6), states=st.integers(2, 8), step=st.sampled_from([0.25, 1, 2]))
@pytest.mark.slow
def test_a_chain_comes_back_from_its_passage_times(kind, clock, seed, states, step):
    rates = random_rates(np.random.default_rng(seed), shape(kind, states), step)
    chain = Chain(rates * (30 if clock == "continuous" else 1), range(states), step, clock)
    fit = fit_passage_times(chain.mean_passage_times(), step=step, clock=clock)
    np.testing.assert_allclose(fit.chain.matrix, chain.matrix, rtol=0, atol=1e-8)
    assert fit.misfit < 1e-8
    assert fit.chain.states == chain.states


@pytest.mark.parametrize("kind", ["connected", "worsening"])
@given(seed=st.integers(0, 10**6), states=st.integers(3, 6))
@pytest.mark.slow
def test_moves_that_never_happen_come_back_as_zero(kind, seed, states):
    generator = np.random.default_rng(seed)
    needed = shape("neighbours", states)
    rates = random_rates(
        generator, shape(kind, states) & (needed | (generator.random(needed.shape) < 0.4))
    )
    np.testing.assert_allclose(
        fit_passage_times(textbook_times(rates)).chain.rates, rates, atol=1e-8
    )


@given(seed=st.integers(0, 10**6), states=st.integers(3, 6))
def test_times_between_neighbours_are_enough_for_moves_between_neighbours(seed, states):
    moves = shape("neighbours", states)
    rates = random_rates(np.random.default_rng(seed), moves)
    fit = fit_passage_times(np.where(moves, textbook_times(rates), nan))
    np.testing.assert_allclose(fit.chain.rates, rates, atol=1e-8)


def test_times_from_new_give_a_sequential_chain():
    times = np.full((4, 4), nan)
    times[0, 1:] = 21.62, 32.14, 38.16
    fit = fit_passage_times(times, moves=[("1", "2"), ("2", "3"), ("3", "4")])
    np.testing.assert_allclose(1 / np.diag(fit.chain.rates, 1), [21.62, 10.52, 6.02], rtol=1e-9)


def test_reaching_the_worst_state_sooner_than_a_better_one_meets_halfway():
    with pytest.warns(ModelWarning, match="It takes 6 years"):
        fit = fit_passage_times([[nan, 9, 4], [nan, nan, 5], [nan, nan, nan]])
    np.testing.assert_allclose(fit.times["achieved"], [6, 6, 5], rtol=1e-6)
    assert fit.chain.matrix[0, 1] == 0
    assert fit.misfit == pytest.approx(np.log(1.5) * np.sqrt(2 / 3))


@pytest.mark.filterwarnings("ignore::markov.ModelWarning")
@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize(("kind", "states"), [("connected", 3), ("worsening", 4)])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")
@pytest.mark.slow
def test_no_general_optimiser_finds_a_nearer_chain(kind, states, clock, seed):
    generator, moves = np.random.default_rng(seed), shape(kind, states)
    truth = random_rates(generator, moves)
    asked = np.maximum(textbook_times(truth) * generator.lognormal(0, 0.8, moves.shape), 1)

    def loss(free):
        rates = np.zeros(moves.shape)
        rates[moves] = free
        return np.nansum(np.log(textbook_times(rates) / asked) ** 2)

    leaving = 1.0 * (np.nonzero(moves)[0] == np.arange(states)[:, None])
    room = {"type": "ineq", "fun": lambda x: (1 if clock == "discrete" else 50) - leaving @ x}
    rivals = [
        minimize(
            loss, start[moves], method="SLSQP", bounds=[(1e-7, 50)] * moves.sum(), constraints=room
        )
        for start in (truth, random_rates(generator, moves))
    ]
    fit = fit_passage_times(asked, clock=clock)
    assert loss(fit.chain.rates[moves]) <= min(r.fun for r in rivals if r.success) + 1e-6
    assert fit.misfit**2 * moves.sum() == pytest.approx(loss(fit.chain.rates[moves]), abs=1e-7)
    assert fit.chain.matrix.min() >= 0
    np.testing.assert_allclose(fit.chain.matrix.sum(axis=1), 1)


def test_the_discrete_clock_leaves_a_state_once_a_step_at_most():
    with pytest.warns(ModelWarning):
        fit = fit_passage_times([[nan, 1, 1], [1, nan, 1], [1, 1, nan]])
    assert fit.chain.rates.sum(axis=1) == pytest.approx(1)
    quick = fit_passage_times([[nan, 1, 1], [1, nan, 1], [1, 1, nan]], clock="continuous")
    np.testing.assert_allclose(quick.chain.rates, 1 - np.eye(3))


@pytest.mark.parametrize(
    ("times", "moves", "message"),
    [
        ([[nan, 5, 9], [nan] * 3, [nan] * 3], None, "how '2' is left"),
        ([[nan, nan, 9], [nan] * 3, [nan] * 3], ["12", "23"], "undetermined"),
        ([[nan, 5, nan], [nan, nan, 4], [nan] * 3], ["12", "13", "23"], "'1' to '3' undetermined"),
        ([[nan, 5, nan], [3, nan, 4], [nan] * 3], None, "'2' to '1': an asset may never"),
        ([[nan, 0.5], [nan, nan]], None, "below one step"),
        ([[nan, -np.inf], [nan, nan]], None, "above 0"),
        ([[nan, 5], [nan, nan]], ["13"], "no state '3'"),
        (np.full((24, 24), 30), None, "552 mean times"),
        ([[nan, nan], [nan, nan]], None, "no passage times"),
    ],
)
def test_times_that_give_no_chain_are_refused(times, moves, message):
    with pytest.raises(ModelError, match=message):
        fit_passage_times(times, moves=moves)
