"""Calibration and information: the same kernels score experts and decision makers."""

from typing import NamedTuple

import numpy as np
from scipy.special import rel_entr

from elicit.arrays import BoolArray, FloatArray, IntArray, ratio
from elicit.kernels import tails
from elicit.kernels.ranges import bin_probabilities, knot_probabilities

# Probabilities closer than this differ by rounding only.
ROUNDING = 1e-12
# An answer with no information at all still counts where it is the only one.
LEAST_INFORMATION = 1e-15


class Performance(NamedTuple):
    """Scores on a set of seed items; NaN for whoever answered none of them.

    Calibration is kept as its logarithm, which still ranks experts whose score underflows.
    """

    log_calibration: FloatArray
    information: FloatArray

    @property
    def calibration(self) -> FloatArray:
        return np.exp(self.log_calibration)

    @property
    def log_combined(self) -> FloatArray:
        return self.log_calibration + np.log(np.maximum(self.information, LEAST_INFORMATION))


def log_calibration(
    counts: IntArray | FloatArray, expected: FloatArray, sample_size: FloatArray
) -> FloatArray:
    """Log of the chance that a well-calibrated expert's bin counts stray at least this far.

    counts: (..., bins) realizations between each pair of quantiles.
    expected: (bins,) probability of each bin.
    sample_size: (...,) the number of seed items that the test is given.
    """
    observed = ratio(counts, counts.sum(axis=-1, keepdims=True))
    divergence = np.maximum(rel_entr(observed, expected).sum(axis=-1), 0)
    return tails.chi_square(2 * sample_size * divergence, len(expected) - 1)


def information(knots: FloatArray, levels: FloatArray) -> FloatArray:
    """Relative entropy against the uniform distribution on the range. knots: (..., levels + 2)."""
    expected = bin_probabilities(levels)
    shares = np.diff(knots) / (knots[..., -1:] - knots[..., :1])
    # Quantiles a rounding error apart can coincide once pooled.
    shares = np.maximum(shares, np.finfo(float).eps ** 2)
    return np.maximum(np.log(expected / shares) @ expected, 0)


def probability_below(knots: FloatArray, levels: FloatArray, points: FloatArray) -> FloatArray:
    """The distribution function; at equal knots it takes the lowest of their levels.

    knots: (..., levels + 2). points, result: (..., points).
    """
    probabilities = knot_probabilities(levels)
    piece = np.zeros(np.broadcast_shapes(knots[..., :1].shape, points.shape), dtype=np.intp)
    for level in range(1, len(levels) + 1):
        piece += knots[..., level, None] < points
    start = np.take_along_axis(knots, piece, axis=-1)
    width = np.take_along_axis(np.diff(knots), piece, axis=-1)
    along = (points - start) / np.where(width == 0, 1, width)
    return (1 - along) * probabilities[piece] + along * probabilities[piece + 1]


def bin_counts(realized: FloatArray, counted: BoolArray, levels: FloatArray) -> IntArray:
    """How many realizations fall in each bin; one equal to a quantile falls in the bin below.

    realized: (..., items) the probability given to values below the realization.
    counted: (..., items). Result: (..., levels + 1).
    """
    above = [counted, *(counted & (realized > level + ROUNDING) for level in levels)]
    return -np.diff(np.stack([mask.sum(axis=-1) for mask in above], axis=-1), append=0)


def first_best(log_combined: FloatArray) -> IntArray:
    """The position of the highest score along the last axis; the first of those that tie."""
    highest = np.fmax.reduce(log_combined, axis=-1, keepdims=True)
    return np.asarray((log_combined >= highest - ROUNDING).argmax(axis=-1))


def mean_over(values: FloatArray, counted: BoolArray | bool = True) -> FloatArray:
    """The mean over the counted items that have a value, along the last axis."""
    counted = ~np.isnan(values) & counted
    return ratio(np.where(counted, values, 0).sum(axis=-1), counted.sum(axis=-1))
