import numpy as np
import pytest
from numpy.testing import assert_allclose

from markov.common.qmc import band, by_replicate, standard_error, uniforms


def test_every_leading_power_of_two_is_balanced():
    points = uniforms(1024, 3, np.random.default_rng(0))
    for count in (16, 128, 1024):
        cells = (points[:count] * count / 4).astype(int)
        assert all((np.bincount(column) == 4).all() for column in cells.T)


def test_the_standard_error_is_the_spread_between_seeds():
    runs = [
        by_replicate(uniforms(64, 3, np.random.default_rng(s)).prod(axis=1)) for s in range(200)
    ]
    stated = np.sqrt(np.mean(standard_error(np.array(runs)) ** 2))
    assert stated == pytest.approx(np.std(np.mean(runs, axis=1)), rel=0.2)


def test_the_band_is_the_usual_quantile():
    values = np.random.default_rng(0).random((3, 128))
    assert_allclose(band(values), np.quantile(values, [0.05, 0.95], axis=1, method="hazen"))


def test_a_bare_seed_gives_independent_replicates():
    assert_allclose(uniforms(16, 2, 5), uniforms(16, 2, np.random.default_rng(5)))
