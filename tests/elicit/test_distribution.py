import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import elicit
from elicit import Distribution, PanelError
from tests.elicit.panels import LEVELS, random_panel


@pytest.mark.parametrize(
    ("scale", "same"), [("uniform", stats.uniform(2, 48)), ("log", stats.loguniform(2, 50))]
)
def test_it_behaves_as_scipys(scale, same):
    ours = Distribution(same.ppf([0, 0.3, 0.3001, 1]), [0, 0.3, 0.3001, 1], scale)
    points, chances = [-1, 0, 2.5, 17, 49, 60, np.nan], [-0.1, 0, 0.2, 0.9, 1, 1.1, np.nan]
    for names, at in [(("cdf", "sf", "pdf", "logpdf"), points), (("ppf", "isf"), chances)]:
        for name in names:
            np.testing.assert_allclose(getattr(ours, name)(at), getattr(same, name)(at), 1e-9)
    for name in ("mean", "var", "std", "median", "support"):
        assert getattr(ours, name)() == pytest.approx(getattr(same, name)())
    assert ours.interval(0.8) == pytest.approx(same.interval(0.8))
    assert np.shape(ours.ppf(0.5)) == ()
    assert ours.ppf(np.full((2, 3), 0.5)).shape == (2, 3)


def test_a_mixtures_moments_and_draws_follow_its_density():
    for pooled in elicit.decision_maker(random_panel(3), "equal").values():
        moments = [
            quad(lambda x, n=n, d=pooled: x**n * d.pdf(x), *pooled.support(), points=pooled.values)
            for n in range(3)
        ]
        total, mean, square = (value for value, _ in moments)
        assert (total, mean, square - mean**2) == pytest.approx((1, pooled.mean(), pooled.var()))
        assert stats.kstest(pooled.rvs(2000, np.random.default_rng(1)), pooled.cdf).pvalue > 0.01


def test_stated_quantiles_come_back_to_the_last_digit():
    life = Distribution.from_quantiles(LEVELS, [3.09, 21.62, 49.45], "log", lower=2.9)
    assert life.ppf(LEVELS).tolist() == [3.09, 21.62, 49.45]
    assert life.support() == (2.9, pytest.approx(49.45 * (49.45 / 3.09) ** 0.1))


@pytest.mark.parametrize(
    "make",
    [
        lambda: Distribution.from_quantiles(LEVELS, [3, 2, 1]),
        lambda: Distribution.from_quantiles(LEVELS, [1, 2]),
        lambda: Distribution.from_quantiles(LEVELS, [1, np.nan, 2]),
        lambda: Distribution.from_quantiles(LEVELS, [0, 1, 2], "log"),
        lambda: Distribution([1, 2], [0, 0.9]),
        lambda: Distribution([2, 1], [0, 1]),
    ],
)
def test_what_is_no_distribution_is_refused(make):
    with pytest.raises(PanelError):
        make()
