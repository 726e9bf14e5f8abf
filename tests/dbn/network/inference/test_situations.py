"""Uncertain probabilities of covariates, against one forecast for each value that they may take."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from dbn.network import Covariate, CovariateDBN, Network, count_stock, forecast
from markov import ModelError, Transition, UncertainChain

STATES, LOADS = ["good", "fair", "poor"], ["light", "heavy"]
WEAR = UncertainChain(
    STATES,
    [
        Transition(*move, chance, "proportion", {"load": load})
        for move in (STATES[:2], STATES[1:])
        for load, chance in zip(LOADS, (0.05, 0.5), strict=True)
    ],
    covariates={"load": LOADS},
)
BUSY = stats.beta(3, 5)
NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)
NODES, WEIGHTS = (NODES + 1) / 2, WEIGHTS / 2 * BUSY.pdf((NODES + 1) / 2)


def model(busy, upstream=("", "", ""), seen=(), maintenance=None):
    """Traffic starts busy with that chance, follows the upstream, and sets the load."""
    lines = [
        Covariate("traffic", {"quiet": None, "busy": busy}),
        Covariate("load", {"light": 0.9, "heavy": 0.1}, {"traffic": "quiet"}),
        Covariate("load", {"light": 0.2, "heavy": 0.8}, {"traffic": "busy"}),
    ]
    if any(upstream):
        lines += [
            Covariate("traffic", {"quiet": 0.8, "busy": 0.2}, {"upstream.traffic": "quiet"}),
            Covariate("traffic", {"quiet": 0.1, "busy": 0.9}, {"upstream.traffic": "busy"}),
        ]
    assets = pd.DataFrame(
        {"asset": [*"abc"], "class": ["x", "x", "y"], "built": [-3, 0, -1], "upstream": upstream}
    )
    records = pd.DataFrame(seen, columns=["asset", "year", "variable", "value"])
    network = Network.of(assets, lines, horizon=6)
    return CovariateDBN(network, {"x": WEAR, "y": WEAR}, records, maintenance=maintenance)


def chances(result):
    return result.curves["probability"].to_numpy()


SIGHTINGS = [("a", 2, "load", "heavy"), ("c", 3, "traffic", "quiet"), ("b", 3, "load", "light")]


@pytest.mark.parametrize("upstream", [("", "", ""), ("", "a", "b")])
@pytest.mark.slow
def test_the_curves_are_the_mean_over_the_probability_and_the_band_its_quantiles(upstream):
    result = forecast(model(BUSY, upstream, SIGHTINGS), draws=4096)
    each = [chances(forecast(model(busy, upstream, SIGHTINGS))) for busy in NODES]
    assert_allclose(chances(result), WEIGHTS @ each, atol=2e-4)
    is_good = result.curves["state"] == "good"
    slowest = chances(forecast(model(BUSY.ppf(0.05), upstream, SIGHTINGS)))
    assert_allclose(result.curves["p95"][is_good], slowest[is_good], atol=1e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The covariates' uncertain probabilities blur")
@pytest.mark.parametrize("upstream", [("", "", ""), ("", "a", "b")])
def test_inspections_teach_about_the_probability_within_the_stated_error(upstream):
    seen = [("a", 0, "condition", "poor")]
    curves = [forecast(model(busy, upstream)).curves for busy in NODES]
    likelihood = [c.query("asset == 'a' and year == 0")["probability"].iloc[-1] for c in curves]
    posterior = WEIGHTS * likelihood / (WEIGHTS @ likelihood)
    each = [chances(forecast(model(busy, upstream, seen))) for busy in NODES]
    result = forecast(model(BUSY, upstream, seen), draws=4096)
    within = result.accuracy.covariate_error + 1e-4
    assert within < (0.02 if any(upstream) else 2e-4)
    assert_allclose(chances(result), posterior @ each, atol=within)
    (row,) = result.class_values.to_dict("records")
    assert row["item"] == "chance of traffic=busy"
    assert row["prior_50%"] == pytest.approx(BUSY.median(), abs=1e-3)
    assert row["posterior_50%"] > row["prior_50%"] + 0.05


@pytest.mark.slow
def test_repairs_follow_the_probability():
    repairs = {name: [Transition("poor", "good", 3)] for name in "xy"}

    def count(busy):
        return forecast(model(busy, maintenance=repairs).managed).repair_totals["count"]

    assert_allclose(count(BUSY), WEIGHTS @ [count(busy) for busy in NODES], atol=1e-3)


@pytest.mark.slow
def test_all_classes_share_the_probability_in_a_count_of_the_stock():
    def counts(busy):
        return count_stock(forecast(model(busy))).worst_count["probability"].to_numpy()

    assert_allclose(counts(BUSY), WEIGHTS @ [counts(busy) for busy in NODES], atol=2e-3)


def test_levels_that_all_have_a_distribution_keep_their_spread_and_sum_to_one():
    shares = Covariate(
        "load", {"light": stats.norm(0.7, 0.1), "heavy": stats.norm(0.3, 0.1)}
    ).shares
    drawn = shares.at(np.random.default_rng(1).random((4000, 2)))
    assert_allclose(drawn["light"] + drawn["heavy"], 1)
    assert drawn["heavy"].std() == pytest.approx(0.1, rel=0.05)


def test_a_percentage_is_no_probability():
    with pytest.raises(ModelError, match="median of a probability of 'traffic'"):
        model(stats.norm(30, 5))
