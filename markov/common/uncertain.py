"""The one way to describe an uncertain value."""

from numbers import Real
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from markov.common.arrays import FloatArray
from markov.common.errors import ModelError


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


def check_kind(value: object, subject: str) -> None:
    """Refuse what is neither one number nor one distribution, without evaluating it."""
    if isinstance(value, Real):
        return
    if not (hasattr(value, "ppf") and hasattr(value, "cdf")):
        raise ModelError(
            f"{subject} is neither a number nor a distribution.",
            "Give a number, or an object with SciPy's ppf and cdf.",
        )
    if getattr(value, "numargs", 0):
        raise ModelError(
            f"{subject} is a family of distributions.",
            "Give it its parameters, as in lognorm(0.5, scale=10).",
        )
    parameters = [*getattr(value, "args", ()), *getattr(value, "kwds", {}).values()]
    if hasattr(value, "dist") and any(np.size(parameter) > 1 for parameter in parameters):
        raise ModelError(
            f"{subject} is an array of distributions.", "Give one number for each parameter."
        )
