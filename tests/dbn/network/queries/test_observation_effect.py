from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from dbn.network import (
    Covariate,
    CovariateDBN,
    Network,
    forecast,
    rank_monitoring,
    sensitivity,
)
from dbn.network.queries import observation_effect
from dbn.network.sampling.propagation_error import UNKNOWN
from markov import ModelError, ModelWarning, Transition, UncertainChain
from tests.networks import random_toy
from tests.storms import random_storms

pytestmark = pytest.mark.filterwarnings("ignore:Inspections tie linked assets")


def worst(toy):
    """(assets, years) by enumeration."""
    joint = toy.joint()
    return np.array(
        [joint.take(-1, axis=1 + a).reshape(len(joint), -1).sum(1) for a in range(len(toy.built))]
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("inspected", "method", "tolerance"),
    [(False, "auto", 1e-13), (True, "auto", 1e-13), (True, "approximate", 1e-3)],
)
@pytest.mark.slow
def test_each_point_equals_a_full_rerun(seed, inspected, method, tolerance):
    toy = random_toy(seed, inspected=inspected, repairs=True)
    toy.observations = [s for s in toy.observations if (s[0], s[2]) != (1, "traffic")]
    table = sensitivity(forecast(toy.model(), method=method), "a1", "traffic", "high")
    for kind, years in (("single", [5]), ("cumulative", range(1, 6))):
        more = [(1, year, "traffic", 1) for year in years]
        expected = worst(replace(toy, observations=toy.observations + more))
        rows = table[(table["kind"] == kind) & (table["observed_year"] == 5)]
        where = rows["asset"].str[1:].astype(int), rows["year"].astype(int)
        assert_allclose(rows["probability"], expected[where], atol=tolerance)
        assert_allclose(rows["without"], worst(toy)[where], atol=tolerance)
        shift = abs(rows["probability"] - rows["without"])
        assert_allclose(rows["sensitivity"] * rows["without"], shift, atol=1e-15)


def observed(*rows):
    return pd.DataFrame(rows, columns=["asset", "year", "variable", "value", "until"])


def tight_pair(calm):
    """A storm nearly always hits both, and A is found failed in year 6."""
    assets = pd.DataFrame({"asset": ["A", "B"], "class": "k", "built": 0, "upstream": [None, "A"]})
    flow = [
        Covariate("flow", {"calm": 0.7, "storm": 0.3}),
        Covariate("flow", {"calm": 0.95, "storm": 0.05}, {"upstream.flow": "calm"}),
        Covariate("flow", {"storm": 1}, {"upstream.flow": "storm"}),
    ]
    wear = [
        Transition("sound", "failed", share, kind="proportion", given={"flow": level})
        for level, share in {"calm": calm, "storm": 0.5}.items()
    ]
    chain = UncertainChain(["sound", "failed"], wear, covariates={"flow": ["calm", "storm"]})
    seen = observed(("A", 6, "condition", "failed", None))
    return CovariateDBN(Network.of(assets, flow, horizon=8), {"k": chain}, seen)


@pytest.mark.parametrize("method", ["exact", "approximate"])
def test_an_observation_before_an_inspection_changes_what_that_says(method):
    model = tight_pair(calm=0.02)
    base = forecast(model, method=method)
    table = sensitivity(base, "A", "flow", "storm").query("kind == 'cumulative'")
    for year, rows in table.groupby("observed_year"):
        rerun = forecast(model.assuming(observed(("A", 1, "flow", "storm", year))), method=method)
        expected = rerun.curves.query("state == 'failed'")["probability"]
        assert_allclose(rows["probability"], expected, atol=1e-5)
    effect = observation_effect.observation_effect(base, "A", "flow", "storm")
    assert (effect.error == 0) == (method == "exact")


@pytest.mark.parametrize("seed", range(3))
def test_the_stated_error_covers_every_row(seed):
    model, question = random_storms(seed, count=5), ("a1", "weather", "calm")
    exact = sensitivity(forecast(model, method="exact"), *question)
    rough = observation_effect.observation_effect(forecast(model, method="approximate"), *question)
    true_error = abs(rough.table["probability"] - exact["probability"]).max()
    assert true_error <= rough.error <= 3 * true_error + 1e-5


def test_no_error_is_claimed_where_the_inspections_are_held(monkeypatch):
    monkeypatch.setattr(observation_effect, "MOST_REPEATED", 0)
    base = forecast(tight_pair(calm=0.02), method="approximate")
    with pytest.warns(ModelWarning, match="held as in the base case"):
        table, error = observation_effect.observation_effect(base, "A", "flow", "storm")
    assert table["probability"].between(0, 1 + 1e-12).all()
    assert error == UNKNOWN


@pytest.mark.parametrize("method", ["exact", "approximate"])
def test_an_observation_that_an_inspection_rules_out_is_blank(method):
    with pytest.warns(ModelWarning, match="rule out 3 of"):
        table = sensitivity(forecast(tight_pair(calm=0), method=method), "B", "flow", "calm")
    ruled_out = (table["kind"] == "cumulative") & (table["observed_year"] >= 6)
    assert (table["probability"].isna() == ruled_out).all()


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


@pytest.mark.parametrize("seed", [pytest.param(0, marks=pytest.mark.slow), 1])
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
