from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from dbn.network import CovariateDBN, Network, count_stock, forecast
from markov import ModelError, Transition, UncertainChain
from tests.networks import random_toy

RULES = pd.DataFrame(
    [
        ("good", "s0", 0.5, None),
        ("good", "s2", None, 0),
        ("middling", None, None, None),
        ("bad", "s1;s2", 0.75, None),
    ],
    columns=["level", "state", "at_least", "at_most"],
)


def enumerated(toy):
    """By year: the chance of each count in the worst state, and of each level of RULES."""
    worst, levels = [], []
    for year, joint in enumerate(toy.joint()):
        alive = np.array(toy.built) <= year
        counts, verdicts = np.zeros(alive.sum() + 1), dict.fromkeys(["good", "middling", "bad"], 0)
        for states, chance in np.ndenumerate(joint):
            states = np.array(states)[alive]
            counts[np.sum(states == 2)] += chance
            if alive.any():
                good = np.mean(states == 0) >= 0.5 and 2 not in states
                bad = np.mean(states > 0) >= 0.75
                verdicts["good" if good else "bad" if bad else "middling"] += chance
        worst += [*counts]
        levels += [*verdicts.values()] * bool(alive.any())
    return np.array(worst), np.array(levels)


@pytest.mark.parametrize("seed", range(6))
def test_a_small_stock_is_counted_exactly(seed):
    toy = random_toy(seed, repairs=True, fallible=seed % 2)
    stock, (worst, levels) = count_stock(forecast(toy.model()), RULES), enumerated(toy)
    assert stock.simulations == 0
    assert_allclose(stock.worst_count["probability"], worst, atol=1e-12)
    assert_allclose(stock.indicator["probability"], levels, atol=1e-12)
    assert not stock.worst_count["std_error"].any()
    mean = stock.worst_count.eval("count * probability").groupby(stock.worst_count["year"]).sum()
    assert_allclose(stock.counts.query("state == 's2'")["expected"], mean, atol=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_simulation_agrees_within_its_standard_error(seed):
    toy = random_toy(seed, repairs=True, fallible=seed % 2, inspected=seed > 1)
    stock = count_stock(forecast(toy.model()), RULES, simulations=20_000)
    for table, expected in zip((stock.worst_count, stock.indicator), enumerated(toy), strict=True):
        assert (abs(table["probability"] - expected) <= 4.5 * table["std_error"] + 3e-4).all()


def test_shared_traffic_widens_the_count():
    toy = replace(random_toy(0), classes=[0] * 300, built=[0] * 300, observations=[], horizon=2)
    toy.upstream, toy.link, toy.load = [-1] + [0] * 299, np.eye(2), np.eye(2)
    table = count_stock(forecast(toy.model()), simulations=4000).worst_count.query("year == 2")
    mixture = sum(
        toy.root[g] * toy.root[h] * stats.binom.cdf(table["count"], 300, (first @ second)[0, 2])
        for g, first in enumerate(toy.matrices[0])
        for h, second in enumerate(toy.matrices[0])
    )
    assert_allclose(table["probability"].cumsum(), mixture, atol=0.03)


@pytest.mark.parametrize("assets", [3, 40])
def test_a_shared_unknown_makes_the_count_beta_binomial(assets):
    frame = pd.DataFrame({"asset": range(assets), "class": "c"})
    move = Transition("sound", "failed", stats.beta(2, 3), "proportion")
    chains = {"c": UncertainChain(["sound", "failed"], [move])}
    stock = count_stock(forecast(CovariateDBN(Network.of(frame, horizon=1), chains)))
    table = stock.worst_count.query("year == 1")
    expected = stats.betabinom.pmf(table["count"], assets, 2, 3)
    assert (abs(table["probability"] - expected) <= 4.5 * table["std_error"] + 2e-4).all()


def test_wrong_rules_are_named():
    rules = RULES.assign(state=["s0", "s22", None, "s1"], at_least=[60, None, None, None])
    with pytest.raises(ModelError) as caught:
        count_stock(forecast(random_toy(0).model()), rules)
    for words in ("Did you mean 's2'", "between 60 and 1", "incomplete"):
        assert words in str(caught.value)


def test_a_count_that_is_never_drawn_is_not_called_certain():
    found = forecast(random_toy(0).model(), rng=1)
    exact, drawn = count_stock(found), count_stock(found, simulations=50, rng=1)
    missed = (drawn.worst_count["probability"] == 0) & (exact.worst_count["probability"] > 0)
    assert missed.any()
    gap = exact.worst_count["probability"] - drawn.worst_count["probability"]
    assert (gap[missed] < 5 * drawn.worst_count["std_error"][missed]).all()
