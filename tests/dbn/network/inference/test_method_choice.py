from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dbn.network import forecast
from tests.networks import random_toy

pytestmark = pytest.mark.filterwarnings("ignore:Inspections tie linked assets")


@pytest.mark.parametrize("seed", range(2))
def test_a_small_tree_stays_exact_beside_a_large_one(seed):
    small = random_toy(seed, fallible=True)
    count = len(small.built)
    both = replace(
        small,
        upstream=[*small.upstream, -1, *range(count, count + 29)],
        classes=small.classes + [0] * 30,
        built=small.built + [-5] * 30,
        observations=[*small.observations, (count + 3, 2, "condition", 1)],
    )
    result = forecast(both.model(), assets=[f"a{asset}" for asset in np.arange(count)])
    assert not result.accuracy.exact
    assert_allclose(result.curves["probability"], small.curves(), atol=1e-12)
    alone = forecast(small.model()).covariates
    assert_allclose(result.covariates["probability"], alone["probability"], atol=1e-12)
