import math

import numpy as np
import pytest

from elicit.kernels import scoring


@pytest.mark.parametrize("sample_size", [3, 200, 230, 5000])
def test_calibration_keeps_its_logarithm_far_into_the_tail(sample_size):
    # With four degrees of freedom the tail at 2x is (1 + x) exp(-x).
    expected = np.array([0.05, 0.2, 0.5, 0.2, 0.05])
    x = sample_size * math.log(20)
    found = scoring.log_calibration(np.array([[7, 0, 0, 0, 0]]), expected, np.array([sample_size]))
    assert found[0] == pytest.approx(math.log1p(x) - x, rel=1e-12)


def test_a_well_calibrated_expert_fails_the_test_as_often_as_its_level():
    expected = np.array([0.05, 0.45, 0.45, 0.05])
    counts = np.random.default_rng(0).multinomial(1000, expected, 20_000)
    scores = np.exp(scoring.log_calibration(counts, expected, np.array(1000.0)))
    assert (scores < 0.05).mean() == pytest.approx(0.05, abs=0.005)


def test_the_uniform_distribution_has_no_information():
    knots = np.array([0.0, 5, 50, 95, 100])
    assert scoring.information(knots, np.array([0.05, 0.5, 0.95])) == pytest.approx(0, abs=1e-15)
