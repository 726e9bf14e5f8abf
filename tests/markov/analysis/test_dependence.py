import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from markov import ModelWarning, Transition, UncertainChain
from markov.analysis.dependence import Unknowns

TIME, SHARE = stats.lognorm(0.5, scale=10), stats.beta(2, 20)
CHAINS = {
    "a": UncertainChain(
        ["1", "2", "3"],
        [
            Transition("1", "2", TIME, given={"load": "light"}, label="first"),
            Transition("1", "2", SHARE, "proportion", {"load": "heavy"}, label="first heavy"),
            Transition("2", "3", TIME, label="second"),
        ],
        covariates={"load": ["light", "heavy"]},
    ),
    "b": UncertainChain(
        ["1", "2", "3"], [Transition("1", "2", TIME), Transition("2", "3", TIME, label="second")]
    ),
}


def correlations(dependence):
    """Of the five rows' normal scores, exactly."""
    unknowns = Unknowns.of(CHAINS, dependence)
    percentiles = [unknowns.percentiles(np.eye(len(unknowns)), name) for name in CHAINS]
    loadings = stats.norm.ppf(np.hstack(percentiles))
    return loadings.T @ loadings


def test_levels_of_one_move_and_uses_of_one_item_go_together():
    expected = np.eye(5)
    expected[0, 1] = expected[1, 0] = -1
    expected[2, 4] = expected[4, 2] = 1
    assert_allclose(correlations("independent"), expected, atol=1e-12)


def test_with_full_dependence_a_long_time_goes_with_a_low_proportion():
    signs = np.array([1, -1, 1, 1, 1])
    assert_allclose(correlations("full"), np.outer(signs, signs), atol=1e-12)


def linked(first, second, value):
    return pd.DataFrame([[1, value], [value, 1]], [first, second], [first, second])


@pytest.mark.parametrize("value", [0.6, -1])
def test_linked_items_carry_their_other_levels_along(value):
    found = correlations(linked("first heavy", "second", value))
    assert_allclose(found[2], [-value, value, 1, 0, 1], atol=1e-7)


def test_a_link_within_one_move_is_overruled_aloud():
    with pytest.warns(ModelWarning, match="cannot hold"):
        assert correlations(linked("first", "first heavy", 0.3))[0, 1] == pytest.approx(-1)
