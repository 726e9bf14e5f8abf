import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from dbn.npbn import GaussianCopula
from markov.common.errors import ModelError

percentiles = st.floats(0.01, 0.99)


@given(percentiles, percentiles)
def test_the_brownian_time_copula(u, v):
    s, t = 2.0, 5.0
    copula, x, y = GaussianCopula.brownian(s, t), stats.norm.ppf(u), stats.norm.ppf(v)
    step = (np.sqrt(t) * y - np.sqrt(s) * x) / np.sqrt(t - s)
    equation_6_20 = np.sqrt(t / (t - s)) * stats.norm.pdf(step) / stats.norm.pdf(y)
    assert copula.pdf(u, v) == pytest.approx(equation_6_20)
    joint = stats.multivariate_normal(cov=[[s, s], [s, t]]).cdf([x * s**0.5, y * t**0.5])
    assert copula.cdf(u, v) == pytest.approx(joint, abs=1e-7)
    slope = (copula.cdf(u + 1e-6, v) - copula.cdf(u - 1e-6, v)) / 2e-6
    assert copula.h(v, given=u) == pytest.approx(slope, abs=1e-6)
    assert copula.h_inverse(copula.h(v, u), u) == pytest.approx(v)


def test_the_edges_and_the_centre():
    copula = GaussianCopula.brownian(1, 4)
    found = copula.cdf([0, 1, 0.3, 1, 0.5], [0.3, 0.3, 1, 1, 0.5])
    np.testing.assert_allclose(found, [0, 0.3, 0.3, 1, 1 / 3], atol=1e-14)
    np.testing.assert_allclose(copula.h([0, 1], 0.4), [0, 1], atol=1e-14)


def test_the_rank_correlation_is_equation_6_10():
    copula, grid = GaussianCopula.brownian(3, 4), (np.arange(400) + 0.5) / 400
    assert copula.rank_correlation == pytest.approx(
        12 * copula.cdf(grid[:, None], grid).mean() - 3, abs=1e-4
    )


@pytest.mark.parametrize(("u", "v"), [(0.2, 0.7), (0.5, 0.5), (0.95, 0.1)])
def test_time_copulas_compose_as_chapman_kolmogorov_demands(u, v):
    first, second, whole = (GaussianCopula.brownian(*pair) for pair in [(1, 3), (3, 7), (1, 7)])
    composed = integrate.quad(lambda w: first.h(u, w) * second.h(v, w), 0, 1)[0]
    density = integrate.quad(lambda w: first.pdf(u, w) * second.pdf(w, v), 0, 1)[0]
    assert composed == pytest.approx(whole.cdf(u, v), abs=1e-8)
    assert density == pytest.approx(whole.pdf(u, v), abs=1e-7)


def test_time_zero_has_no_copula_and_a_copula_takes_percentiles():
    with pytest.raises(ModelError, match="constant"):
        GaussianCopula.brownian(0, 1)
    with pytest.raises(ModelError, match="from 0 to 1"):
        GaussianCopula(0.5).pdf(1.2, 0.5)
