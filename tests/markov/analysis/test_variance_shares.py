import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

from markov import Transition, UncertainChain
from markov.analysis.variance_shares import influence

STATES = ["a", "b", "c", "d"]
WIDTHS = np.array([6.0, 12.0, 3.0])
DRAWS = qmc.Sobol(3, seed=0).random(4096)


def sequential(labels=("x", "y", "z"), **options):
    rows = [
        Transition(source, target, stats.uniform(5, width), label=label)
        for source, target, width, label in zip(STATES, STATES[1:], WIDTHS, labels, strict=False)
    ]
    return UncertainChain(STATES, rows, **options)


def shares(chain, draws):
    found = influence(chain, draws, np.random.default_rng(0))
    return found.shares.set_index("item")["share"].sort_index().to_numpy()


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_independent_times_share_by_their_variances(clock):
    found = influence(sequential(clock=clock), DRAWS, np.random.default_rng(0))
    variances, means = WIDTHS**2 / 12, 5 + WIDTHS / 2
    assert found.shares["item"].tolist() == ["y", "x", "z"]
    np.testing.assert_allclose(
        found.shares["share"], (variances / variances.sum())[[1, 0, 2]], atol=1e-3
    )
    assert (found.mean, found.sd**2) == pytest.approx((means.sum(), variances.sum()), rel=1e-3)
    chance = (variances + means**2 - means * (clock == "discrete")).sum()
    assert found.reducible == pytest.approx(variances.sum() / (variances.sum() + chance), rel=1e-3)


def test_times_that_move_together_share_by_their_spreads():
    np.testing.assert_allclose(shares(sequential(), DRAWS[:, [0, 0, 0]]), WIDTHS / WIDTHS.sum())


def test_an_item_that_serves_twice_is_ranked_once():
    found = shares(sequential(labels=("x", "y", "x")), DRAWS[:, [0, 1, 0]])
    np.testing.assert_allclose(found, np.array([81, 144]) / 225, atol=1e-3)


def test_levels_that_share_a_percentile_share_by_how_often_they_occur():
    levels = {"load": ["heavy", "light", "none"]}
    rows = [
        Transition("a", "b", stats.uniform(10, 1), given={"load": level}, label=level)
        for level in levels["load"]
    ]
    chain = UncertainChain(["a", "b"], rows, covariates=levels, shares=[0.2, 0.8, 0])
    np.testing.assert_allclose(shares(chain, DRAWS[:, [0, 0, 0]]), [0.2, 0.8, 0], atol=1e-3)


def test_draws_that_inspections_have_narrowed_lose_their_share():
    narrowed = DRAWS * [1, 0.01, 1]
    np.testing.assert_allclose(shares(sequential(), narrowed), [0.8, 0, 0.2], atol=2e-3)


def test_a_proportion_that_reaches_zero_is_capped():
    chain = UncertainChain(["a", "b"], [Transition("a", "b", stats.uniform(-0.1, 1), "proportion")])
    found = influence(chain, DRAWS[:, :1], np.random.default_rng(0))
    assert found.capped == pytest.approx(0.1 + 0.4 / 20, abs=1e-3)
    assert found.shares["share"].tolist() == pytest.approx([1])


def test_known_values_have_no_ranking():
    chain = UncertainChain(["a", "b"], [Transition("a", "b", 7)])
    assert influence(chain, DRAWS[:, :1], np.random.default_rng(0)) is None
