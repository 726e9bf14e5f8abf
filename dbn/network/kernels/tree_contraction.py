"""Exact draws of one step's covariates along a forest, given a likelihood at every asset.

Assets are summed out in rounds: every leaf, and every second asset of each unbranched stretch.
They are then drawn in the reverse order. A line of n assets so takes about log2(n) rounds rather
than n. Shapes: n assets, C chains, U links and G drivers. A drawn value is held one-hot.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from dbn.network.kernels.categorical import draw_one_hot
from dbn.network.kernels.tree_sweep import family_products, roots_and_depths
from markov.common.arrays import FloatArray, IntArray

MOST_LINKS_TO_SHORTEN = 16
"""Summing out an inner asset costs U cubed, so past this only leaves are."""

LOOSE = 1e-3
"""If every link can follow every other with this chance, single precision cannot underflow."""


class Round(NamedTuple):
    """The assets that one round sums out, each with its parent at that time.

    The leaves are sorted by parent, and `families` holds where each parent's leaves begin.
    Each of the `inner` assets has one child. A root's parent is the extra position n.
    """

    leaves: IntArray
    leaf_parents: IntArray
    families: IntArray
    inner: IntArray
    inner_parents: IntArray
    children: IntArray


class TreeContraction:
    """The order in which a forest is summed out. parent: each asset's position, -1 at a root."""

    def __init__(self, parent: IntArray, links: int) -> None:
        count = len(parent)
        self.parent, self.rounds = np.where(parent < 0, count, parent), []
        above, live = self.parent.copy(), np.arange(count)
        while len(live):
            is_leaf = np.bincount(above[live], minlength=count)[live] == 0
            leaves, live = live[is_leaf], live[~is_leaf]
            leaves = leaves[np.argsort(above[leaves], kind="stable")]
            families = np.unique(above[leaves], return_index=True)[1]
            children = _only_children(above, live) if links <= MOST_LINKS_TO_SHORTEN else live[:0]
            inner = above[children]
            self.rounds.append(
                Round(leaves, above[leaves], families, inner, above[inner], children)
            )
            above[children] = above[inner]
            live = np.setdiff1d(live, inner, assume_unique=True)

    def draw(
        self,
        kernels: FloatArray,
        likelihood: FloatArray,
        rng: np.random.Generator,
        dtype: DTypeLike = float,
    ) -> FloatArray:
        """The drivers (G, n, C). kernels: (U, U, G, n, C). likelihood: (G, n, C)."""
        links, _, _, count, chains = kernels.shape
        edges = np.empty((links, links, count + 1, chains), dtype)
        edges[:, :, count] = 1
        edges[:, :, :count] = np.einsum("pugnc,gnc->punc", kernels, likelihood)
        summed_out = [_sum_out(edges, one) for one in self.rounds]
        link = np.zeros((links, count + 1, chains), dtype)
        link[0, count] = 1
        for one, (leaf, upper, lower) in zip(self.rounds[::-1], summed_out[::-1], strict=True):
            if len(one.inner):
                weights = np.einsum("punc,pnc->unc", upper, link.take(one.inner_parents, 1))
                weights *= np.einsum("uvnc,vnc->unc", lower, link.take(one.children, 1))
                link[:, one.inner] = draw_one_hot(weights, rng)
            weights = np.einsum("punc,pnc->unc", leaf, link.take(one.leaf_parents, 1))
            link[:, one.leaves] = draw_one_hot(weights, rng)
        link = link.astype(kernels.dtype, copy=False)
        given_parent = np.einsum("pugnc,pnc->ugnc", kernels, link.take(self.parent, 1))
        weights = np.einsum("ugnc,unc->gnc", given_parent, link[:, :count])
        return draw_one_hot(weights * likelihood, rng)


def enough_precision(kernels: FloatArray) -> DTypeLike:
    """The quickest type in which `draw` is safe for these kernels (U, U, G, n, C)."""
    return np.float32 if kernels.sum(axis=2).min() >= LOOSE else np.float64


def _only_children(above: IntArray, live: IntArray) -> IntArray:
    """The live assets without a sibling whose parent lies at an odd depth."""
    upstream = np.full(len(above), -1)
    upstream[live] = np.where(above[live] < len(above), above[live], -1)
    depth = roots_and_depths(upstream)[1][live]
    is_only = np.bincount(above[live])[above[live]] == 1
    return live[is_only & (depth > 0) & (depth % 2 == 0)]


def _sum_out(edges: FloatArray, one: Round) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Folds a round's assets into the edges (U, U, n + 1, C) that remain.

    Returns the edges that are needed to draw them: of the leaves, the inner assets and their
    children.
    """
    leaf = edges.take(one.leaves, 2)
    message = family_products(leaf.sum(axis=1), one.families)
    parents = one.leaf_parents[one.families]
    edges[:, :, parents] = _scaled(edges.take(parents, 2) * message)
    upper, lower = edges.take(one.inner, 2), edges.take(one.children, 2)
    edges[:, :, one.children] = _scaled(np.einsum("punc,uvnc->pvnc", upper, lower))
    return leaf, upper, lower


def _scaled(edges: FloatArray) -> FloatArray:
    edges *= 1 / (edges.sum(axis=(0, 1)) + np.finfo(edges.dtype).tiny)
    return edges
