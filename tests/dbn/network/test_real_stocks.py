"""Maintenance, sizes and fitted models, against references that share no code with the product."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import expm

from dbn.network import CovariateDBN, Network, forecast
from markov import Chain, ModelError, ModelWarning, Transition, UncertainChain
from markov.chain_family import ChainFamily
from markov.hazard_chain import HazardChain
from markov.hazard_terms import Covariate, Term
from tests.fitted_stocks import START, random_fleet

MOVE = (("good", "poor"),)


def stock(count=1, start=0, horizon=10, step=1.0, **columns):
    assets = pd.DataFrame({"asset": range(count), "class": "c", **columns})
    return Network.of(assets, start=start, horizon=horizon, step=step)


def inspections(*rows):
    return pd.DataFrame(rows, columns=["asset", "year", "value"]).assign(variable="condition")


@pytest.mark.parametrize("is_managed", [False, True])
@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(n, marks=pytest.mark.slow) for n in range(4, 16))]
)
@pytest.mark.slow
def test_any_combination_of_fitted_terms_is_forecast(seed, is_managed):
    fleet = random_fleet(seed)
    model = fleet.model()
    result = forecast(model.managed if is_managed else model)
    assets, sizes = [*fleet.assets.itertuples()], fleet.assets["size"].to_numpy()
    curves = np.array([fleet.course(a, is_managed) for a in assets]) @ np.eye(3)[fleet.state_of]
    assert result.accuracy.binning_error == 0
    assert_allclose(result.curves["probability"], curves.ravel(), atol=1e-9)
    assert_allclose(result.beliefs, curves[:, 0], atol=1e-9)
    assert_allclose(result.totals["count"], curves.sum(axis=0).ravel(), atol=1e-8)
    assert_allclose(result.expected_sizes, np.tensordot(sizes, curves, 1), atol=1e-6)

    soon = np.array([fleet.course(a, is_managed, 5, stops=True)[-1, -1] for a in assets])
    watched = result.watch_list.set_index("asset")
    assert watched["size_at_risk"].is_monotonic_decreasing
    watched = watched.loc[fleet.assets["asset"]]
    assert_allclose(watched["worst_soon"], soon, atol=1e-9)
    assert_allclose(watched["size_at_risk"], sizes * (soon - curves[:, 0, -1]), atol=1e-6)
    latest = fleet.records.groupby("asset").last().reindex(watched.index)
    assert_allclose(watched["last_inspected"], latest["year"])
    assert watched["last_state"].tolist() == latest["value"].fillna("").tolist()

    if is_managed:
        repairs = np.array([fleet.repairs(asset) for asset in assets])
        assert_allclose(result.repairs["count"], repairs.sum(axis=0).ravel(), rtol=1e-5)
        assert_allclose(result.repair_totals["size"], sizes @ repairs.sum(axis=2), rtol=1e-5)
    else:
        assert result.repairs.empty


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_lifetimes_go_on_ageing_past_the_horizon(seed):
    fleet = random_fleet(seed)
    fleet.features |= {"age", "fitted"}
    fleet.features -= {"misread"}
    fleet.records = fleet.records.assign(year=START, value="good").drop_duplicates()
    lifetimes = forecast(fleet.model()).lifetimes
    for asset in fleet.assets[1:3].itertuples():
        waiting = 1 - fleet.course(asset, False, 300)[:, -1]
        quantiles = [np.argmax(waiting <= 1 - level) for level in (0.05, 0.5, 0.95)]
        expected = START + fleet.step * np.array([waiting.sum() - 0.5, *quantiles])
        assert_allclose(
            lifetimes.loc[asset.Index, ["mean", "5%", "50%", "95%"]].astype(float),
            expected,
            atol=1e-6,
            rtol=0,
        )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_assets_that_differ_only_before_their_last_sound_record_are_computed_once(seed):
    fleet = replace(random_fleet(seed, count=40), features={"fitted"})
    fleet.records = fleet.records[fleet.records["year"] % 4 == 0]
    model = fleet.model().managed
    assert model.compiled.distinct.sum() < model.compiled.for_the_past().distinct.sum()
    together = forecast(model).lifetimes
    for asset in (7, 23, 39):
        records = fleet.records[fleet.records["asset"] == f"a{asset}"]
        alone = replace(fleet, assets=fleet.assets.iloc[[asset]], records=records)
        expected = forecast(alone.model().managed).lifetimes
        pd.testing.assert_frame_equal(together.iloc[[asset]].reset_index(drop=True), expected)


def test_a_record_between_two_steps_keeps_its_date_only_after_a_fit():
    rates = np.array([[-0.3, 0.3, 0], [0, -0.4, 0.4], [0, 0, 0]])
    records = inspections((0, -3.25, "2"), (1, -2.75, "2"), (1, -6.5, "1"))
    parts = stock(2), {"c": Chain.from_rates(rates)}, records
    with pytest.warns(ModelWarning, match="goes to the nearest"):
        assert_allclose(forecast(CovariateDBN(*parts)).beliefs, [expm(rates * 3)[1]] * 2)
    result = forecast(CovariateDBN(*parts, fitted_until=0))
    assert_allclose(result.beliefs, [expm(rates * gap)[1] for gap in (3.25, 2.75)], atol=1e-12)


def test_on_the_discrete_clock_a_repair_competes_with_the_wear_in_each_step():
    wear = Chain.from_mean_times([10, 5])
    repairs = {"c": [Transition("2", "1", 4), Transition("3", "1", 0.3, "proportion")]}
    result = forecast(CovariateDBN(stock(size=7), {"c": wear}, maintenance=repairs).managed)
    matrix = np.array([[0.9, 0.1, 0], [0.25, 0.55, 0.2], [0.3, 0, 0.7]])
    curves = np.array([np.linalg.matrix_power(matrix, year)[0] for year in range(11)])
    assert_allclose(result.expected_counts, curves, atol=1e-12)
    assert_allclose(result.repair_totals["size"], 7 * curves[:-1] @ [0, 0.25, 0.3], atol=1e-12)


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_phases_keep_the_mean_time_and_narrow_it(clock):
    chain = UncertainChain(
        ["good", "poor"], [Transition("good", "poor", 20, phases=4)], clock=clock
    )
    result = forecast(CovariateDBN(stock(horizon=40), {"c": chain}))
    time = stats.gamma(4, scale=5) if clock == "continuous" else stats.nbinom(4, 0.2, loc=4)
    assert_allclose(result.expected_counts["poor"], time.cdf(range(41)), atol=1e-12)
    assert result.lifetimes["mean"][0] == pytest.approx(20, abs=1e-4)
    assert result.lifetimes["95%"][0] == np.ceil(time.ppf(0.95))


@pytest.mark.parametrize("correlation", [-0.9, 0.0, 0.9])
def test_the_range_follows_the_joint_errors_of_a_fit(correlation):
    terms = [Term("wear", MOVE, 0.05, 0.3), Term("effect", MOVE, 1.5, 0.1, "lanes")]
    names = [term.name for term in terms]
    table = pd.DataFrame([[1, correlation], [correlation, 1]], names, names)
    chain = HazardChain(("good", "poor"), terms, table, {"lanes": Covariate(2)})
    last = forecast(CovariateDBN(stock(lanes=4), {"c": chain})).totals.iloc[-1]
    spread = np.sqrt(0.3**2 + 0.2**2 + 2 * correlation * 0.3 * 0.2)
    rates = stats.lognorm(spread, scale=0.05 * 1.5**2).ppf([0.05, 0.95])
    assert_allclose(
        last[["count_5%", "count_95%"]].astype(float), -np.expm1(-10 * rates), rtol=5e-3
    )


def test_drift_widens_the_future_alone_and_no_record_narrows_it():
    terms = [Term("wear", MOVE, 0.05, 0.5), Term("drift", MOVE, 1, 0.4)]
    count, failed = 4000, 1574
    rows = [(asset, 0, "poor" if asset < failed else "good") for asset in range(count)]
    chains = {"c": HazardChain(("good", "poor"), terms)}
    result = forecast(CovariateDBN(stock(count + 1, built=-10), chains, inspections(*rows)))
    wear, drift = result.class_values.to_dict("records")
    assert wear["posterior_95%"] / wear["posterior_5%"] < 1.1
    assert (drift["verdict"], drift["posterior_5%"]) == ("", drift["prior_5%"])
    curves = result.curves.query("state == 'poor'").set_index(["asset", "year"])[["p05", "p95"]]
    assert_allclose(curves.loc[str(count), 0], failed / count, atol=0.015)
    rates = stats.lognorm(0.4, scale=0.05).ppf([0.05, 0.95])
    assert_allclose(curves.loc[str(count - 1), 10], -np.expm1(-10 * rates), rtol=0.015)


def test_the_inspections_of_another_class_do_not_put_off_the_drift():
    chain = HazardChain(("good", "poor"), [Term("wear", MOVE, 0.05), Term("drift", MOVE, 2)])
    network = Network.of(pd.DataFrame({"asset": [0, 1], "class": ["c", "d"]}), horizon=10)
    records = inspections((0, -2, "good"), (1, 6, "good"))
    lifetimes = forecast(CovariateDBN(network, {"c": chain, "d": chain}, records)).lifetimes
    assert_allclose(lifetimes["worst_at_end"], -np.expm1([-1.2, -0.4]))


def test_records_that_a_fit_sums_up_are_not_learnt_from_again():
    chain = UncertainChain(
        ["good", "poor"],
        [Transition("good", "poor", stats.gamma(20, scale=0.005), "rate")],
        clock="continuous",
    )
    rows = [(asset, year, "good") for asset in range(10) for year in (-9, -4, 0)]
    model = CovariateDBN(stock(10), {"c": chain}, inspections(*rows), fitted_until=-4)
    learnt = forecast(model).class_values.loc[0, ["posterior_5%", "posterior_95%"]]
    conjugate = stats.gamma(20, scale=1 / (200 + 10 * 4))
    assert_allclose(learnt.astype(float), conjugate.ppf([0.05, 0.95]), rtol=0.01)


def test_an_improvement_teaches_the_managed_model_how_often_repairs_are_made():
    repair = Transition("poor", "good", stats.beta(4, 12), "proportion")
    rows = [(a, -1, "poor") for a in range(30)] + [
        (a, 0, "good" if a < 9 else "poor") for a in range(30)
    ]
    chains = {"c": Chain.from_mean_times([20], ["good", "poor"])}
    model = CovariateDBN(stock(30), chains, inspections(*rows), maintenance={"c": [repair]})
    learnt = forecast(model.managed).class_values.loc[0, ["posterior_5%", "posterior_95%"]]
    assert_allclose(learnt.astype(float), stats.beta(4 + 9, 12 + 21).ppf([0.05, 0.95]), rtol=0.01)


@pytest.mark.slow
def test_the_stated_error_of_bins_covers_the_true_one():
    lengths = np.random.default_rng(0).normal(0, 1, 3000)
    built = -np.arange(3000) % 40 - 40
    terms = [
        Term("effect", MOVE, 1.6, covariate="length"),
        Term("effect", MOVE, 1.03, covariate="age"),
    ]
    family = ChainFamily(
        Chain.from_mean_times([90], ["good", "poor"], clock="continuous"), (), terms
    )
    result = forecast(CovariateDBN(stock(3000, length=lengths, built=built), {"c": family}))
    exact = -np.expm1(-(1.6**lengths) / 90 * (1.03 ** (10 - built) - 1) / 0.03)
    error = np.abs(result.lifetimes["worst_at_end"] - exact).max()
    assert 0 < error <= result.accuracy.binning_error < 0.05
    assert result.expected_counts["poor"].iloc[-1] == pytest.approx(exact.sum(), rel=1e-3)


def test_attributes_that_cannot_be_used_are_named():
    terms = [Term("effect", MOVE, 2, covariate="lanes")]
    wear = Chain.from_mean_times([20], ["good", "poor"], clock="continuous")
    chains = {"c": ChainFamily(wear, (), terms, {"lanes": Covariate(2, 1, 4)})}
    with pytest.raises(ModelError, match=r"depends on 'lanes'.*Did you mean 'lane'"):
        CovariateDBN(stock(lane=2), chains)
    with pytest.raises(ModelError, match=r"assets\[1\]: The lanes 'two' is not a number"):
        CovariateDBN(stock(2, lanes=[1, "two"]), chains)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ModelWarning)
        model = CovariateDBN(stock(2, lanes=[None, 9]), chains)
    blank, outside = (str(each.message) for each in caught)
    assert "assets[0]: 'lanes' is blank, and taken as 2" in blank
    assert "assets[1]: 'lanes' lies outside 1 to 4" in outside
    assert_allclose(forecast(model).lifetimes["worst_at_end"], -np.expm1([-0.5, -2]))


def test_maintenance_must_lead_to_a_better_state_of_a_known_class():
    chains = {"c": Chain.from_mean_times([20], ["good", "poor"])}
    with pytest.raises(ModelError, match=r"maintenance\[0\].*leads to a worse state"):
        CovariateDBN(stock(), chains, maintenance={"c": [Transition("good", "poor", 5)]})
    with pytest.raises(ModelError, match="'d' has maintenance, but no transitions"):
        CovariateDBN(stock(), chains, maintenance={"d": [Transition("poor", "good", 5)]})
