import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from dbn import npbn
from markov.common.errors import ModelError, ModelWarning

Z = stats.norm.ppf([0.05, 0.5, 0.95])
UNEVEN = np.array([0.3, 1, 1.1, 2.5, 4, 4.2, 7, 9])


def random_process(order, seed, size=9):
    """A Gaussian process with changing coefficients, and its covariance by matrix inversion."""
    rng = np.random.default_rng(seed)
    weights = np.triu(np.tril(rng.uniform(-0.7, 0.7, (size, size)), -1), -order)
    root = np.linalg.inv(np.eye(size) - weights) * rng.uniform(0.5, 2, size)
    covariance, times = root @ root.T, np.cumsum(rng.uniform(0.1, 2, size))
    sd = np.sqrt(np.diag(covariance))
    process = npbn.MarkovProcess.from_autocorrelation(
        times,
        [stats.norm(0, own) for own in sd],
        lambda s, t: (covariance / sd / sd[:, None])[times.searchsorted(s), times.searchsorted(t)],
        order,
    )
    return process, covariance, rng


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_equation_6_15_is_the_multivariate_normal_density(order):
    process, covariance, rng = random_process(order, seed=order)
    paths = rng.normal(size=(5, 9))
    expected = stats.multivariate_normal(cov=covariance).logpdf(paths)
    np.testing.assert_allclose(process.logpdf(paths), expected, rtol=1e-11)


@given(st.integers(1, 4), st.integers(0, 10**6), st.integers(2, 9))
def test_any_set_of_times_against_the_dense_formulas(order, seed, size):
    process, covariance, rng = random_process(order, seed, size)
    known = rng.permutation(size)[: rng.integers(1, size + 1)]
    values, among = rng.normal(size=len(known)), covariance[np.ix_(known, known)]
    evidence = dict(zip(process.times[known], values, strict=True))
    expected = stats.multivariate_normal(cov=among).logpdf(values)
    assert process.marginal_logpdf(evidence) == pytest.approx(expected)
    slopes = np.linalg.solve(among, covariance[known]).T
    sd = np.sqrt(np.maximum(np.diag(covariance - slopes @ covariance[known]), 0))
    quantiles = (slopes @ values)[:, None] + sd[:, None] * Z
    np.testing.assert_allclose(process.condition(evidence).quantiles(), quantiles, atol=1e-6)


def test_the_graph_is_that_of_the_static_network():
    process, *_ = random_process(3, seed=1)
    assert len(process.arcs) == 8 + 7 + 6
    np.testing.assert_allclose(
        process.network().rank_correlations(), process.rank_correlations(process.times), atol=1e-12
    )
    parent, child, _, rank = process.arcs.iloc[-1]
    assert process.conditional_copula(parent, child).rank_correlation == pytest.approx(rank)
    assert process.conditional_copula(*process.times[[0, 4]]).correlation == 0


def test_conditioning_gives_the_brownian_bridge():
    times = np.r_[0, UNEVEN]
    process = npbn.brownian(times, drift=5, volatility=2, initial=1)
    bridge = process.condition({9: 40.0})
    mean, sd = 1 + times / 9 * 39, 2 * np.sqrt(times * (9 - times) / 9)
    np.testing.assert_allclose(bridge.quantiles(), mean[:, None] + sd[:, None] * Z, rtol=1e-11)
    assert bridge.margin(4).cdf(mean[5]) == pytest.approx(0.5)
    assert (bridge.margin(0), bridge.margin(9), process.margin(0)) == (1, 40, 1)
    paths = bridge.sample(40_000, np.random.default_rng(0))
    expected = 4 * (np.minimum.outer(times, times) - np.outer(times, times) / 9)
    np.testing.assert_allclose(paths.cov(), expected, atol=0.2)
    assert process.time_copula(1, 4).correlation == pytest.approx(0.5)
    assert process.arcs.parent.min() == 0.3


def test_geometric_brownian_motion_has_lognormal_steps():
    times = np.r_[0, UNEVEN]
    process = npbn.geometric_brownian(times, drift=0.1, volatility=0.3, initial=2)
    path, gaps = process.sample(1, np.random.default_rng(0)).iloc[0], np.diff(times)
    steps = stats.lognorm(0.3 * np.sqrt(gaps), scale=path.to_numpy()[:-1] * np.exp(0.055 * gaps))
    assert process.logpdf(path) == pytest.approx(steps.logpdf(path.iloc[1:]).sum())
    assert process.marginal_logpdf(path) == pytest.approx(process.logpdf(path))
    assert process.margin(9).mean() == pytest.approx(2 * np.exp(0.9))
    assert process.logpdf(-path) == process.marginal_logpdf({1: -1}) == -np.inf


def test_ornstein_uhlenbeck_from_a_start_is_the_stationary_one_given_that_start():
    times = np.r_[0, UNEVEN]
    started = npbn.ornstein_uhlenbeck(times, 0.4, mean=3, volatility=2, initial=-1)
    stationary = npbn.ornstein_uhlenbeck(times, 0.4, mean=3, volatility=2)
    np.testing.assert_allclose(
        started.condition({4: 5}).quantiles(), stationary.condition({0: -1, 4: 5}).quantiles()
    )
    assert stationary.margin(1).var() == pytest.approx(4 / 0.8)
    assert stationary.time_copula(1, 4).correlation == pytest.approx(np.exp(-1.2))


@pytest.mark.parametrize("weights", [[0.8], [0.5, 0.3], [0.9, -0.5, 0.3], [0.3, 0, -0.2, 0.5]])
def test_an_autoregression_has_the_covariance_of_its_impulse_response(weights):
    response = 2 * signal.lfilter([1], np.r_[1, -np.array(weights)], signal.unit_impulse(800))
    lags = np.abs(np.subtract.outer(range(7), range(7)))
    covariance = np.correlate(response, response, "full")[799 + lags]
    path = np.arange(7.0)
    assert npbn.autoregressive(range(7), weights, 3, 2).logpdf(path) == pytest.approx(
        stats.multivariate_normal(np.full(7, 3), covariance).logpdf(path)
    )


def test_any_margins_keep_their_rank_correlation():
    process = npbn.MarkovProcess(UNEVEN, lambda t: stats.gamma(t), [0.8, -0.3])
    paths = process.sample(20_000, np.random.default_rng(0))
    np.testing.assert_allclose(paths.mean(), UNEVEN, rtol=0.04)
    np.testing.assert_allclose(paths.corr("spearman"), process.rank_correlations(UNEVEN), atol=0.02)
    assert process.time_copula(1, 1.1).rank_correlation == pytest.approx(0.8)


def test_a_long_bridge_keeps_its_digits():
    times = np.arange(100_001.0)
    found = npbn.brownian(times).condition(pd.Series({100_000: 50.0})).quantiles([0.95])["95%"]
    expected = times / 2000 + Z[2] * np.sqrt(times * (1 - times / 1e5))
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_an_autocorrelation_of_another_order_is_called_out():
    with pytest.warns(ModelWarning, match="not that of a process of order 1"):
        npbn.MarkovProcess.from_autocorrelation(UNEVEN, stats.norm(), lambda s, t: 1 / (1 + t - s))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: npbn.brownian([1, 1]), "rising order"),
        (lambda: npbn.brownian([-1, 1]), "before the process starts"),
        (lambda: npbn.brownian([1], volatility=0), "above 0"),
        (lambda: npbn.brownian([1], drift=np.nan), "no distribution"),
        (lambda: npbn.brownian([0, 1]).condition({0: 1}), "is the constant 0"),
        (lambda: npbn.brownian([0, 1]).condition({0.7: 1}), "no time 0.7"),
        (lambda: npbn.brownian([0, 1]).condition({1: 1e6}), "so far out"),
        (lambda: npbn.brownian([0, 1]).condition({1: np.nan}), "no value"),
        (lambda: npbn.brownian([0, 1]).time_copula(0, 1), "not a constant"),
        (lambda: npbn.brownian([0, 1]).logpdf([0]), "each of the 2 times"),
        (lambda: npbn.geometric_brownian([0, 1]).condition({1: -1}), "outside"),
        (lambda: npbn.autoregressive([0, 1], [0.7, 0.3]), "no stationary"),
        (lambda: npbn.MarkovProcess([0, 1], stats.norm(), [1]), "between -1 and 1"),
        (lambda: npbn.MarkovProcess([0, 1], [stats.norm()], [0.5]), "1 margins for 2"),
        (
            lambda: npbn.MarkovProcess(range(999), stats.norm(), [1 - 1e-7, 1e-7 - 1]).condition(
                {}
            ),
            "rounding",
        ),
        (
            lambda: npbn.MarkovProcess.from_autocorrelation(
                range(4), stats.norm(), lambda s, t: np.where(t - s == 1, 0.9, 0), 2
            ),
            "No process has these correlations up to time 2",
        ),
    ],
)
def test_wrong_input(build, words):
    with pytest.raises(ModelError, match=words):
        build()


@pytest.mark.parametrize(
    "process",
    [
        npbn.brownian(UNEVEN, 0.2),
        npbn.geometric_brownian(UNEVEN, 0.2),
        npbn.ornstein_uhlenbeck(UNEVEN, 0.5, initial=2),
    ],
)
def test_a_named_process_can_be_pickled(process):
    assert pickle.loads(pickle.dumps(process)).sample(3, 1).equals(process.sample(3, 1))


def test_a_labelled_path_is_read_by_its_times():
    process, path = npbn.brownian([1, 2]), pd.Series({2: 3.0, 1: 1.0})
    expected = stats.norm.logpdf([1, 2]).sum()
    assert process.logpdf(path) == pytest.approx(expected)
    assert process.logpdf(path.to_frame().T) == pytest.approx([expected])


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: npbn.MarkovProcess([1, 2], stats.poisson, 0.5), "discrete"),
        (lambda: npbn.MarkovProcess([1, 2], lambda t: stats.poisson(t), 0.5), "discrete"),
        (lambda: npbn.brownian([1, 2], drift=stats.norm()), "use `Degradation`"),
        (lambda: npbn.brownian([1, 2]).condition({2: (0, 1)}), "For intervals"),
    ],
)
def test_input_of_the_wrong_kind(build, cause):
    with pytest.raises(ModelError, match=cause):
        build()
