"""Counts and observations where the features of a network meet."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

from dbn.network import (
    Covariate,
    CovariateDBN,
    Network,
    count_stock,
    forecast,
    rank_monitoring,
    sensitivity,
)
from dbn.network.queries import stock_pools
from markov import Transition, UncertainChain
from markov.chain_family import ChainFamily
from markov.hazard_terms import Term
from tests.combined_features import random_features, random_fleet
from tests.storms import line

pytestmark = pytest.mark.filterwarnings("ignore::markov.ModelWarning")

SCENARIO = ["asset", "year", "variable", "value"]


@pytest.mark.parametrize(
    "seed", [4, *(pytest.param(at, marks=pytest.mark.slow) for at in (0, 1, 2, 3, 5))]
)
def test_convolution_joint_draws_and_the_sampler_agree(seed):
    model, rules = (
        random_fleet(seed),
        pd.DataFrame([{"level": "ok", "state": "s2", "at_most": 0.2}]),
    )
    by_method = [forecast(model, method=each, draws=128) for each in ("exact", "approximate")]
    exact = count_stock(by_method[0], rules)
    assert not exact.simulations
    worst = exact.worst_count
    mean = worst.eval("count * probability").groupby(worst["year"]).sum()
    assert_allclose(mean, by_method[0].expected_counts["s2"], atol=1e-9)
    for result in by_method:
        drawn = count_stock(result, rules, simulations=8000)
        for one, other in (drawn.worst_count, worst), (drawn.indicator, exact.indicator):
            error = np.hypot(one["std_error"], other["std_error"])
            assert (abs(one["probability"] - other["probability"]) <= 4.5 * error).all()
        ends = exact.counts.filter(like="size_")
        assert_allclose(drawn.counts[ends.columns], ends, atol=4)


def test_a_managed_stock_with_phases_attributes_and_drift_is_a_mixture_of_binomials():
    materials = ["steel"] * 900 + ["stone"] * 600
    assets = pd.DataFrame({"asset": range(1500), "class": "c", "material": materials, "built": 0})
    wear = UncertainChain(["a", "b"], [Transition("a", "b", 10, phases=2)], 1, "continuous")
    terms = [
        Term("effect", [("a", "b")], 0.5, covariate="material", level="stone"),
        Term("drift", [("a", "b")], 1, 0.15),
    ]
    family = ChainFamily(wear, [Transition("b", "a", 5)], terms)
    model = CovariateDBN(Network.of(assets, horizon=8), {"c": family}).managed
    table = count_stock(forecast(model)).worst_count.query("year == 8")

    def chances(rate, assets):
        generator = np.array([[-rate, rate, 0], [0, -rate, rate], [0.2, 0, -0.2]])
        return stats.binom.pmf(np.arange(assets + 1), assets, linalg.expm(8 * generator)[0, 2])

    factors = np.exp(0.15 * stats.norm.ppf((np.arange(200) + 0.5) / 200))
    mixture = np.mean([np.convolve(chances(f / 5, 900), chances(f / 10, 600)) for f in factors], 0)
    assert_allclose(table["probability"].cumsum(), mixture.cumsum()[table["count"]], atol=0.01)


def with_storms(chance, seen):
    """Five assets that share every storm, whose chance may be a distribution."""
    weather = [
        Covariate("weather", {"calm": None, "storm": chance}),
        *(Covariate("weather", {at: 1}, {"upstream.weather": at}) for at in ("calm", "storm")),
    ]
    shares = {"calm": 0.02, "storm": 0.7}
    wear = [Transition("s0", "s1", shares[at], "proportion", {"weather": at}) for at in shares]
    chain = UncertainChain(["s0", "s1"], wear, covariates={"weather": [*shares]})
    network = Network.of(pd.DataFrame({"class": "c", **line(5, -2)}), weather, horizon=2)
    return CovariateDBN(network, {"c": chain}, pd.DataFrame(seen, columns=SCENARIO))


@pytest.mark.parametrize("simulations", [None, 20_000])
@pytest.mark.parametrize("seen", [[], [("a3", 1, "weather", "calm")]])
def test_an_uncertain_chance_of_storms_leaves_the_assets_tied(seen, simulations):
    chance = stats.beta(1, 4)
    result = forecast(with_storms(chance, seen), draws=1024)
    table = count_stock(result, simulations=simulations).worst_count.query("year == 2")
    years = 4 - len(seen)
    storms = np.arange(years + 1)
    failed = 1 - 0.3**storms * 0.98 ** (4 - storms)
    expected = stats.binom.pmf(table[["count"]], 5, failed) @ stats.betabinom.pmf(
        storms, years, 1, 4
    )
    assert (abs(table["probability"] - expected) <= 4.5 * table["std_error"] + 1e-4).all()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "approximate"])
def test_an_inspected_tree_is_drawn_with_the_tables_of_each_draw(method):
    model = with_storms(stats.beta(1, 4), [("a0", 1, "condition", "s1")])
    result = forecast(model, method=method, draws=128)
    table = count_stock(result, simulations=20_000).worst_count.query("year == 1")
    chances, storms = stats.beta(1, 4).ppf(result.values.final["c"][:128, -1:]), np.arange(4)
    failed = 1 - 0.3**storms * 0.98 ** (3 - storms)
    weights = stats.binom.pmf(storms, 3, chances) * failed
    weights = (weights / weights.sum(axis=1, keepdims=True)).mean(axis=0)
    expected = stats.binom.pmf(table[["count"]] - 1, 4, failed) @ weights
    assert (abs(table["probability"] - expected) <= 4.5 * table["std_error"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("rare", [False, True])
def test_pools_keep_the_mean_and_the_ranges(rare, monkeypatch):
    rng = np.random.default_rng(0)
    assets = pd.DataFrame({"asset": range(1200), "class": "c", "wear": rng.normal(size=1200)})
    assets["built"] = rng.integers(-6, 2, 1200)
    assets["size"] = rng.lognormal(0, 1.5, 1200)
    move = Transition("a", "b", stats.lognorm(0.05, scale=3000 if rare else 15))
    effect = Term("effect", [("a", "b")], 2, covariate="wear")
    family = ChainFamily(UncertainChain(["a", "b"], [move], 1, "continuous"), terms=[effect])
    result = forecast(CovariateDBN(Network.of(assets, horizon=2), {"c": family}), draws=128)
    each = count_stock(result, simulations=8192)
    monkeypatch.setattr(stock_pools, "KIND_WORK", 0)
    pooled = count_stock(result, simulations=8192)
    assert "pools" in pooled.method
    assert "pools" not in each.method
    worst = pooled.worst_count
    mean = worst.eval("count * probability").groupby(worst["year"]).sum()
    assert_allclose(mean, result.expected_counts["b"], rtol=0.003, atol=0.1)
    for ends, least in (["5%", "95%"], 1), (["size_5%", "size_95%"], 0):
        width = each.counts[ends[1]] - each.counts[ends[0]]
        gaps = (pooled.counts[ends] - each.counts[ends]).abs().max(axis=1)
        assert (gaps <= np.maximum(width * (0.25 if rare else 0.06), least)).all()


def fixed_fleet(seed):
    return random_fleet(seed, random_features(seed) - {"uncertain", "drift", "scenario"}, like=2)


def worst_by_asset(result):
    curves = result.curves.query("state == 's2'")
    return curves.set_index(["asset", "year"])["probability"]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_the_effect_of_an_observation_equals_a_scenario(seed):
    model = fixed_fleet(seed)
    table = sensitivity(forecast(model), "a2", "weather", "storm")
    year = model.network.timeline.years[1]
    rows = table[(table["kind"] == "single") & (table["observed_year"] == year)]
    storm = pd.DataFrame([("a2", year, "weather", "storm", year)], columns=[*SCENARIO, "until"])
    if model.network.timeline.step < 1:
        # A whole year would cover two steps.
        storm = storm.drop(columns="until")
    rerun = worst_by_asset(forecast(model.assuming(storm)))
    where = [*zip(rows["asset"], rows["year"], strict=True)]
    assert_allclose(rows["probability"], rerun[where], atol=1e-12)


def test_an_observation_is_weighed_at_the_median_of_an_uncertain_chance():
    chance, question = stats.beta(1, 4), ("a1", "weather", "storm")
    uncertain, fixed = (forecast(with_storms(each, [])) for each in (chance, chance.median()))
    pd.testing.assert_frame_equal(sensitivity(uncertain, *question), sensitivity(fixed, *question))


@pytest.mark.slow
def test_the_ranking_by_size_equals_a_scenario_for_each_record():
    features = {"maintenance", "managed", "phases", "attributes", "age", "sizes", "continuous"}
    model = random_fleet(1, features, like=1)
    base = forecast(model)
    row = rank_monitoring(base, "weather").set_index("asset").loc["a3"]
    seen = base.covariates.query("asset == 'a3' and year > 0")
    variance = 0.0
    for year, level, chance in seen[["year", "level", "probability"]].to_numpy():
        record = pd.DataFrame([("a3", year, "weather", level)], columns=SCENARIO)
        shift = worst_by_asset(forecast(model.assuming(record))) - worst_by_asset(base)
        variance += chance * shift["a4"].loc[1:].sum() ** 2
    assert row["about_others"] == pytest.approx(np.sqrt(variance), rel=0.02)
    size = model.network.sizes[4]
    assert row["about_others_size"] == pytest.approx(size * row["about_others"], rel=1e-3)
