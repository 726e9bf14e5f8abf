"""The matrix exponential of a batch of generators."""

import math

import numpy as np

from markov.common.arrays import FloatArray

# The series covers this many expected jumps, with this many terms past the longest route.
_JUMPS = 0.125
_TERMS = 9


def exponential(rates: FloatArray) -> FloatArray:
    """exp(Q) for the generators Q with these rates. rates: (..., states, states).

    Uniformisation over a short time, then squaring. No term is negative, so nothing cancels: small
    chances keep their digits, and a state that cannot be reached gets exactly zero.
    """
    states = rates.shape[-1]
    flat = rates.reshape(-1, states, states)
    exits = np.einsum("bij->bi", flat)
    pace = exits.max(axis=1, initial=0.0)
    halvings = np.ceil(np.log2(np.maximum(pace / _JUMPS, 1)))
    shifted = flat.copy()
    np.einsum("bii->bi", shifted)[:] = pace[:, None] - exits
    shifted *= (0.5**halvings)[:, None, None]

    matrices = np.zeros(flat.shape)
    for term in range(states + _TERMS, -1, -1):
        matrices = shifted @ matrices
        np.einsum("bii->bi", matrices)[:] += 1 / math.factorial(term)
    matrices = rows_normalised(matrices)
    for done in range(int(halvings.max(initial=0))):
        left = np.flatnonzero(halvings > done)
        root = matrices[left]
        matrices[left] = rows_normalised(root @ root)
    return matrices.reshape(rates.shape)


def rows_normalised(matrices: FloatArray) -> FloatArray:
    return matrices / np.einsum("bij->bi", matrices)[..., None]
