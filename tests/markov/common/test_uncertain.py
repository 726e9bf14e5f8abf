import numpy as np
import pytest
from scipy import stats

from markov import ModelError, Transition, UncertainChain
from markov.common.uncertain import as_uncertain, at_scores, check_kind, normal_scores


def test_a_newer_distribution_answers_as_the_frozen_one():
    newer, frozen = as_uncertain(stats.Normal(mu=3, sigma=2)), stats.norm(3, 2)
    for method in ("ppf", "cdf", "sf", "isf", "pdf", "logpdf"):
        assert getattr(newer, method)([0.1, 0.7]) == pytest.approx(
            getattr(frozen, method)([0.1, 0.7])
        )
    assert not hasattr(newer, "pmf")
    assert hasattr(as_uncertain(stats.Binomial(n=5, p=0.3)), "pmf")


def test_a_transition_takes_a_newer_distribution():
    def matrices(time):
        return UncertainChain(["a", "b"], [Transition("a", "b", time)]).matrices([[0.1], [0.8]])

    newer = stats.exp(stats.Normal(mu=np.log(20), sigma=0.5))
    assert matrices(newer) == pytest.approx(matrices(stats.lognorm(0.5, scale=20)))


@pytest.mark.parametrize(
    ("value", "cause"), [(stats.Normal, "family"), (stats.Normal(mu=[1, 2], sigma=1), "array")]
)
def test_what_is_not_one_distribution_is_refused(value, cause):
    with pytest.raises(ModelError, match=cause):
        check_kind(value, "It")


def test_far_tails_keep_their_digits():
    scores = np.array([-20, -1, 0, 5, 20])
    values = at_scores(stats.lognorm(0.5), scores)
    assert values == pytest.approx(np.exp(0.5 * scores))
    assert normal_scores(stats.lognorm(0.5), values) == pytest.approx(scores)
