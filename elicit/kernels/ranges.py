"""From stated quantiles to the corners of a distribution function over the intrinsic range."""

import numpy as np

from elicit.arrays import FloatArray
from elicit.errors import PanelError

# Equal quantiles are moved apart by this share of the item's intrinsic range.
TIE_SHARE = 1e-4
# An item on which every number is the same gets a range of this share of that number, each way.
POINT_SHARE = 1e-6


def check_levels(levels: FloatArray) -> None:
    if levels.ndim != 1 or not levels.size or not (bin_probabilities(levels) > 0).all():
        raise PanelError(
            f"The quantile levels are {levels.tolist()}.",
            "Give one or more rising levels between 0 and 1, such as 0.05, 0.5, 0.95.",
        )


def check_overshoot(overshoot: float) -> None:
    if not 0 <= overshoot < np.inf:
        raise PanelError(f"The overshoot is {overshoot:g}.", "Give 0 or more; 0.1 is usual.")


def knot_probabilities(levels: FloatArray) -> FloatArray:
    """The distribution function at each knot: 0, the levels, 1."""
    return np.concatenate([[0.0], levels, [1.0]])


def bin_probabilities(levels: FloatArray) -> FloatArray:
    """The probability between neighbouring knots."""
    return np.diff(knot_probabilities(levels))


def intrinsic_ranges(
    quantiles: FloatArray, realizations: FloatArray, bounds: FloatArray, overshoot: float
) -> FloatArray:
    """The span of all quantiles and the realization, widened by the overshoot, within the bounds.

    quantiles: (experts, items, levels), NaN for no answer.
    realizations: (items,), NaN for a target item.
    bounds, result: (items, 2).
    """
    least = np.fmin(np.fmin.reduce(quantiles[..., 0]), realizations)
    greatest = np.fmax(np.fmax.reduce(quantiles[..., -1]), realizations)
    point_margin = POINT_SHARE * np.where(least == 0, 1, np.abs(least))
    margin = np.where(greatest > least, overshoot * (greatest - least), point_margin)
    return np.stack([least - margin, greatest + margin], axis=-1).clip(bounds[:, :1], bounds[:, 1:])


def with_ends(quantiles: FloatArray, ranges: FloatArray) -> FloatArray:
    """Knots: each answer between the ends of its item's range.

    quantiles: (..., items, levels). ranges: (items, 2). Result: (..., items, levels + 2).
    """
    knots = np.empty((*quantiles.shape[:-1], quantiles.shape[-1] + 2))
    knots[..., 0], knots[..., 1:-1], knots[..., -1] = ranges[:, 0], quantiles, ranges[:, 1]
    return knots


def separate_ties(knots: FloatArray) -> FloatArray:
    """Knots (..., levels + 2) that rise strictly. Those that already do stay where they are.

    Of equal knots the first stays and the others move up, so that a realization equal to them
    stays below them. Those on the top of the range move down. No knot passes its neighbour.
    """
    count = knots.shape[-1]
    widths = np.diff(knots)
    narrowest = np.where(widths > 0, widths, np.inf).min(axis=-1, keepdims=True)
    top = knots[..., -1:]
    gap = np.minimum(TIE_SHARE * (top - knots[..., :1]), narrowest / count)
    equal = knots[..., :, None] == knots[..., None, :]
    equal_before, equal_after = np.tril(equal, -1).sum(axis=-1), np.triu(equal, 1).sum(axis=-1)
    return knots + gap * np.where(knots == top, -equal_after, equal_before)
