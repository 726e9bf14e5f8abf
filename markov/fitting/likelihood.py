"""The likelihood of a continuous-time chain that is seen only at inspections.

exp(Q t) is summed by uniformisation over a short time and then squared up to t. No term is
negative, so nothing cancels: the least likely transitions keep their digits, and equal rates,
which leave Q without a basis of eigenvectors, are no special case.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from markov.common.arrays import BoolArray, FloatArray, IntArray

# A series covers this many expected jumps, with this many terms past the longest route.
_JUMPS = 2.0
_TERMS = 24
# Gaps are worked on in blocks of this many, so that memory does not grow with the records.
BLOCK = 2048
# A smaller chance counts as this one, which keeps its reciprocal far from overflow.
LEAST_CHANCE = 1e-250


@dataclass(frozen=True)
class PairCounts:
    """Pairs of records, counted by the gap between them and their two states."""

    gaps: FloatArray  # (gaps,) distinct and rising
    cells: IntArray  # (cells,) flat positions in an array of (gaps, states, states)
    counts: FloatArray  # (cells,)


class Totals(NamedTuple):
    """What the assets are expected to have done between inspections, given their records."""

    log_likelihood: float
    moves: FloatArray  # (states, states) times that each move was made
    exposure: FloatArray  # (states,) time spent in each state
    complete: bool  # no pair is less likely than LEAST_CHANCE


def tally(before: IntArray, after: IntArray, gap: FloatArray, states: int) -> list[PairCounts]:
    """Count equal pairs once, in blocks of gaps. before, after, gap: (pairs,)."""
    position, gaps = pd.factorize(gap, sort=True)
    cell, cells = pd.factorize((position * states + before) * states + after, sort=True)
    counts = np.bincount(cell).astype(float)
    blocks = []
    for first in range(0, len(gaps), BLOCK):
        offset = first * states**2
        held = slice(*np.searchsorted(cells, [offset, offset + BLOCK * states**2]))
        blocks.append(PairCounts(gaps[first : first + BLOCK], cells[held] - offset, counts[held]))
    return blocks


def distinct(*columns: np.ndarray) -> tuple[IntArray, IntArray]:
    """Number the distinct rows: each row's number (rows,), and one row of each (distinct,)."""
    key = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        codes = pd.factorize(column)[0] if column.dtype.kind == "f" else column
        key = key * (int(codes.max(initial=0)) + 1) + codes
    case, keys = pd.factorize(key)
    example = np.empty(len(keys), dtype=np.intp)
    example[case] = np.arange(len(case))
    return case, example


def generator_of(rates: FloatArray, allowed: BoolArray) -> FloatArray:
    """Q, with rows that sum to zero. rates: (moves,) in row order; allowed: (states, states)."""
    generator = np.zeros(allowed.shape)
    generator[allowed] = rates
    return generator - np.diag(generator.sum(axis=1))


def advance(shares: FloatArray, generator: FloatArray, gap: FloatArray) -> FloatArray:
    """Each row of `shares` times exp(Q gap). shares: (cases, states); gap: (cases,)."""
    series = _Series(generator)
    advanced = np.empty(shares.shape)
    for rows in np.split(np.argsort(gap), range(BLOCK, len(gap), BLOCK)):
        matrices = _Exponential(series, gap[rows]).matrices
        advanced[rows] = np.einsum("ci,cij->cj", shares[rows], matrices)
    return advanced


def chances(
    before: IntArray, after: IntArray, gap: FloatArray, generator: FloatArray
) -> FloatArray:
    """exp(Q gap)[before, after]. before, after, gap: (pairs,)."""
    case, example = distinct(before, gap)
    return advance(np.eye(len(generator))[before[example]], generator, gap[example])[case, after]


def expected_totals(generator: FloatArray, tallies: list[PairCounts]) -> Totals:
    """The log likelihood, and the totals that make up its gradient.

    With every entry of Q taken as free, the derivative by Q[i, i] is the expected time in i, and
    Q[i, j] times the derivative by it is the expected number of moves from i to j. So the
    derivative by the logarithm of a rate is `moves - rate * exposure`.
    """
    series = _Series(generator)
    log_likelihood, by_power, complete = 0.0, np.zeros(series.powers.shape), True
    for block in tallies:
        exponential = _Exponential(series, block.gaps)
        chance = exponential.matrices.take(block.cells)
        floored = np.maximum(chance, LEAST_CHANCE)
        log_likelihood += float(block.counts @ np.log(floored))
        complete &= bool(chance.min() >= LEAST_CHANCE)
        by_matrix = np.zeros(exponential.matrices.shape)
        by_matrix.put(block.cells, block.counts / floored * (chance >= LEAST_CHANCE))
        by_power += exponential.pull_back(by_matrix)
    gradient = series.pull_back(by_power)
    return Totals(log_likelihood, np.maximum(generator, 0) * gradient, np.diag(gradient), complete)


class _Series:
    """The powers of R = I + Q / pace, a chain that jumps at one pace whatever its state."""

    def __init__(self, generator: FloatArray) -> None:
        states = len(generator)
        self.pace = float(-generator.diagonal().min()) or 1.0
        powers = np.eye(states) + np.array([0 * generator, generator / self.pace])
        while len(powers) < states + _TERMS:
            powers = np.concatenate([powers, powers[1:] @ powers[-1]])
        self.powers = powers

    def pull_back(self, by_power: FloatArray) -> FloatArray:
        """Turn derivatives by each power, (terms, states, states), into those by Q."""
        carried, turned, reach = by_power.copy(), self.powers.mT.copy(), 1
        while reach < len(carried):
            carried[:-reach] += carried[reach:] @ turned[reach]
            reach *= 2
        return (turned[:-1] @ carried[1:]).sum(axis=0) / self.pace


class _Exponential:
    """exp(Q t) for rising gaps t, as `matrices`: (gaps, states, states)."""

    def __init__(self, series: _Series, gaps: FloatArray) -> None:
        halvings = np.ceil(np.log2(np.maximum(series.pace * gaps / _JUMPS, 1)))
        jumps = series.pace * gaps / 2**halvings
        ratios = np.vstack([np.exp(-jumps), jumps / np.arange(1, len(series.powers))[:, None]])
        self._poisson = np.cumprod(ratios, axis=0)
        self.matrices = _combine(self._poisson.T, series.powers)
        self._roots = []
        for first in np.searchsorted(halvings, np.arange(halvings.max(initial=0)), side="right"):
            root = self.matrices[first:].copy()
            self.matrices[first:] = root @ root
            self._roots.append(root)

    def pull_back(self, by_matrix: FloatArray) -> FloatArray:
        """Turn derivatives by each matrix, which are overwritten, into those by each power."""
        for root in reversed(self._roots):
            squared, turned = by_matrix[-len(root) :], root.mT.copy()
            squared[:] = squared @ turned + turned @ squared
        return _combine(self._poisson, by_matrix)


def _combine(weights: FloatArray, matrices: FloatArray) -> FloatArray:
    """Weighted sums. weights: (sums, terms); matrices: (terms, states, states)."""
    terms, states, _ = matrices.shape
    return (weights @ matrices.reshape(terms, states**2)).reshape(-1, states, states)
