"""Tied data are held against their own records, and far tails against quadrature."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from dbn.npbn import (
    Arc,
    CopulaNetwork,
    EmpiricalMargin,
    MarkovProcess,
    condition_on_output,
    fit_network,
)
from markov.common.errors import ModelError, ModelWarning

RATINGS = np.repeat([0, 1, 2], [50, 32, 18])


def rank(correlation):
    return 6 / np.pi * np.arcsin(correlation / 2)


def pair(correlation, x=None):
    margins = {"x": x or stats.norm(), "y": stats.norm()}
    return CopulaNetwork(margins, [Arc("x", "y", rank(correlation))])


def means(posterior):
    return posterior.summary().set_index("variable")["mean"]


@pytest.mark.parametrize("evidence", [(1, None), (None, 1), (0.5, 2), (0, 2), (2, None), 1, 0, 2])
def test_evidence_on_ratings_keeps_all_their_ties(evidence):
    low, high = evidence if isinstance(evidence, tuple) else (evidence, evidence)
    kept = (low or 0) <= RATINGS
    kept &= (2 if high is None else high) >= RATINGS
    first, last = np.flatnonzero(kept)[[0, -1]]
    behind = stats.truncnorm(*stats.norm.ppf([first / 100, (last + 1) / 100]))
    posterior = pair(0.8, EmpiricalMargin.from_data(RATINGS)).condition({"x": evidence})
    expected = [RATINGS[kept].mean(), 0.8 * behind.mean()]
    assert means(posterior).tolist() == pytest.approx(expected, abs=1e-3)
    assert posterior.probability == pytest.approx(kept.mean())
    assert set(posterior.quantiles().loc["x"]) <= set(RATINGS[kept])


def test_a_bound_on_the_least_or_greatest_record_includes_it():
    network = pair(0.5, EmpiricalMargin.from_data([1, 2, 3, 10]))
    assert network.condition({"x": (1, 10)}).probability == 1
    assert network.condition({"x": (10, None)}).probability == pytest.approx(1 / 8)


def test_an_interval_between_two_ratings_is_refused():
    with pytest.raises(ModelError, match="No value of x"):
        pair(0.5, EmpiricalMargin.from_data(RATINGS)).condition({"x": (0.2, 0.8)})


def test_ratings_stay_ratings_given_other_evidence():
    network = pair(0.6, EmpiricalMargin.from_data(RATINGS))
    rating = network.condition({"y": 1})["x"]
    at_most = stats.norm(0.6, 0.8).cdf(stats.norm.ppf([0.5, 0.5, 0.82, 1]))
    assert rating.cdf([0, 0.9, 1, 2]) == pytest.approx(at_most)
    assert pair(0, rating).condition({"x": (1, None)}).probability == pytest.approx(1 - at_most[0])
    rare = pair(0.9, EmpiricalMargin.from_data(RATINGS)).condition({"y": (2, None)})["x"]
    assert rare.cdf([-1, 0, 2]) == pytest.approx([0, 1 - tail(0.9, 2, np.inf, 0), 1], rel=0.02)


@pytest.mark.parametrize("cuts", [([0, 1], None), ([-0.5], [0, 0.7]), ([1], [0.5])])
def test_a_fit_finds_the_correlation_behind_ratings(cuts):
    arcs = [Arc("w", "x", 0.4), Arc("w", "y", -0.3), Arc("x", "y", 0.7)]
    data = CopulaNetwork(dict.fromkeys("wxy", stats.norm()), arcs).sample(20_000, 0)
    for name, edges in zip("xy", cuts, strict=True):
        data[name] = np.digitize(data[name], edges) if edges else data[name]
    fitted = fit_network(data, [Arc(arc.parent, arc.child) for arc in arcs])
    np.testing.assert_allclose(fitted.arcs.rank_correlation, [0.4, -0.3, 0.7], atol=0.02)


@pytest.mark.parametrize("correlation", [0, 0.6])
def test_other_locations_keep_the_shares_of_the_ratings(correlation):
    network = CopulaNetwork({"x": EmpiricalMargin.from_data(RATINGS)})
    everything = condition_on_output(network, lambda x: x.x, (None, None), 20_000)
    others = everything.elsewhere(lambda x: x.x, {"x": correlation}, 1, 1).ravel()
    assert np.bincount(others.astype(int)) / 20_000 == pytest.approx([0.5, 0.32, 0.18], abs=0.01)


def test_a_process_says_that_it_takes_a_tie_at_its_mid_rank():
    process = MarkovProcess([1, 2], EmpiricalMargin.from_data(RATINGS), [0.5])
    with pytest.warns(ModelWarning, match="mid-rank"):
        process.condition({1: 2})


def test_weights_and_outputs_are_matched_by_their_labels():
    data, weights = pd.Series({"a": 1, "b": 5}), pd.Series({"b": 9, "a": 1})
    assert EmpiricalMargin.from_data(data, weights).ppf(0.6) == 5
    high = condition_on_output(pair(0), lambda x: x.x.sort_values(), (0, None), 3000)
    assert high.posterior.x.min() > 0


def tail(correlation, lower, upper, level):
    """P(y > level | lower < x < upper) for standard normal x and y."""

    def density(x):
        return stats.norm.pdf(x) * stats.norm.sf(
            level, correlation * x, np.sqrt(1 - correlation**2)
        )

    joint = integrate.quad(density, lower, min(upper, 25), epsabs=0, limit=200)[0]
    return joint / (stats.norm.sf(lower) - stats.norm.sf(upper))


@pytest.mark.parametrize(
    ("correlation", "upper", "levels"),
    [(0.5, np.inf, [2.5, 4.5, 9]), (0.99, np.inf, [3, 5, 9]), (0.9, 1, [1.9, 2.5, 4])],
)
def test_far_tails_given_an_interval(correlation, upper, levels):
    expected = np.array([tail(correlation, 0, upper, level) for level in levels])
    y = pair(correlation).condition({"x": (0, upper)})["y"]
    np.testing.assert_allclose(y.sf(levels), expected, rtol=0.03)
    np.testing.assert_allclose(y.isf(expected), levels, atol=0.01)
    assert 1 - y.cdf(levels[1]) == pytest.approx(expected[1], rel=0.03)
    mirrored = pair(-correlation).condition({"x": (0, upper)})["y"]
    np.testing.assert_allclose(mirrored.cdf(-np.array(levels)), expected, rtol=0.03)
    assert (np.diff(y.ppf(np.linspace(1e-6, 1 - 1e-6, 5001))) >= 0).all()


@pytest.mark.parametrize("name", ["x", "y"])
def test_the_tails_of_a_bounded_variable_and_of_its_twin(name):
    margins = dict.fromkeys("xy", stats.norm())
    posterior = CopulaNetwork(margins, [Arc("x", "y", 1)]).condition({"x": (1, None)})
    margin, exact = posterior[name], stats.truncnorm(1, np.inf)
    near_the_bound = [0.9, 1.00001, 1.001]
    np.testing.assert_allclose(margin.cdf(near_the_bound), exact.cdf(near_the_bound), rtol=0.03)
    np.testing.assert_allclose(margin.sf([4, 7]), exact.sf([4, 7]), rtol=0.01)
    assert margin.ppf(0) == pytest.approx(1, abs=1e-6)
