from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dbn.network import forecast, rank_monitoring, sensitivity
from markov import ModelError
from tests.networks import random_toy


def worst(toy):
    """(assets, years) by enumeration."""
    joint = toy.joint()
    return np.array(
        [joint.take(-1, axis=1 + a).reshape(len(joint), -1).sum(1) for a in range(len(toy.built))]
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("inspected", "tolerance"), [(False, 1e-13), (True, 1e-3)])
def test_each_point_equals_a_full_rerun(seed, inspected, tolerance):
    toy = random_toy(seed, inspected=inspected, repairs=True)
    toy.observations = [s for s in toy.observations if (s[0], s[2]) != (1, "traffic")]
    table = sensitivity(forecast(toy.model()), "a1", "traffic", "high")
    for kind, years in (("single", [5]), ("cumulative", range(1, 6))):
        more = [(1, year, "traffic", 1) for year in years]
        expected = worst(replace(toy, observations=toy.observations + more))
        rows = table[(table["kind"] == kind) & (table["observed_year"] == 5)]
        where = rows["asset"].str[1:].astype(int), rows["year"].astype(int)
        assert_allclose(rows["probability"], expected[where], atol=tolerance)
        assert_allclose(rows["without"], worst(toy)[where], atol=tolerance)
        shift = abs(rows["probability"] - rows["without"])
        assert_allclose(rows["sensitivity"] * rows["without"], shift, atol=1e-15)


@pytest.fixture(scope="module")
def road():
    toy = replace(random_toy(0), upstream=[-1, 0, 1, 2], classes=[0] * 4, built=[0] * 4)
    toy = replace(toy, observations=[], horizon=50)
    table = sensitivity(forecast(toy.model()), "a0", "traffic", "high")
    return table.set_index(["kind", "distance", "observed_year", "year"])[
        "sensitivity"
    ].sort_index()


def test_nothing_changes_before_the_first_observation(road):
    single = road["single"].reset_index()
    assert not single.query("year < observed_year")["sensitivity"].any()
    assert single.query("year >= observed_year")["sensitivity"].gt(0).all()


def test_cumulative_observations_tell_more_than_a_single_one(road):
    assert (road["cumulative"] >= road["single"]).all()
    assert (np.diff(road["cumulative"][0].unstack("observed_year"), axis=1) >= 0).all()


def test_sensitivity_fades_with_time_and_distance(road):
    assert road["single"][0][5.0].loc[5.0:].is_monotonic_decreasing
    assert (np.diff(road["single"].unstack("distance"), axis=1) <= 0).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_ranking_equals_observing_every_level_in_every_year(seed):
    toy = replace(random_toy(seed, inspected=False), horizon=4)
    toy.observations = [seen for seen in toy.observations if seen[1] <= 4]
    ranking = rank_monitoring(forecast(toy.model()), "traffic").set_index("asset")
    assert ranking["about_others"].is_monotonic_decreasing
    base = worst(toy)[:, 1:].sum(axis=1)
    for asset in range(len(toy.built)):
        variance = np.zeros(2)
        for year in range(1, 5):
            for level in range(2):
                more = replace(
                    toy, observations=[*toy.observations, (asset, year, "traffic", level)]
                )
                if chance := more.likelihood() / toy.likelihood():
                    shift = worst(more)[:, 1:].sum(axis=1) - base
                    variance += chance * np.square([shift.sum() - shift[asset], shift[asset]])
        found = ranking.loc[f"a{asset}", ["about_others", "about_itself"]].astype(float)
        assert_allclose(found, np.sqrt(variance), atol=1e-6)


def test_a_misspelt_level_is_named():
    with pytest.raises(ModelError, match="Did you mean 'high'"):
        sensitivity(forecast(random_toy(0).model()), "a0", "traffic", "hihg")
