"""The one way to describe an uncertain value."""

from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from markov.arrays import FloatArray


@runtime_checkable
class Uncertain(Protocol):
    """Anything with SciPy's `ppf` and `cdf`: a frozen distribution, or a decision maker's item."""

    def ppf(self, q: Any, /) -> Any: ...

    def cdf(self, x: Any, /) -> Any: ...


Value = float | Uncertain


def at_percentile(value: Value, percentile: ArrayLike) -> FloatArray:
    """The value at each percentile (0 to 1). A plain number is the same at all of them."""
    if isinstance(value, Uncertain):
        return np.asarray(value.ppf(percentile), dtype=float)
    return np.full(np.shape(percentile), float(value))
