import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax

from dbn.network import Covariate, CovariateDBN, Network, forecast
from dbn.network.compiling import batches
from markov import Chain, ModelError
from tests.networks import random_toy

KINDS = [
    {},
    {"fallible": True},
    {"repairs": True},
    {"recovers": True},
    {"fallible": True, "repairs": True, "recovers": True},
]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_observed_covariates_give_exact_curves_by_either_method(seed):
    toy = random_toy(seed, inspected=False, repairs=True)
    result = forecast(toy.model(), method="approximate")
    assert result.accuracy.exact
    assert_allclose(result.curves["probability"], toy.curves(), atol=1e-13)


@pytest.mark.parametrize("kind", KINDS, ids=str)
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_inspected_networks_agree_with_enumeration(seed, kind):
    toy = random_toy(seed, **kind)
    model, expected = toy.model(), toy.curves()
    assert_allclose(forecast(model, method="exact").curves["probability"], expected, atol=1e-12)
    large = forecast(model, method="approximate")
    assert_allclose(large.curves["probability"], expected, atol=1e-3)
    assert large.accuracy.change < 1e-6


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_the_stated_error_of_propagation_is_the_real_one_on_a_small_tree(seed):
    toy = random_toy(seed)
    result = forecast(toy.model(), method="approximate")
    real = np.abs(result.curves["probability"] - toy.curves()).max()
    assert result.accuracy.propagation_error == pytest.approx(real, abs=1e-6)


@pytest.mark.parametrize("kind", KINDS, ids=str)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_lifetimes_are_first_passages_given_all_evidence(seed, kind):
    toy = random_toy(seed, **kind)
    toy.built = [max(year, 0) for year in toy.built]
    toy.observations = [seen for seen in toy.observations if seen[2] != "condition" or kind]
    toy.observations = [s for s in toy.observations if s[1] > toy.built[s[0]]]
    if not toy.likelihood():
        toy.observations = [seen for seen in toy.observations if seen[2] != "condition"]
    lifetimes = forecast(toy.model(), method="exact").lifetimes
    long = replace(toy, horizon=250)
    steady = [long.move(100, asset) for asset in range(len(toy.built))]
    for asset, row in lifetimes.iterrows():
        surviving = list(toy.joint(spare=asset).reshape(toy.horizon + 1, -1))
        while len(surviving) < 600:
            surviving.append(surviving[-1] @ steady[asset])
        waiting = np.sum(surviving, axis=1)
        assert row["mean"] == pytest.approx(waiting.sum(), abs=1e-8)
        expected = [np.argmax(waiting <= 1 - level) for level in (0.05, 0.5, 0.95)]
        assert row[["5%", "50%", "95%"]].tolist() == expected


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_inspections_update_the_covariates(seed):
    toy = random_toy(seed)
    year = max(toy.built) + 1
    for method, tolerance in (("exact", 1e-12), ("approximate", 1e-3)):
        table = forecast(toy.model(), method=method).covariates
        table = table[(table["year"] == year) & table["level"].isin(["high", "heavy"])]
        assert len(table) == 2 * len(toy.built)
        for asset, name, chance in table[["asset", "covariate", "probability"]].to_numpy():
            more = replace(toy, observations=[*toy.observations, (int(asset[1:]), year, name, 1)])
            assert chance == pytest.approx(more.likelihood() / toy.likelihood(), abs=tolerance)


def test_working_in_pieces_changes_nothing(monkeypatch):
    toy = random_toy(3, inspected=False)
    toy.upstream = [-1] * len(toy.upstream)
    toy.upstream[0] = len(toy.upstream) - 1
    monkeypatch.setattr(batches, "ASSET_STEPS", 1)
    assert_allclose(forecast(toy.model()).curves["probability"], toy.curves(), atol=1e-13)


def test_a_chain_of_thousands_of_assets_needs_no_recursion():
    toy = random_toy(0, inspected=False)
    count = 3000
    deep = replace(toy, upstream=list(range(-1, count - 1)), classes=[0] * count, built=[0] * count)
    deep.observations = [(count - 1, 1, "traffic", 1)]
    last = forecast(deep.model(), assets=["a1500"]).curves.query("year == 8")["probability"]
    traffic = np.linalg.matrix_power(toy.link, 1500)[0]
    move = np.tensordot(traffic @ toy.load, toy.matrices[0], 1)
    assert_allclose(last, np.linalg.matrix_power(move, 8)[0], atol=1e-12)


def lone(chain, observations=(), built=None, **timeline):
    assets = pd.DataFrame({"asset": ["a"], "class": ["c"], "built": [built]})
    seen = pd.DataFrame(observations, columns=["year", "variable", "value"]).assign(asset="a")
    return forecast(CovariateDBN(Network.of(assets, **timeline), {"c": chain}, seen))


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_the_mean_life_is_the_sum_of_the_mean_times_whatever_the_horizon(clock):
    chain = Chain.from_mean_times([21.62, 10.52, 6.02], clock=clock)
    mean = lone(chain, built=2000, start=2005, horizon=3).lifetimes["mean"][0]
    assert mean == pytest.approx(2038.16, abs=1e-9 if clock == "discrete" else 1e-5)


def test_without_a_year_of_building_an_asset_starts_from_its_first_record():
    chain = Chain.from_mean_times([10, 5, 4])
    result = lone(chain, [(3, "condition", "2")], horizon=5)
    assert result.curves["year"].min() == 3
    assert result.lifetimes["mean"][0] == pytest.approx(3 + 5 + 4)


def test_a_better_record_is_an_unrecorded_repair():
    chain = Chain.from_mean_times([10, 5, 4])
    records = [(-6, "condition", "3"), (-2, "condition", "1")]
    with pytest.warns(UserWarning, match="1 of the records.*unrecorded repair"):
        result = lone(chain, records, built=-20)
    assert result.lifetimes["mean"][0] == pytest.approx(-2 + 19)


def test_tables_change_by_year_and_the_narrowest_wins():
    toy = random_toy(1)
    assets = pd.DataFrame({"asset": ["x", "y", "z"], "class": ["c0", "c1", "c1"], "built": 0})
    heavy = {
        ("", None, None): 0.1,
        ("", 3, 4): 0.9,
        ("c1", 4, None): 0.5,
        ("z", 1, 5): 0.7,
    }
    lines = [Covariate("load", {"light": 1 - p, "heavy": p}, {}, *key) for key, p in heavy.items()]
    result = forecast(CovariateDBN(Network.of(assets, lines, horizon=6), toy.chains())).curves
    for asset, one, chances in [
        ("x", 0, [0.1, 0.1, 0.9, 0.9, 0.1, 0.1]),
        ("y", 1, [0.1, 0.1, 0.9, 0.5, 0.5, 0.5]),
        ("z", 1, [0.7, 0.7, 0.7, 0.7, 0.7, 0.5]),
    ]:
        moves = [np.tensordot([1 - p, p], toy.matrices[one], 1) for p in chances]
        last = result[(result["asset"] == asset) & (result["year"] == 6)]["probability"]
        assert_allclose(last, np.linalg.multi_dot(moves)[0], atol=1e-14)


def test_a_scenario_replaces_what_was_observed():
    toy = random_toy(2, inspected=False)
    assumed = [(0, year, "load", 1) for year in range(1, 9)]
    toy.observations.append((0, 4, "load", 0))
    result = forecast(toy.model().assuming(toy.frame(assumed)))
    kept = [seen for seen in toy.observations if (seen[0], seen[2]) != (0, "load") or seen[1] < 1]
    expected = replace(toy, observations=kept + assumed).curves()
    assert_allclose(result.curves["probability"], expected, atol=1e-13)


def test_the_exact_method_refuses_a_large_tree_at_once():
    toy = random_toy(0)
    big = replace(toy, upstream=list(range(-1, 39)), classes=[0] * 40, built=[0] * 40)
    big.observations = [(5, 3, "condition", 1)]
    with pytest.raises(ModelError, match="40 assets together"):
        forecast(big.model(), method="exact")
    assert not forecast(big.model()).accuracy.exact


@pytest.mark.slow
def test_propagation_settles_when_hundreds_of_assets_share_one_link():
    count, rng = 400, np.random.default_rng(1)
    toy = replace(random_toy(0), upstream=[-1] + [0] * (count - 1), horizon=8, link=np.eye(2))
    toy.classes = toy.built = [0] * count
    moves = np.tensordot(toy.load, toy.matrices[0], 1)
    years = np.array(list(itertools.product(range(2), repeat=8)))
    ends = np.array([np.linalg.multi_dot(moves[traffic])[0] for traffic in years])
    records = rng.choice(3, count - 1, p=ends[0b10110110])
    toy.observations = [(a, 8, "condition", state) for a, state in enumerate(records, start=1)]
    weights = softmax(np.log(ends[:, records]).sum(axis=1) + np.log(toy.root[years]).sum(axis=1))
    result = forecast(toy.model(), assets=["a0"])
    error = np.abs(result.curves["probability"][-3:] - weights @ ends).max()
    assert error < result.accuracy.propagation_error < 0.01


def test_a_bare_chain_is_told_where_it_belongs():
    chain = Chain.from_mean_times([4])
    with pytest.raises(ModelError, match="needs a CovariateDBN"):
        forecast(chain)
    with pytest.raises(ModelError, match="class name: chain"):
        CovariateDBN(random_toy(0).model().network, chain)
