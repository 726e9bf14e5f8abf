import numpy as np
import pytest
from numpy.testing import assert_allclose

from markov import ModelError
from markov.common.importance_sampling import Proposal, adapt, resample
from markov.common.qmc import uniforms


def posterior(log_likelihood, size, draws=2048):
    rng = np.random.default_rng(0)
    proposal = adapt(Proposal.prior(size), log_likelihood, rng)
    return resample(proposal, log_likelihood, uniforms(draws, 1, rng)[:, 0], 1024, rng)


@pytest.mark.parametrize("size", [1, 3, 12])
@pytest.mark.parametrize("strength", [0.5, 1e6])
def test_a_gaussian_likelihood_gives_the_closed_form(size, strength):
    rng = np.random.default_rng(size)
    loading, centre = rng.normal(size=(size + 2, size)), rng.normal(0, 2, size)
    precision = strength * loading.T @ loading
    scores, effective = posterior(
        lambda z: -0.5 * np.einsum("ni,ij,nj->n", z - centre, precision, z - centre), size
    )
    covariance = np.linalg.inv(precision + np.eye(size))
    whitened = (scores - covariance @ precision @ centre) @ np.linalg.cholesky(
        np.linalg.inv(covariance)
    )
    assert effective > 1000
    assert_allclose(whitened.mean(axis=0), 0, atol=0.1)
    assert_allclose(whitened.std(axis=0), 1, atol=0.1)


def test_a_thin_bent_ridge_is_followed():
    scores, effective = posterior(lambda z: -0.5 * ((z[:, 1] - z[:, 0] ** 2) / 0.02) ** 2, 2)
    assert effective > 1000
    along = np.linspace(-4, 4, 2001)
    expected = np.average(along**2, weights=np.exp(-(along**2 + along**4) / 2))
    assert scores[:, 1].mean() == pytest.approx(expected, abs=0.05)


def test_values_without_a_chance_are_never_drawn():
    scores, _ = posterior(lambda z: np.where(z[:, 0] > 2, 0, -np.inf), 1)
    assert scores.min() > 2
    assert scores.mean() == pytest.approx(2.3732, abs=0.01)


def test_records_without_any_chance_are_refused():
    with pytest.raises(ModelError, match="no chance"):
        posterior(lambda z: np.full(len(z), -np.inf), 2)
