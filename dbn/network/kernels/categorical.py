"""Quick draws from many discrete distributions at once."""

import numpy as np

from markov.common.arrays import FloatArray, IntArray

MOST_CELLS = 8_000_000


class CategoricalSampler:
    """Each row of `weights` (..., outcomes) is a distribution, up to scale.

    Where a row will be drawn from many times (`uses`), a guide table cuts the unit interval into
    256 cells. One random byte then settles most draws, and only those whose cell holds the border
    between two outcomes need a bisection.
    """

    def __init__(self, weights: FloatArray, uses: float = 0) -> None:
        self.outcomes = weights.shape[-1]
        self.depth = (self.outcomes - 1).bit_length()
        totals = np.cumsum(weights.reshape(-1, self.outcomes), axis=1)
        self.limits = np.ones((len(totals), 2**self.depth))
        shares = self.limits[:, : self.outcomes]
        np.divide(totals, totals[:, -1:], out=shares, where=totals[:, -1:] > 0)
        is_worth_it = uses > 64 and self.outcomes < 64 and 256 * len(totals) <= MOST_CELLS
        self.guide = _guide_table(shares) if is_worth_it else None

    def draw(self, rows: IntArray, rng: np.random.Generator) -> IntArray:
        """One outcome from each of the given rows."""
        if self.guide is None:
            return self._bisect(rows, rng.random(rows.shape))
        cells = rng.integers(2**64, size=-(-rows.size // 8), dtype=np.uint64).view(np.uint8)
        places = rows.ravel() << 8
        places += cells[: rows.size]
        drawn = self.guide.take(places, mode="clip")  # The quickest mode; none is out of range.
        unsettled = np.flatnonzero(drawn < 0)
        luck = (cells[unsettled] + rng.random(len(unsettled))) / 256
        drawn[unsettled] = self._bisect(rows.ravel()[unsettled], luck)
        return drawn.reshape(rows.shape)

    def _bisect(self, rows: IntArray, luck: FloatArray) -> IntArray:
        at = rows.astype(np.intp) << self.depth
        for level in reversed(range(self.depth)):
            at += (luck >= self.limits.ravel()[2**level - 1 :].take(at)) * 2**level
        return at & (2**self.depth - 1)


def _guide_table(shares: FloatArray) -> IntArray:
    """For each row and cell the outcome, or -1 if a border lies inside the cell."""
    borders = shares * 256
    widths = np.diff(np.floor(borders), axis=1, prepend=0).astype(np.intp)
    outcomes = np.tile(np.arange(shares.shape[1], dtype=np.int8), len(shares))
    guide = outcomes.repeat(widths.ravel())
    row, outcome = np.nonzero(borders % 1)
    guide[row * 256 + borders[row, outcome].astype(np.intp)] = -1
    return guide


def draw_one_hot(weights: FloatArray, rng: np.random.Generator) -> FloatArray:
    """One draw along the first axis: an array like `weights`, with 1 at the outcome and else 0."""
    totals = weights.copy()
    for outcome in range(1, len(totals)):
        totals[outcome] += totals[outcome - 1]
    luck = 1 - rng.random(totals.shape[1:], dtype=totals.dtype)
    is_reached = totals >= luck * totals[-1]
    is_reached[1:] &= ~is_reached[:-1]
    return is_reached.astype(weights.dtype)
