import itertools

import numpy as np
import pytest

from dbn.network.kernels.tree_contraction import TreeContraction

SHAPES = {
    "line": [-1, 0, 1, 2, 3, 4, 5],
    "star": [-1, 0, 0, 0, 0, 0, 0],
    "forest": [-1, -1, 0, 2, 3, 3, 5],
}


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("parent", SHAPES.values(), ids=SHAPES)
def test_draws_follow_the_enumerated_joint(parent, dtype):
    rng, count, chains = np.random.default_rng(0), len(parent), 40_000
    kernels = rng.dirichlet(np.full(4, 0.5), (count, 2)).reshape(count, 2, 2, 2)
    kernels[np.less(parent, 0), 1] = kernels[np.less(parent, 0), 0]
    likelihood, assets = rng.uniform(0.1, 1, (count, 2)), np.arange(count)
    outcomes = np.array(list(itertools.product(range(2), repeat=count)))
    expected = sum(
        (kernels * likelihood[:, None, None])[assets, links[parent], links, outcomes].prod(axis=1)
        for links in outcomes
    )
    expected /= expected.sum()

    by_chain = [
        np.moveaxis(each, 0, -1)[..., None].repeat(chains, -1) for each in (kernels, likelihood)
    ]
    drawn = TreeContraction(np.array(parent), 2).draw(*by_chain, rng, dtype)[1].astype(int)
    shares = np.bincount(2 ** assets[::-1] @ drawn, minlength=len(outcomes)) / chains
    assert (abs(shares - expected) <= 4.5 * np.sqrt(expected / chains) + 1 / chains).all()


def test_a_long_line_takes_few_rounds():
    assert len(TreeContraction(np.arange(-1, 9999), 3).rounds) <= np.log2(10_000) + 2
