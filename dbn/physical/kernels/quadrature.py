"""Nodes and weights that stand for standard normal variables, far into their tails."""

from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from markov.common.arrays import FloatArray, IntArray

REACH = 5.5
"""Evenly spaced nodes stay within this many standard deviations."""
STRETCH_ALONG, STRETCH_ACROSS = 3.0, 1.4
"""How much wider than the normal a lattice is spread, along and across its leading direction."""
REACH_ALONG = 6.5
"""Along that direction it is cut off here."""


def normal_axis(count: int, variant: int = 0) -> tuple[FloatArray, FloatArray]:
    """Evenly spaced nodes with mean 0 and variance 1, and their weights: both (count,).

    Variant 1 is staggered: it has one node more, and they lie halfway between the usual ones.
    """
    spacing = min(np.sqrt(10 / count), 2 * REACH / count)
    nodes = spacing * (np.arange(count + variant) - (count + variant - 1) / 2)
    weights = softmax(-(nodes**2) / 2)
    return nodes / (np.sqrt(weights @ nodes**2) or 1.0), weights


def normal_lattice(
    count: int, direction: FloatArray, variant: int = 0
) -> tuple[FloatArray, FloatArray]:
    """Nodes (count, dimensions) and weights (count,) for independent standard normals.

    A rank-1 lattice, turned so that every node has a level of its own along `direction`
    (dimensions,), where the answer changes fastest. With no dimensions there is one node.
    Each `variant` from 1 on is shifted across that direction; an odd one is staggered along it.
    """
    dimensions = len(direction)
    if dimensions == 0:
        return np.empty((1, 0)), np.ones(1)
    shift = np.round(count * variant * np.sqrt(np.arange(dimensions) * np.pi))
    lattice = (np.outer(np.arange(count), _generating_vector(count, dimensions)) + shift) % count
    lattice[:, 0] += variant % 2 / 2
    cut = np.r_[ndtr(-REACH_ALONG / STRETCH_ALONG), np.zeros(dimensions - 1)]
    unit = ndtri(cut + (1 - 2 * cut) * (lattice + 0.5) / count)
    nodes = unit * np.r_[STRETCH_ALONG, np.full(dimensions - 1, STRETCH_ACROSS)]
    rotation, _ = np.linalg.qr(np.column_stack([direction, np.eye(dimensions)]))
    return nodes @ rotation.T, softmax((unit**2 - nodes**2).sum(axis=1) / 2)


@cache
def _generating_vector(count: int, dimensions: int) -> IntArray:
    """Chosen component by component, for the least worst-case error on smooth functions."""
    index = np.arange(count)
    coprime = index[np.gcd(index, count) == 1]
    candidates = coprime[: len(coprime) // 2 + 1 : len(coprime) // 512 + 1]
    bernoulli = 2 * np.pi**2 * ((index / count - 0.5) ** 2 - 1 / 12)
    vector, product = [1], 1 + bernoulli
    for _ in range(1, dimensions):
        best = min(candidates, key=lambda factor: product @ bernoulli[index * factor % count])
        vector.append(best)
        product = product * (1 + 0.2 * bernoulli[index * best % count])
    return np.array(vector)
