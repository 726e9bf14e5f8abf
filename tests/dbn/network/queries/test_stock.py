from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from dbn.network import CovariateDBN, Network, count_stock, forecast
from dbn.network.queries import stock as counting
from dbn.network.sampling.gibbs import GibbsSampler
from markov import ModelError, ModelWarning, Transition, UncertainChain
from tests.networks import random_toy
from tests.storms import by_number_of_storms, line, stormy

pytestmark = pytest.mark.filterwarnings("ignore:Inspections tie linked assets")

MISREAD = np.array([[0.8, 0.2], [0.3, 0.7]])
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
@pytest.mark.slow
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
@pytest.mark.slow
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


def assert_within_error(table, expected):
    assert (abs(table["probability"] - expected) <= 4.5 * table["std_error"] + 1e-12).all()


def with_newcomers(count, newcomers):
    """A line of assets that are 15 years old, and unlinked ones that are new."""
    old, new = pd.DataFrame(line(count, -15)), pd.DataFrame({"asset": range(newcomers), "built": 0})
    return pd.concat([old, new], ignore_index=True)


def failures_after_misread_records(records):
    """The chance of each number of failures in a line, by summing over the number of storms."""
    weights, failed = by_number_of_storms(15)
    polynomials = [
        reduce(np.convolve, [[1 - chance, chance] * MISREAD[:, record] for record in records])
        for chance in failed
    ]
    return weights @ polynomials / (weights @ polynomials).sum()


@pytest.mark.parametrize(
    ("newcomers", "method"),
    [
        (0, "auto"),
        (12, "auto"),
        (1500, "auto"),
        pytest.param(12, "approximate", marks=pytest.mark.slow),
    ],
)
def test_counts_keep_the_dependence_that_inspections_leave(newcomers, method):
    records = [0, 1, 0, 0, 1, 0, 0, 0]
    seen = [(f"a{at}", 0, f"s{record}") for at, record in enumerate(records)]
    model = stormy(with_newcomers(8, newcomers), seen, years=[(200, 1.5)], misread=MISREAD)
    stock = count_stock(forecast(model, method=method))
    assert stock.exact == (method == "auto" and newcomers < 100)
    table = stock.worst_count.query("year == 0 and count <= 8")
    expected = failures_after_misread_records(records)
    assert_allclose(expected[:3], [0.428, 0.310, 0.086], atol=5e-4)
    assert_within_error(table, expected)
    assert stock.error < 0.01


@pytest.mark.parametrize("count", [8, pytest.param(40, marks=pytest.mark.slow)])
def test_one_sure_inspection_tells_how_many_neighbours_have_failed(count):
    model = stormy(with_newcomers(count, 12), [("a0", 0, "s1")], years=[(200, 1.5)])
    stock, (weights, failed) = count_stock(forecast(model)), by_number_of_storms(15)
    table = stock.worst_count.query("year == 0")
    given_storms = stats.binom.pmf(table[["count"]] - 1, count - 1, failed)
    assert_within_error(table, np.average(given_storms, axis=1, weights=weights * failed))
    mean = table["count"] @ table["probability"]
    assert count > 8 or mean == pytest.approx(6.05, abs=0.005)
    assert stock.counts["expected"][1] == pytest.approx(mean, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_sampler_agrees_with_enumeration_whatever_was_observed(seed):
    toy = random_toy(seed + 10, repairs=True, fallible=seed % 2, recovers=seed > 1)
    stock = count_stock(forecast(toy.model(), method="approximate"), RULES)
    assert "Gibbs" in stock.method
    for table, expected in zip((stock.worst_count, stock.indicator), enumerated(toy), strict=True):
        assert_within_error(table, expected)


@pytest.mark.parametrize("method", ["exact", "approximate"])
@pytest.mark.slow
def test_a_history_keeps_its_class_values_in_all_trees(method):
    assets = line(6, -10) | {"upstream": [None, "a0", "a1", None, "a3", None]}
    model = stormy(assets, [("a1", -2, "s1"), ("a3", 1, "s0")], years=[(30, 8)], spread=1.2)
    exact = count_stock(forecast(model, method="exact", draws=1024))
    drawn = count_stock(forecast(model, method=method, draws=1024), simulations=10_000)
    assert not exact.simulations
    assert_within_error(drawn.worst_count, exact.worst_count["probability"])


@pytest.fixture(scope="module")
def one_storm():
    """Only a storm fails an asset, and always does: there was one, in any of five years."""
    seen = [(f"a{at}", 5, "s1") for at in range(3)]
    model = stormy(line(4, 0), seen, years=[(1e9, 1)], storm=1e-3, horizon=5)
    return forecast(model, method="approximate")


def test_the_sampler_lets_a_sure_storm_change_its_year(one_storm):
    stock = count_stock(one_storm)
    table = stock.worst_count.query("count == 4")
    assert_within_error(table, table["year"] / 5)
    assert stock.error < 0.02


def test_chains_that_mix_poorly_are_not_trusted(one_storm, monkeypatch):
    monkeypatch.setattr(GibbsSampler, "_shuffle", lambda *_: None)
    with pytest.warns(ModelWarning, match="mixes poorly"):
        stock = count_stock(one_storm)
    assert stock.error > 0.1


def with_sizes(toy, sizes):
    network = toy.network()
    network = replace(network, forest=replace(network.forest, size=sizes))
    return CovariateDBN(network, toy.chains(), toy.frame(toy.observations), toy.emission)


def unlinked(sizes, records=(), chance=0.3, **timeline):
    assets = pd.DataFrame({"asset": range(len(sizes)), "class": "c", "size": sizes})
    move = Transition("sound", "failed", chance, "proportion")
    seen = pd.DataFrame(records, columns=["asset", "year", "value"]).assign(variable="condition")
    chains = {"c": UncertainChain(["sound", "failed"], [move])}
    return forecast(CovariateDBN(Network.of(assets, **timeline), chains, seen))


@pytest.mark.parametrize("simulations", [None, 20_000])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_ranges_by_size_agree_with_enumeration(seed, simulations):
    toy = random_toy(seed, repairs=True, fallible=seed % 2)
    sizes = np.array([12.5, 300, 71.3, 4])[: len(toy.built)]
    table = count_stock(forecast(with_sizes(toy, sizes)), simulations=simulations).counts
    states = np.indices(toy.joint().shape[1:]).reshape(len(sizes), -1)
    for row, (year, joint, state) in zip(
        table.to_dict("records"),
        [(year, joint.ravel(), s) for year, joint in enumerate(toy.joint()) for s in range(3)],
        strict=True,
    ):
        totals = ((sizes * (np.array(toy.built) <= year)) @ (states == state)).round(6)
        assert row["expected_size"] == pytest.approx(totals @ joint)
        noise = 0.006 if simulations else 1e-9
        for level, size in (0.05, row["size_5%"]), (0.95, row["size_95%"]):
            assert size in totals
            assert joint[totals < size].sum() - noise < level < joint[totals <= size].sum() + noise


def test_one_giant_among_many_like_assets_sets_the_range_by_size():
    last = count_stock(unlinked([1e6] + [1] * 2000, horizon=1)).counts.iloc[-1]
    low, high = stats.binom.ppf([0.05 / 0.7, 1 - 0.05 / 0.3], 2000, 0.3)
    assert [last["size_5%"], last["size_95%"]] == pytest.approx([low, 1e6 + high], abs=3)
    assert [last["5%"], last["95%"]] == pytest.approx(stats.binom.interval(0.9, 2001, 0.3), abs=2)


@pytest.mark.slow
def test_a_large_stock_keeps_its_kinds_and_its_shared_unknown_apart():
    # The large half is known to have failed, and the others share one unknown chance.
    records = [(at, 0, "failed") for at in range(20_000)]
    stock = count_stock(
        unlinked([5] * 20_000 + [2] * 20_000, records, stats.beta(20, 30), horizon=1)
    )
    last = stock.counts.iloc[-1]
    ends = stats.betabinom.cdf(last[["5%", "95%"]].astype(int) - 20_000, 20_000, 20, 30)
    assert ends == pytest.approx([0.05, 0.95], abs=0.005)
    assert last["size_95%"] == 100_000 + 2 * (last["95%"] - 20_000)


def test_sizes_change_no_count():
    sizes = np.random.default_rng(0).lognormal(5, 1, 40)
    plain, sized = (count_stock(unlinked(each, horizon=3)) for each in (np.ones(40), sizes))
    pd.testing.assert_frame_equal(plain.worst_count, sized.worst_count)
    assert "The ranges by size come from 20,000" in sized.method


def test_only_very_many_linked_assets_are_too_many_to_count(monkeypatch):
    monkeypatch.setattr(counting, "MOST_LINKED", 10)
    assert counting.can_count(unlinked(np.ones(50), horizon=3))
    assert not counting.can_count(forecast(stormy(line(50, 0), [], years=[(20, 2)])))
