import numpy as np
import pytest

from dbn.network.kernels.categorical import CategoricalSampler

WEIGHTS = np.array([[0, 1e-3, 2, 0, 1], [1, 1, 1, 1, 0], [0, 0, 0, 0, 5], [1e-3, 2e-3, 1, 0, 0]])


@pytest.mark.parametrize("uses", [0, 1000], ids=["bisection", "guide table"])
def test_outcomes_come_as_often_as_their_weights_say(uses):
    count, chances = 200_001, WEIGHTS / WEIGHTS.sum(axis=1, keepdims=True)
    rows = np.arange(len(WEIGHTS))[:, None].repeat(count, axis=1)
    drawn = CategoricalSampler(WEIGHTS, uses).draw(rows, np.random.default_rng(0))
    shares = np.array([np.bincount(row, minlength=5) for row in drawn]) / count
    assert (abs(shares - chances) <= 4 * np.sqrt(chances * (1 - chances) / count)).all()
