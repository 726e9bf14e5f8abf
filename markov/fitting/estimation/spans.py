"""The matrix of chances over each stretch of time between two records, and its adjoint.

Shapes: n spans, G generators (a pattern of covariates in a period) and H hidden states.
"""

from collections.abc import Callable

import numpy as np

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.fitting.inputs.alike import distinct, sums
from markov.kernels.exponential import Exponentials

NO_JUMP = -1
GENERATOR_COST = 30
"""The powers of a generator take about as much work and memory as this many of its gaps."""

Adjoint = Callable[[FloatArray], tuple[FloatArray, FloatArray]]


class Spans:
    """A span's matrix is the product of an exponential for each period that it crosses.

    If it ends in a move whose time is known, the rates of such moves are the last factor.

    pattern: (n,). lengths: (periods, n) the time spent in each period.
    jump: (n,) the period of the move that ends a span, or NO_JUMP.
    """

    def __init__(self, pattern: IntArray, lengths: FloatArray, jump: IntArray) -> None:
        periods = len(lengths)
        key = pattern.astype(np.intp) * periods
        crossed, jumps = lengths > 0, jump != NO_JUMP
        keys = np.append((key + np.arange(periods)[:, None])[crossed], (key + jump)[jumps])
        keys, generator = np.unique(keys, return_inverse=True)
        self.pattern, self.period = np.divmod(keys, periods)
        pieces = np.count_nonzero(crossed)
        self._rows, self._gaps, slot = _in_rows(generator[:pieces], lengths[crossed])

        # Each factor is a place in a pool: the exponentials, the identity, and the jumps' rates.
        identity = self._gaps.size
        factors = np.full((periods + 1, len(pattern)), identity)
        factors[:-1][crossed] = slot
        factors[-1, jumps] = identity + 1 + generator[pieces:]
        self._first, self._has_jumps = factors[0], bool(jumps.any())
        later = ((np.flatnonzero(places != identity), places) for places in factors[1:])
        self._later = [(spans, places[spans]) for spans, places in later if len(spans)]

    def matrices(
        self, rates: FloatArray, timed: BoolArray, jumps: BoolArray
    ) -> tuple[FloatArray, Adjoint]:
        """The matrices (n, H, H) for these rates (G, H, H), and their adjoint.

        timed: (H, H) moves that cannot happen within a span, since they would have been recorded.
        jumps: (H, H) moves that can end one.
        The adjoint takes the derivatives of a log likelihood by the matrices. It returns how often
        each move is expected to have been made (G, H, H), and the years in each state (G, H).
        """
        size, unseen, leak = rates.shape[-1], rates[self._rows], None
        if timed.any():
            unseen, leak = unseen * ~timed, np.einsum("gij,ij->gi", unseen, timed)
        exponentials = Exponentials(unseen, self._gaps, leak)
        parts = [exponentials.matrices.reshape(-1, size, size), np.eye(size)[None]]
        pool = np.concatenate([*parts, rates * jumps] if self._has_jumps else parts)
        matrices, products = pool[self._first], []
        for spans, places in self._later:
            left, right = matrices[spans], pool[places]
            matrices[spans] = left @ right
            products.append((spans, places, left, right))

        def adjoint(by_matrix: FloatArray) -> tuple[FloatArray, FloatArray]:
            by_factors = []
            for spans, places, left, right in reversed(products):
                by_product = by_matrix[spans]
                by_factors.append(_summed(places, left.mT.copy() @ by_product, len(pool)))
                by_matrix[spans] = by_product @ right.mT.copy()
            by_pool = sum(by_factors, start=_summed(self._first, by_matrix, len(pool)))
            by_row = by_pool[: self._gaps.size].reshape(exponentials.matrices.shape)
            by_generator = _summed(self._rows, exponentials.adjoint(by_row), len(rates))
            by_rate = by_generator * ~timed
            if self._has_jumps:
                by_rate += by_pool[self._gaps.size + 1 :] * jumps
            return rates * by_rate, np.einsum("gii->gi", by_generator)

        return matrices, adjoint


def _in_rows(generator: IntArray, gap: FloatArray) -> tuple[IntArray, FloatArray, IntArray]:
    """Lay the distinct gaps of each generator in rows, of the one width that is least work.

    Returns each row's generator, the gaps (rows, width), and the flat place of each given gap.
    """
    piece, example = distinct(generator, gap)
    owner = generator[example]
    counts = np.bincount(owner)
    widths = np.unique(np.ceil(counts.max(initial=1) / 1.3 ** np.arange(40))).astype(np.intp)
    rows = -(-counts // widths[:, None])
    best = np.argmin(rows.sum(axis=1) * (widths + GENERATOR_COST))
    width, rows = widths[best], rows[best]
    padding = rows * width - counts
    order = np.argsort(owner, kind="stable")
    place = np.empty(len(order), dtype=np.intp)
    place[order] = np.arange(len(order)) + (np.cumsum(padding) - padding)[owner[order]]
    gaps = np.zeros((rows.sum(), width))
    gaps.flat[place] = gap[example]
    return np.repeat(np.arange(len(rows)), rows), gaps, place[piece]


def _summed(places: IntArray, matrices: FloatArray, count: int) -> FloatArray:
    """(count, H, H) the sum of the matrices that go to each place."""
    size = matrices.shape[-1]
    entries = places[:, None] * size**2 + np.arange(size**2)
    return sums(entries.ravel(), matrices.ravel(), count * size**2).reshape(-1, size, size)
