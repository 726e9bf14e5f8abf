from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from dbn.network import CovariateDBN, Network, forecast
from markov import Transition, UncertainChain
from tests.networks import LOADS, random_toy


def fleet(failed, sound, prior, misclassification=None):
    """One year old when inspected; the asset `new` is not."""
    ids = ["new", *range(failed + sound)]
    network = Network.of(pd.DataFrame({"asset": ids, "class": "c", "built": 0}), horizon=1)
    records = pd.DataFrame({"asset": ids[1:], "year": 1, "variable": "condition"})
    records["value"] = ["failed"] * failed + ["sound"] * sound
    chain = UncertainChain(
        ["sound", "failed"], [Transition("sound", "failed", prior, "proportion")]
    )
    return forecast(CovariateDBN(network, {"c": chain}, records, misclassification), assets=["new"])


@pytest.mark.parametrize(("failed", "sound"), [(1, 0), (3, 17), (900, 100), (12_000, 88_000)])
@pytest.mark.filterwarnings("ignore:The inspections conflict")
@pytest.mark.slow
def test_from_one_record_to_a_hundred_thousand_the_posterior_is_the_conjugate_one(failed, sound):
    found, exact = fleet(failed, sound, stats.beta(2, 8)), stats.beta(2 + failed, 8 + sound)
    row = found.curves.iloc[-1]
    assert row["probability"] == pytest.approx(exact.mean(), abs=0.05 * exact.std())
    assert row[["p05", "p95"]].tolist() == pytest.approx(
        exact.ppf([0.05, 0.95]), abs=0.2 * exact.std()
    )
    assert row["at_median"] == pytest.approx(stats.beta(2, 8).median())
    assert found.class_values["verdict"][0] == ("beyond range" if failed == 900 else "agree")


@pytest.mark.filterwarnings("ignore:The inspections conflict")
def test_records_beyond_a_bounded_prior_press_it_to_its_edge():
    found = fleet(5000, 5000, stats.uniform(0.05, 0.15))
    assert found.curves["probability"].iloc[-1] == pytest.approx(0.2, abs=2e-4)
    assert found.class_values["verdict"][0] == "beyond range"


def test_fallible_inspections_teach_less():
    found = fleet(30, 70, stats.beta(2, 8), [[0.9, 0.1], [0.3, 0.7]])
    chance = np.linspace(0, 1, 2001)
    weights = stats.beta(2, 8).pdf(chance) * stats.binom.pmf(30, 100, 0.1 + 0.6 * chance)
    expected = np.average(chance, weights=weights)
    assert found.curves["probability"].iloc[-1] == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize(("method", "tolerance"), [("exact", 1e-3), ("approximate", 3e-3)])
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.slow
def test_class_values_and_covariates_are_learnt_together(seed, method, tolerance):
    toy = random_toy(seed, fallible=seed == 2)
    toy.classes = [0] * len(toy.classes)
    low, width = np.array([0.02, 0.1]), np.array([0.3, 0.6])
    rows = [
        row for row in toy.chains()["c0"].transitions if (row.source, row.target) != ("s0", "s1")
    ]
    for load, *limits in zip(LOADS, low, width, strict=True):
        rows.append(Transition("s0", "s1", stats.uniform(*limits), "proportion", {"load": load}))
    chains = {"c0": UncertainChain(toy.states, rows, covariates={"load": LOADS})}
    model = CovariateDBN(toy.network(), chains, toy.frame(toy.observations), toy.emission)

    curves, weights = [], []
    for node, weight in zip(*np.polynomial.legendre.leggauss(8), strict=True):
        matrices = toy.matrices.copy()
        matrices[0, :, 0, 1] = low + width * (node + 1) / 2
        matrices[0, :, 0, 0] = 1 - matrices[0, :, 0, 1:].sum(axis=1)
        curves.append(replace(toy, matrices=matrices).curves())
        weights.append(weight * replace(toy, matrices=matrices).likelihood())
    found = forecast(model, method=method, draws=1024).curves["probability"]
    assert_allclose(found, np.average(curves, axis=0, weights=weights), atol=tolerance)


def test_the_same_seed_gives_the_same_numbers():
    first, second = (fleet(3, 4, stats.beta(2, 8)).curves for _ in range(2))
    pd.testing.assert_frame_equal(first, second)
