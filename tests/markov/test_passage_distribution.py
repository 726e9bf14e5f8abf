import numpy as np
import pytest
from scipy import stats

from markov import Chain
from markov.common.uncertain import Uncertain

LEVELS = [1e-6, 0.05, 0.5, 0.95, 0.9999]


def test_equal_steps_give_the_negative_binomial():
    life = Chain.from_mean_times([2.5] * 3, step=0.5).passage_time()
    steps, known = np.arange(60), stats.nbinom(3, 0.2, loc=3)
    np.testing.assert_allclose(life.cdf(steps * 0.5), known.cdf(steps), rtol=1e-12)
    np.testing.assert_allclose(life.pdf(steps * 0.5) * 0.5, known.pmf(steps), rtol=1e-12)
    assert life.ppf(LEVELS).tolist() == (0.5 * known.ppf(LEVELS)).tolist()
    assert (life.mean(), life.std()) == pytest.approx((0.5 * known.mean(), 0.5 * known.std()))
    assert life.ppf(life.cdf(steps[3:] * 0.5)).tolist() == (steps[3:] * 0.5).tolist()


def test_equal_rates_give_the_gamma():
    life = Chain.from_mean_times([4] * 3, clock="continuous").passage_time()
    years, known = np.array([-1, 0, 0.01, 7.3, 400, np.inf]), stats.gamma(3, scale=4)
    np.testing.assert_allclose(life.cdf(years), known.cdf(years), rtol=1e-11)
    np.testing.assert_allclose(life.sf(years), known.sf(years), rtol=1e-11)
    np.testing.assert_allclose(life.pdf(years[:-1]), known.pdf(years[:-1]), rtol=1e-11)
    np.testing.assert_allclose(life.ppf(LEVELS), known.ppf(LEVELS), rtol=1e-9)
    assert (life.median(), life.var()) == pytest.approx((known.median(), known.var()))
    assert isinstance(life, Uncertain)


def test_a_passage_with_repairs_agrees_with_simulation():
    matrix = np.array([[0.7, 0.2, 0.1], [0.3, 0.5, 0.2], [0.4, 0.1, 0.5]])
    generator, state = np.random.default_rng(0), np.full(40_000, 2)
    arrival = np.full(len(state), np.inf)
    for year in range(1, 120):
        state = (generator.random((len(state), 1)) > matrix.cumsum(axis=1)[state]).sum(axis=1)
        arrival[(state == 1) & np.isinf(arrival)] = year
    passage = Chain.from_matrix(matrix).passage_time("3", "2")
    assert passage.cdf(4) == pytest.approx((arrival <= 4).mean(), abs=0.01)
    assert (passage.mean(), passage.std()) == pytest.approx((arrival.mean(), arrival.std()), 0.02)


def test_an_asset_that_may_never_arrive():
    repair = Chain.from_rates([[0, 1, 0], [0.3, 0, 0.1], [0, 0, 0]]).passage_time("2", "1")
    assert repair.cdf(np.inf) == pytest.approx(0.75)
    assert repair.ppf(0.5) == pytest.approx(-np.log(1 - 0.5 / 0.75) / 0.4)
    assert repair.ppf(0.8) == repair.mean() == repair.var() == np.inf


def test_what_is_no_number_stays_none():
    life = Chain.from_mean_times([2]).passage_time()
    assert np.isnan([life.cdf(np.nan), life.pdf(np.nan), life.ppf(1.5), life.ppf(np.nan)]).all()
    assert life.ppf([[0, 1]]).tolist() == [[0, np.inf]]
