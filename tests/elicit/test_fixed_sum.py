"""Joint draws of the parts of a total, against normal parts, whose errors can cancel exactly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from elicit.distributions.fixed_sum import FixedSum

RANDOM = [np.random.default_rng(seed).uniform(0.5, 1, 3 + seed % 4) for seed in range(8)]


@pytest.mark.parametrize(
    "spreads",
    [
        (1, 1),
        (1, 1, 1),
        (1, 0.6, 0.5),
        (0.7, 1, 0.7),
        (1, 0.8, 0.6),
        (1, 1, 1e-4),
        (1, 0.5, 0.501),
        *RANDOM,
    ],
)
def test_every_part_keeps_its_spread_if_none_is_wider_than_all_the_others(spreads):
    parts = FixedSum([stats.norm(20, spread) for spread in spreads], 20 * len(spreads))
    assert_allclose(parts.correlation @ spreads, 0, atol=1e-5)
    drawn = parts.at(np.random.default_rng(0).standard_normal((2000, len(spreads))))
    assert_allclose(drawn.sum(axis=1), parts.total)
    assert_allclose(drawn.std(axis=0), spreads, rtol=0.06)
