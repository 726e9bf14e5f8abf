import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dbn.physical.kernels.growth import growth_kernel


@given(st.integers(0, 1000), st.floats(0.3, 1))
def test_the_kernel_rebins_as_fine_sampling_does(seed, share):
    generator = np.random.default_rng(seed)
    edges = np.r_[0, generator.uniform(0.1, 1, 6).cumsum()]
    grown, critical = edges * generator.uniform(0.8, 2) + generator.random(), share * edges[-1]
    kernel = growth_kernel(edges, grown[None], np.array([[critical]])).toarray()
    for cell in range(6):
        landed = np.interp((np.arange(2000) + 0.5) / 2000, [0, 1], grown[cell : cell + 2])
        states = np.where(landed < critical, np.searchsorted(edges, landed) - 1, 6)
        assert kernel[:, cell] == pytest.approx(np.bincount(states, minlength=7) / 2000, abs=1e-3)
    assert kernel[:, 6].tolist() == [0] * 6 + [1]
    assert kernel.sum(axis=0) == pytest.approx(1, abs=1e-12)


def test_growth_without_bound_is_failure():
    kernel = growth_kernel(np.arange(3.0), np.full((1, 3), np.inf), np.array([[2.0]])).toarray()
    assert kernel.tolist() == [[0, 0, 0], [0, 0, 0], [1, 1, 1]]
