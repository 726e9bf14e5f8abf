import numpy as np
import pandas as pd
import pytest
from scipy import stats

from dbn.npbn import Arc, CopulaNetwork, check_gaussian, fit_network
from markov.common.errors import ModelError, ModelWarning


def test_conditional_correlations_are_recovered_despite_gaps():
    arcs = [Arc("x", "y", 0.7), Arc("y", "z", 0.3), Arc("x", "z", -0.6)]
    margins = {"x": stats.expon(), "y": stats.norm(), "z": stats.gumbel_r()}
    data = CopulaNetwork(margins, arcs).sample(10_000, np.random.default_rng(0))
    data.loc[::7, "y"] = np.nan
    fitted = fit_network(data, [Arc(arc.parent, arc.child) for arc in arcs], {"y": margins["y"]})
    np.testing.assert_allclose(fitted.arcs.rank_correlation, [0.7, 0.3, -0.6], atol=0.02)
    assert fitted.margins["x"].ppf(0.5) == pytest.approx(np.log(2), abs=0.03)
    assert fitted.margins["y"] is margins["y"]


def p_value(pairs, rng):
    return check_gaussian(pd.DataFrame(pairs, columns=["x", "y"]), [("x", "y")], rng).p_value[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The samples do not follow")
@pytest.mark.parametrize("decimals", [0, 6])
def test_gaussian_data_are_rejected_at_the_stated_rate(decimals):
    rng = np.random.default_rng(0)
    draws = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], (150, 60)).round(decimals)
    rejected = np.mean([p_value(pairs, rng) <= 0.2 for pairs in draws])
    assert 0.1 < rejected < 0.3


def test_tail_dependence_is_found():
    rng = np.random.default_rng(0)
    clayton = -rng.exponential(size=(600, 2)) / rng.gamma(0.5, size=(600, 1))
    student = stats.multivariate_t(shape=[[1, 0.5], [0.5, 1]], df=2).rvs(600, rng)
    for pairs in clayton, student:
        with pytest.warns(ModelWarning, match="do not follow a Gaussian copula for x and y"):
            assert p_value(pairs, rng) < 0.01


@pytest.mark.parametrize(
    ("y", "words"),
    [([1] * 20, "same in every"), ([1, 2] + [np.nan] * 18, "Only 2"), (["a"] * 20, "not numbers")],
)
def test_data_that_cannot_be_fitted(y, words):
    with pytest.raises(ModelError, match=words):
        fit_network(pd.DataFrame({"x": range(20), "y": y}), [Arc("x", "y")])
