"""Labels, numbers as names and SciPy's newer distributions give the plain input's result."""

import datetime

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from dbn.physical import (
    ByCount,
    ByMembers,
    Component,
    Grid,
    Model,
    Process,
    Survival,
    System,
    assess,
)
from markov.common.errors import ModelError

RATE = stats.lognorm(0.5, scale=0.3)
WEAR = Model(lambda depth, rate: depth + rate, 0, 10, {"rate": RATE})


@pytest.mark.parametrize("asked", [1, "1", np.int64(1)])
def test_components_named_by_numbers(asked):
    structure = ByMembers({12: [1], 3: 2}, {12: 1.0})
    result = assess(System(WEAR, [Component(1), Component(2)], structure), 20, grid=Grid(256, 256))
    expected = stats.norm.isf(RATE.sf(0.5))
    assert result.curve(asked).beta[20] == pytest.approx(expected, abs=0.01)
    assert result.curve().beta[20] == pytest.approx(expected, abs=0.01)
    assert result.posterior(asked).damage["probability"][20] == pytest.approx(
        RATE.sf(0.5), abs=0.01
    )
    with pytest.raises(ModelError, match="no subject '3'"):
        result.curve(3)


@pytest.mark.filterwarnings("ignore:The grid is too coarse")
def test_newer_distributions():
    def betas(normal):
        parameters = {"rate": normal(1, 0.1), "noise": Process(normal(0, 0.1))}
        model = Model(
            lambda d, rate, noise: d + rate + noise, normal(2, 0.3), normal(8, 0.5), parameters
        )
        parts = [Component("a"), Component("b", parameters={"rate": normal(1.2, 0.1)})]
        system = System(model, parts, ByCount.daniels(2, normal(1, 0.1), normal(1.2, 0.2)))
        return assess(system, 5, grid=Grid(32, 32, {"noise": 4})).reliability["probability"]

    newer = betas(lambda mean, sd: stats.Normal(mu=mean, sigma=sd))
    np.testing.assert_allclose(newer, betas(stats.norm), atol=1e-9)


def test_tables_are_read_by_their_labels():
    assert list(ByCount(pd.Series({2: 1.0, 0: 0.0, 1: 0.3})).failure) == [0, 0.3, 1]
    assert list(ByCount({1: 1.0, 0: 0.1}).failure) == [0.1, 1]
    matrix = pd.DataFrame([[-0.4, 1], [1, -0.4]], ["a", "b"], ["b", "a"])
    parameters = dict.fromkeys("ab", RATE)
    assert Model(lambda d, a, b: d + a + b, 0, 9, parameters, matrix).correlations == {
        ("a", "b"): -0.4
    }


def test_a_date_is_no_step():
    with pytest.raises(ModelError, match="Count the steps"):
        assess(WEAR, 5, [Survival(datetime.date(2020, 1, 1))])
