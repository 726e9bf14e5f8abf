import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm, null_space

from markov import Chain, ModelError
from tests.random_chains import generator_of, random_rates, shape, textbook_times

inf = np.inf


@pytest.mark.parametrize(
    ("times", "chances", "digits"),
    [
        ([21.62, 10.52, 6.02], [0.046, 0.095, 0.166], 3),
        ([41.14, 4.94, 5.69], [0.024, 0.202, 0.176], 3),
        ([13.9, 13.7, 12.6], [0.0719, 0.0730, 0.0794], 4),
    ],
)
def test_published_matrices(times, chances, digits):
    matrix = Chain.from_mean_times(times).matrix
    assert np.diag(matrix, 1).round(digits).tolist() == chances
    np.testing.assert_allclose(matrix.sum(axis=1), 1)


def test_the_thesis_matrix_of_passage_times():
    published = [
        [inf, 21.62, 32.14, 38.16],
        [inf, inf, 10.52, 16.54],
        [inf, inf, inf, 6.02],
        [inf, inf, inf, 1],
    ]
    times = Chain.from_mean_times([21.62, 10.52, 6.02]).mean_passage_times()
    np.testing.assert_allclose(times, published, rtol=1e-14)


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_times_are_in_years_whatever_the_step(clock):
    chain = Chain.from_mean_times([8, 2], ["a", "b", "c"], step=0.25, clock=clock)
    assert chain.mean_passage_times().loc["a", "c"] == pytest.approx(10)
    stay = 1 - 0.25 / 8 if clock == "discrete" else np.exp(-0.25 / 8)
    assert chain.matrix[0, 0] == pytest.approx(stay)


@given(st.integers(0, 999), st.integers(2, 7), st.sampled_from(["connected", "worsening"]))
def test_passage_times_solve_the_linear_systems(seed, states, kind):
    rates = random_rates(np.random.default_rng(seed), shape(kind, states))
    expected = textbook_times(rates)
    times = Chain.from_rates(rates).mean_passage_times().to_numpy()
    np.testing.assert_allclose(times[expected > 0], expected[expected > 0], rtol=1e-9)


def test_return_times_follow_from_the_stationary_distribution():
    rates = random_rates(np.random.default_rng(1), shape("connected", 4), step=2)
    stationary = null_space(generator_of(rates).T)[:, 0]
    stationary /= stationary.sum()
    discrete = Chain.from_matrix(np.eye(4) + 2 * generator_of(rates), step=2)
    np.testing.assert_allclose(np.diag(discrete.mean_passage_times()), 2 / stationary)
    continuous = Chain.from_rates(generator_of(rates)).mean_passage_times()
    np.testing.assert_allclose(np.diag(continuous), 1 / stationary / rates.sum(axis=1))


def test_a_passage_that_may_never_end_is_infinite():
    chain = Chain.from_matrix([[0.8, 0.1, 0.1], [0.3, 0.5, 0.2], [0, 0, 1]])
    times = chain.mean_passage_times()
    assert times.loc["2", "1"] == inf
    assert times.loc["1", "2"] == pytest.approx(5)
    assert times.loc["1", "3"] == pytest.approx((0.5 + 0.1) / (0.2 * 0.5 - 0.1 * 0.3))


def test_state_probabilities_on_both_clocks():
    rates = random_rates(np.random.default_rng(2), shape("connected", 4), step=0.1)
    discrete = Chain.from_matrix(np.eye(4) + 0.1 * generator_of(rates), step=0.1)
    found = discrete.state_probabilities([0, 0.3, 0.39, 77.7], start="2")
    powers = [np.linalg.matrix_power(discrete.matrix, steps)[1] for steps in (0, 3, 3, 777)]
    np.testing.assert_allclose(found, powers, atol=1e-13)
    found = Chain.from_rates(rates).state_probabilities([0.39, 7])
    np.testing.assert_allclose(found, [expm(generator_of(rates) * t)[0] for t in (0.39, 7)])


def test_a_labelled_table_names_the_states_and_is_not_changed():
    table = pd.DataFrame([[0.9, 0.1], [0, 1]], ["new", "worn"], ["new", "worn"])
    chain = Chain.from_matrix(table)
    assert chain.states == ("new", "worn")
    assert table.iloc[0, 0] == 0.9
    with pytest.raises(ValueError, match="read-only"):
        chain.matrix[0, 0] = 0
    assert np.array_equal(Chain.from_matrix(table[["worn", "new"]]).matrix, chain.matrix)
    assert Chain.from_matrix(table, ["worn", "new"]).matrix.tolist() == [[1, 0], [0.1, 0.9]]
    with pytest.raises(ModelError, match="labelled 'worn', 'old'"):
        Chain.from_matrix(table.set_axis(["worn", "old"], axis=1))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Chain.from_mean_times([5, 0.5]), "'2' to '3' is 0.5, below one step"),
        (lambda: Chain.from_mean_times([5, np.nan]), "above 0"),
        (lambda: Chain.from_mean_times([-1], clock="continuous"), "above 0"),
        (lambda: Chain.from_mean_times([]), "two states"),
        (lambda: Chain.from_mean_times(["long"]), "not an array of numbers"),
        (lambda: Chain.from_mean_times([[2, 3]]), "fit_passage_times"),
        (lambda: Chain.from_mean_times([2], ["a", "a"]), "listed twice"),
        (lambda: Chain.from_mean_times([2], ["a", "b", "c"]), "3 names for 2 states"),
        (lambda: Chain.from_mean_times([2], clock="continous"), "Did you mean 'continuous'"),
        (lambda: Chain.from_mean_times([2], step=0), "The step is 0"),
        (lambda: Chain.from_matrix([[0.9, 0.2], [0, 1]]), "sum of 1.1"),
        (lambda: Chain.from_matrix([[1.1, -0.1], [0, 1]]), "0 or more"),
        (lambda: Chain.from_matrix([[0.9, 0.1]]), "shape"),
        (lambda: Chain.from_rates([[0.9, 0.1], [0, 1]]), "from_matrix"),
        (lambda: Chain.from_rates([[0, -1], [0, 0]]), "negative"),
        (lambda: Chain.from_mean_times([2]).state_probabilities([-1]), "negative"),
        (lambda: Chain.from_mean_times([2], ["new", "old"]).passage_time("nwe"), "'new'"),
        (lambda: Chain.from_mean_times([2]).passage_time("2"), "to itself"),
    ],
)
def test_bad_input_is_refused(build, message):
    with pytest.raises(ModelError, match=message):
        build()
