"""Names for the array types that the kernels pass around."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.intp]
BoolArray = NDArray[np.bool_]


def frozen(values: ArrayLike) -> FloatArray:
    """A copy that cannot be written to."""
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


def ratio(numerator: ArrayLike, denominator: FloatArray | IntArray) -> FloatArray:
    """The quotient, and NaN where the denominator is zero."""
    return np.asarray(numerator) / np.where(denominator == 0, np.nan, denominator)
