"""The one way to describe an uncertain value."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from markov.common.arrays import FloatArray
from markov.common.errors import ModelError

UPPER_TAIL = 4.0
"""Beyond this normal score, 1 - cdf has lost five digits."""

_BELOW_ONE = 1 - 2.0**-53


@runtime_checkable
class Uncertain(Protocol):
    """Anything with SciPy's `ppf` and `cdf`: a frozen distribution, or a decision maker's item."""

    def ppf(self, q: Any, /) -> Any: ...

    def cdf(self, x: Any, /) -> Any: ...


Value = float | Uncertain

_NEW_NAMES = {"sf": "ccdf", "isf": "iccdf", "std": "standard_deviation", "var": "variance"}


@dataclass(frozen=True, eq=False)
class RandomVariable:
    """One of SciPy's newer distributions, such as `stats.Normal()`, with a frozen one's methods.

    As with those, only a discrete one has a `pmf`.
    """

    distribution: Any

    def ppf(self, q: Any, /) -> Any:
        return self.distribution.icdf(np.asarray(q, dtype=float))

    def cdf(self, x: Any, /) -> Any:
        return self.distribution.cdf(np.asarray(x, dtype=float))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "distribution":
            raise AttributeError(name)
        if name in ("pmf", "logpmf") and not np.all(self.distribution.pmf(self.ppf(0.5)) > 0):
            raise AttributeError(name)
        return getattr(self.distribution, _NEW_NAMES.get(name, name))


def as_uncertain(value: Any) -> Any:
    """SciPy's newer distributions as `Uncertain` values. Anything else is returned as it is.

    >>> from scipy import stats
    >>> float(as_uncertain(stats.Normal(mu=10, sigma=2)).ppf(0.5))
    10.0
    """
    is_newer = hasattr(value, "icdf") and not hasattr(value, "ppf")
    return RandomVariable(value) if is_newer and not isinstance(value, type) else value


@dataclass(frozen=True)
class LogNormal:
    """A value whose logarithm is normal, with the standard deviation `error`."""

    median: float
    error: float

    def ppf(self, q: Any, /) -> Any:
        return self.median * np.exp(self.error * ndtri(q))

    def cdf(self, x: Any, /) -> Any:
        with np.errstate(divide="ignore"):
            return ndtr(np.log(np.maximum(x, 0) / self.median) / self.error)


def lognormal(median: float, error: float) -> Value:
    """An estimate with the standard error of its logarithm; a plain number if that is 0."""
    return LogNormal(median, error) if error and median else median


def at_percentile(value: Value, percentile: ArrayLike) -> FloatArray:
    """The value at each percentile (0 to 1). A plain number is the same at all of them."""
    if isinstance(value, Uncertain):
        return np.asarray(value.ppf(percentile), dtype=float)
    return np.full(np.shape(percentile), float(value))


def at_scores(value: Value, scores: ArrayLike) -> FloatArray:
    """The value at the percentiles of standard normal scores. Far tails keep their digits."""
    scores = np.asarray(scores, dtype=float)
    with np.errstate(all="ignore"):
        values = at_percentile(value, np.minimum(ndtr(scores), _BELOW_ONE))
        if hasattr(value, "isf") and np.any(scores > UPPER_TAIL):
            values = np.where(scores > UPPER_TAIL, value.isf(ndtr(-scores)), values)
    return values


def normal_scores(distribution: Uncertain, values: ArrayLike) -> FloatArray:
    """The standard normal values at the same percentiles; infinite outside the support."""
    with np.errstate(all="ignore"):
        scores = ndtri(distribution.cdf(values))
        if hasattr(distribution, "sf") and np.any(scores > UPPER_TAIL):
            scores = np.where(scores > UPPER_TAIL, -ndtri(distribution.sf(values)), scores)
    return np.asarray(scores, dtype=float)


def check_kind(value: object, subject: str) -> None:
    """Refuse what is neither one number nor one distribution, without evaluating it."""
    value = as_uncertain(value)
    if isinstance(value, Real):
        return
    if getattr(value, "numargs", 0) or (isinstance(value, type) and hasattr(value, "cdf")):
        raise ModelError(
            f"{subject} is a family of distributions.",
            "Give it its parameters, as in lognorm(0.5, scale=10).",
        )
    if not (hasattr(value, "ppf") and hasattr(value, "cdf")):
        raise ModelError(
            f"{subject} is neither a number nor a distribution.",
            "Give a number, or an object with SciPy's ppf and cdf.",
        )
    parameters = [*getattr(value, "args", ()), *getattr(value, "kwds", {}).values()]
    is_array = hasattr(value, "dist") and any(np.size(parameter) > 1 for parameter in parameters)
    if is_array or (isinstance(value, RandomVariable) and np.size(value.support()[0]) > 1):
        raise ModelError(
            f"{subject} is an array of distributions.", "Give one number for each parameter."
        )
