"""The matrix exponential of a batch of generators, and its adjoint.

exp(Q t) is summed by uniformisation over a short time, and then squared up to t. No term is
negative, so nothing cancels: small chances keep their digits, a state that cannot be reached gets
exactly zero, and equal rates, which leave Q without a basis of eigenvectors, are no special case.
"""

import math
from functools import cache

import numpy as np

from markov.common.arrays import FloatArray

# A series covers between this few and this many expected jumps. The more gaps share the powers of
# one generator, the more a long series saves in squarings.
_JUMPS = (0.25, 4.0)
_LAST_TERM = 1e-16
_SLOWEST_PACE = 1e-100
# Without the adjoint, generators are taken in blocks of this many numbers, which stay in the cache.
_BLOCK = 8192


class Exponentials:
    """exp(Q t) for several gaps t of each generator Q, as `matrices`: (generators, gaps, S, S).

    rates: (generators, S, S), with a diagonal of zeros. gaps: (generators, gaps).
    leak: (generators, S) further rates of leaving, to none of the states.
    """

    def __init__(self, rates: FloatArray, gaps: FloatArray, leak: FloatArray | None = None) -> None:
        count, size, _ = rates.shape
        exits = np.einsum("gij->gi", rates) + (0 if leak is None else leak)
        self._pace = exits.max(axis=1, initial=_SLOWEST_PACE)[:, None]
        jumps = self._pace * gaps
        most_jumps = min(_JUMPS[0] * gaps.shape[1], _JUMPS[1])
        halvings = np.ceil(np.log2(np.maximum(jumps / most_jumps, 1))).ravel()
        jumps *= np.exp2(-halvings).reshape(gaps.shape)
        terms = size + _terms_for(float(jumps.max(initial=0)))

        # The powers of I + Q / pace, a chain that jumps at one pace whatever its state, are
        # stacked into one tall matrix, so that each product doubles their number.
        self._powers = np.empty((count, terms * size, size))
        self._powers[:, :size] = np.eye(size)
        self._powers[:, size : 2 * size] = rates / self._pace[:, None]
        np.einsum("gii->gi", self._powers[:, size : 2 * size])[:] = 1 - exits / self._pace
        self._doublings = _doublings(terms, size)
        for lower, top, higher in self._doublings:
            self._powers[:, higher] = self._powers[:, lower] @ self._powers[:, top]

        self._poisson = poisson = np.empty((count, terms, gaps.shape[1]))
        poisson[:, 0], poisson[:, 1] = 1, jumps
        for lower, top, higher in _doublings(terms, 1):
            np.multiply(poisson[:, lower], poisson[:, top], out=poisson[:, higher])
        poisson *= _over_factorials(terms)
        poisson *= np.exp(-jumps)[:, None]
        matrices = poisson.mT @ self._powers.reshape(count, terms, size * size)
        matrices = matrices.reshape(-1, size, size)
        self._roots = []
        for done in range(int(halvings.max(initial=0))):
            left = np.flatnonzero(halvings > done)
            root = matrices[left]
            matrices[left] = rows_normalised(root @ root) if leak is None else root @ root
            self._roots.append((left, root))
        self.matrices = matrices.reshape(*gaps.shape, size, size)

    def adjoint(self, by_matrix: FloatArray) -> FloatArray:
        """Turn derivatives by each matrix, which are overwritten, into those by each generator.

        Every entry of Q counts as free. For a log likelihood, the derivative by Q[i, i] is then the
        expected time in i, and Q[i, j] times that by Q[i, j] is the expected number of those moves.
        """
        count, gaps, size, _ = by_matrix.shape
        by_matrix = by_matrix.reshape(-1, size, size)
        for left, root in reversed(self._roots):
            squared, turned = by_matrix[left], root.mT.copy()
            by_matrix[left] = squared @ turned + turned @ squared
        by_power = self._poisson @ by_matrix.reshape(count, gaps, size * size)
        by_power = by_power.reshape(self._powers.shape)
        for lower, top, higher in reversed(self._doublings):
            by_power[:, lower] += by_power[:, higher] @ self._powers[:, top].mT.copy()
            by_power[:, top] += self._powers[:, lower].mT @ by_power[:, higher]
        return by_power[:, size : 2 * size] / self._pace[:, None]


def exponential(rates: FloatArray) -> FloatArray:
    """exp(Q) for the generators Q with these rates. rates: (..., states, states)."""
    size = rates.shape[-1]
    flat = rates.reshape(-1, size, size)
    matrices, block = np.empty(flat.shape), max(_BLOCK // size**2, 1)
    for first in range(0, len(flat), block):
        part = flat[first : first + block]
        matrices[first : first + block] = Exponentials(part, np.ones((len(part), 1))).matrices[:, 0]
    return rows_normalised(matrices).reshape(rates.shape)


def rows_normalised(matrices: FloatArray) -> FloatArray:
    return matrices / np.einsum("bij->bi", matrices)[..., None]


def _terms_for(jumps: float) -> int:
    """How many terms a series needs past the longest route between two states."""
    terms, last = 1, jumps
    while last > _LAST_TERM:
        terms += 1
        last *= jumps / terms
    return terms


@cache
def _over_factorials(terms: int) -> FloatArray:
    return np.array([[1 / math.factorial(term)] for term in range(terms)])


@cache
def _doublings(terms: int, size: int) -> list[tuple[slice, slice, slice]]:
    """Rows of the stacked powers: some lower powers, times the highest so far, give the next."""

    def rows(first: int, last: int) -> slice:
        return slice(first * size, (last + 1) * size)

    doublings, top = [], 1
    while top < terms - 1:
        more = min(top, terms - 1 - top)
        doublings.append((rows(1, more), rows(top, top), rows(top + 1, top + more)))
        top += more
    return doublings
