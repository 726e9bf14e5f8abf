"""The pooled distributions as percentiles, parametric fits and samples, and items with a total."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import elicit
from elicit import Item, Panel, PanelError, PanelWarning, Total
from elicit.distributions.fixed_sum import FixedSum
from tests.elicit.panels import LEVELS, random_panel

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def lone_expert(distribution, **details):
    levels = np.linspace(0.002, 0.998, 167)
    panel = Panel("A", [Item("x", **details)], levels, [[distribution.ppf(levels)]])
    return elicit.decision_maker(panel, "equal")


def shares(*answers, total=100):
    items = [Item(name) for name in "abcd"[: len(answers)]]
    totals = [Total("all", [item.id for item in items], total)]
    return Panel("A", items, LEVELS, [answers], totals=totals)


def test_samples_follow_the_table_of_percentiles():
    maker = elicit.decision_maker(random_panel(3), "equal")
    table, samples = maker.distributions.set_index("item"), maker.sample(100_000, rng=1)
    assert [*table] == ["mean", "sd", *(f"{percent}%" for percent in range(1, 100))]
    assert samples.mean().tolist() == pytest.approx(table["mean"].tolist(), abs=0.1)
    assert samples.std().tolist() == pytest.approx(table["sd"].tolist(), rel=0.05)
    assert (samples < table["20%"]).mean().tolist() == pytest.approx([0.2] * 8, abs=0.005)
    assert np.abs(samples.corr("spearman") - np.eye(8)).max(axis=None) < 0.015
    with pytest.raises(PanelError, match="1 to 2,500,000"):
        maker.sample(10**8)


@pytest.mark.parametrize(
    ("family", "truth", "details"),
    [
        ("normal", stats.norm(-3e6, 2e4), {}),
        ("lognormal", stats.lognorm(1.5, scale=2e-5), {"scale": "log"}),
        ("gamma", stats.gamma(3, 5, 2), {"lower": 5}),
        ("weibull", stats.weibull_min(6, 0, 40), {}),
        ("beta", stats.beta(4, 1.5, 0, 100), {"lower": 0, "upper": 100}),
        ("gumbel", stats.gumbel_r(-1, 3), {}),
        ("logistic", stats.logistic(0, 3), {}),
    ],
)
def test_each_family_is_recognised(family, truth, details):
    maker = lone_expert(truth, **details)
    row, fitted = maker.parametric.iloc[0], maker.nearest_parametric("x")
    assert row["distribution"] == family
    assert fitted.cdf(truth.ppf(LEVELS)) == pytest.approx(LEVELS, abs=1e-3)
    assert [row["mean"], row["sd"]] == pytest.approx([fitted.mean(), fitted.std()], abs=1e-9)
    assert eval(row["scipy"], vars(stats).copy()).ppf(0.9) == pytest.approx(fitted.ppf(0.9))


@pytest.mark.parametrize("seed", range(4))
def test_the_misfit_is_the_largest_gap_and_the_bounds_hold(seed):
    maker = elicit.decision_maker(random_panel(seed, coarse=seed % 2, seeds=3), "equal")
    for item, misfit in zip(maker.panel.items, maker.parametric["misfit"], strict=True):
        pooled, fitted = maker[item.id], maker.nearest_parametric(item.id)
        points = pooled.ppf(np.linspace(0, 1, 20_001))
        gap = np.abs(fitted.cdf(points) - pooled.cdf(points)).max()
        assert misfit == pytest.approx(gap, abs=1e-3)
        assert np.diff(fitted.cdf(item.bounds)) >= 1 - 1e-4


def test_two_shares_that_mirror_each_other_keep_their_distributions():
    maker = elicit.decision_maker(shares([20, 30, 50], [50, 70, 80]), "equal")
    assert maker.sample(1000).sum(axis="columns").to_numpy() == pytest.approx(100)
    expected = np.array([[20, 30, 50], [50, 70, 80]])
    assert maker.totals[["5%", "50%", "95%"]].to_numpy() == pytest.approx(expected, abs=0.4)


@pytest.mark.parametrize("weights", [(20, 8, 2), (5, 5, 5, 5), (30, 30, 1)])
@pytest.mark.slow
def test_the_margins_of_a_dirichlet_distribution_give_it_back(weights):
    parts = [stats.beta(weight, sum(weights) - weight) for weight in weights]
    quick = [elicit.Distribution(p.ppf(q := np.linspace(0, 1, 2001)), q) for p in parts]
    drawn = FixedSum(quick, 1).at(np.random.default_rng(0).normal(size=(20_000, len(parts))))
    assert drawn.sum(axis=1) == pytest.approx(1, abs=1e-12)
    for part, values in zip(parts, drawn.T, strict=True):
        assert stats.kstest(values, part.cdf).statistic < 0.025
    covariance = stats.dirichlet(weights).cov()
    assert np.cov(drawn.T) == pytest.approx(covariance, abs=0.07 * covariance.max())


def test_no_share_is_negative_unless_an_expert_says_that_it_can_be():
    positive = elicit.decision_maker(shares([0.1, 5, 60], [40, 95, 99.9]), "equal")
    assert positive["a"].support()[0] < 0 == positive.sample(5000)["a"].min()
    signed = elicit.decision_maker(shares([-20, 5, 60], [40, 95, 120]), "equal").sample(5000)
    assert (signed["a"] < -20).mean() == pytest.approx(0.05, abs=0.01)


@pytest.mark.parametrize("total", [1, 130])
def test_a_total_that_the_pool_misses_is_named_and_still_met(total):
    with pytest.warns(PanelWarning, match=f"sum to 100, far from {total}"):
        maker = elicit.decision_maker(shares([20, 30, 50], [50, 70, 80], total=total), "equal")
    assert maker.sample(100).sum(axis="columns").to_numpy() == pytest.approx(total)


def test_a_total_with_an_unanswered_item_is_named():
    panel = shares([20, 30, 50], [50, 70, 80])
    with pytest.warns(PanelWarning, match="without regard to their total"):
        elicit.score(replace(panel, answers=[[[20, 30, 50], [np.nan] * 3]]))
