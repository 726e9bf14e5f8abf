import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from markov.fitting.likelihood import BLOCK, chances, expected_totals, generator_of, tally


def random_case(seed, pairs=30):
    random = np.random.default_rng(seed)
    states = random.integers(2, 6)
    allowed = (random.random((states, states)) < 0.3) | np.roll(np.eye(states, dtype=bool), 1, 1)
    np.fill_diagonal(allowed, False)
    rates = random.lognormal(-1, 1, allowed.sum())
    before, after = random.integers(states, size=(2, pairs))
    return rates, allowed, before, after, random.lognormal(1, 1, pairs)


def by_scipy(rates, allowed, before, after, gap):
    matrices = expm(generator_of(rates, allowed) * gap[:, None, None])
    return np.log(matrices[np.arange(len(gap)), before, after]).sum()


@given(st.integers(0, 10**6))
def test_likelihood_and_gradient_agree_with_scipy(seed):
    rates, allowed, *pairs = random_case(seed)
    totals = expected_totals(generator_of(rates, allowed), tally(*pairs, len(allowed)))
    assert totals.log_likelihood == pytest.approx(by_scipy(rates, allowed, *pairs), rel=1e-9)
    assert totals.exposure.sum() == pytest.approx(pairs[-1].sum())
    differences = [
        (by_scipy(rates * nudge, allowed, *pairs) - by_scipy(rates / nudge, allowed, *pairs)) / 2e-4
        for nudge in np.exp(1e-4 * np.eye(len(rates)))
    ]
    gradient = totals.moves[allowed] - rates * totals.exposure[np.nonzero(allowed)[0]]
    assert gradient == pytest.approx(differences, abs=1e-5)


def test_blocks_of_gaps_add_up():
    rates, allowed, *pairs = random_case(1, pairs=BLOCK + 50)
    generator, expected = generator_of(rates, allowed), by_scipy(rates, allowed, *pairs)
    totals = expected_totals(generator, tally(*pairs, len(allowed)))
    assert totals.log_likelihood == pytest.approx(expected)
    assert np.log(chances(*pairs, generator)).sum() == pytest.approx(expected)


@pytest.mark.parametrize("gap", [1e-9, 1.0, 300.0])
def test_equal_rates_give_poisson_chances_however_small(gap):
    generator = generator_of(np.ones(9), np.eye(10, k=1, dtype=bool))
    found = chances(np.zeros(9, int), np.arange(9), np.full(9, gap), generator)
    poisson = [math.exp(-gap) * gap**k / math.factorial(k) for k in range(9)]
    assert found == pytest.approx(poisson, rel=1e-11, abs=0)


def test_the_deviance_that_msm_gives_at_its_starting_rates(reference):
    asset, year, state = np.loadtxt(reference / "markov/cav.csv", delimiter=",", skiprows=1).T
    state, same = state.astype(int) - 1, asset[1:] == asset[:-1]
    allowed = np.array([[0, 1, 0, 1], [1, 0, 1, 1], [0, 1, 0, 1], [0, 0, 0, 0]], dtype=bool)
    generator = generator_of(np.array([0.25, 0.25, 0.166, 0.166, 0.166, 0.25, 0.25]), allowed)
    tallies = tally(state[:-1][same], state[1:][same], np.diff(year)[same], 4)
    deviance = -2 * expected_totals(generator, tallies).log_likelihood
    assert deviance == pytest.approx(4833.006406, abs=1e-6)
