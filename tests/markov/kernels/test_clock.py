import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.stats import poisson

from markov.kernels.clock import proportion_of, rate_of
from markov.kernels.exponential import exponential
from tests.random_chains import generator_of, random_rates, shape


@given(st.integers(0, 999), st.integers(2, 9), st.floats(-6, 4))
def test_the_exponential_is_scipys(seed, states, magnitude):
    rates = random_rates(np.random.default_rng(seed), shape("connected", states)) * 10**magnitude
    np.testing.assert_allclose(exponential(rates), expm(generator_of(rates)), rtol=0, atol=1e-11)


@pytest.mark.parametrize("rate", [1e-9, 0.01, 0.125, 3.0, 200.0])
def test_small_chances_keep_their_digits_when_all_rates_are_equal(rate):
    matrix = exponential(np.eye(12, k=1) * rate)
    np.testing.assert_allclose(matrix[0, :-1], poisson.pmf(range(11), rate), rtol=1e-12)
    assert not np.tril(matrix, -1).any()


def test_rates_far_apart_give_the_closed_form():
    slow, fast = 1e-3, 1e6
    matrix = exponential(np.diag([slow, fast], k=1))
    assert matrix[0, 0] == pytest.approx(np.exp(-slow), rel=1e-8)
    assert matrix[0, 1] == pytest.approx(slow / (fast - slow) * np.exp(-slow), rel=1e-8)
    assert matrix.min() == 0
    np.testing.assert_allclose(matrix.sum(axis=1), 1, rtol=1e-15)


def test_a_matrix_does_not_depend_on_its_batch():
    rates = np.diag([0.1, 0.3], k=1) * np.array([0, 1, 1e4])[:, None, None]
    together = exponential(rates)
    assert all(np.array_equal(together[at], exponential(rates[at])) for at in range(3))
    assert np.array_equal(together[0], np.eye(3))


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
@pytest.mark.parametrize("over", [0.25, 0.5, 5])
def test_proportions_and_rates_are_inverses(clock, over):
    proportions = np.array([0, 1e-12, 0.3, 0.99])
    rates = rate_of(proportions, over, 0.5, clock)
    np.testing.assert_allclose(proportion_of(rates, over, 0.5, clock), proportions, rtol=1e-12)
