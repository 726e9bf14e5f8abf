"""The array types that the kernels pass around, and two ways to make them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from elicit.errors import PanelError

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.intp]
BoolArray = NDArray[np.bool_]


def frozen(values: ArrayLike) -> FloatArray:
    """A copy that cannot be written to."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        remedy = "Give numbers, in rows of equal length, with NaN for a blank."
        raise PanelError(f"These are no array of numbers: {error}.", remedy) from None
    array.flags.writeable = False
    return array


def ratio(numerator: ArrayLike, denominator: FloatArray | IntArray) -> FloatArray:
    """The quotient, and NaN where the denominator is zero."""
    return np.asarray(numerator) / np.where(denominator == 0, np.nan, denominator)
