"""Named families of distributions, each given by its mean and standard deviation."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, special, stats

from markov.common.errors import ModelError
from markov.common.uncertain import Uncertain


def from_moments(family: str, mean: float, sd: float) -> Uncertain:
    """The frozen SciPy distribution of a family that has this mean and standard deviation."""
    if family in ("lognormal", "weibull", "gamma") and mean <= 0:
        raise ModelError(
            f"A {family} distribution cannot have the mean {mean:g}.",
            "Give the mean of the quantity itself, above 0, and not of its logarithm.",
        )
    return FAMILIES[family](mean, sd)


def _lognormal(mean: float, sd: float) -> Uncertain:
    log_variance = math.log1p(sd / mean * sd / mean)
    return stats.lognorm(math.sqrt(log_variance), scale=mean * math.exp(-log_variance / 2))


def _uniform(mean: float, sd: float) -> Uncertain:
    return stats.uniform(mean - math.sqrt(3) * sd, math.sqrt(12) * sd)


def _weibull(mean: float, sd: float) -> Uncertain:
    if not 1e-4 <= sd / mean <= 1e4:
        raise ModelError(
            f"The sd is {sd / mean:g} times the mean, too extreme for a Weibull distribution.",
            "Check both numbers, or choose another distribution.",
        )

    def excess(inverse_shape: float) -> float:
        spread = special.gammaln(1 + 2 * inverse_shape) - 2 * special.gammaln(1 + inverse_shape)
        return spread - math.log1p((sd / mean) ** 2)

    inverse_shape = optimize.brentq(excess, 1e-6, 50, xtol=1e-15)
    return stats.weibull_min(1 / inverse_shape, scale=mean / special.gamma(1 + inverse_shape))


def _gumbel(mean: float, sd: float) -> Uncertain:
    scale = sd * math.sqrt(6) / math.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def _beta(mean: float, sd: float) -> Uncertain:
    concentration = mean * (1 - mean) / sd / sd - 1
    if concentration <= 0:
        raise ModelError(
            f"No beta distribution has the mean {mean:g} and the sd {sd:g}.",
            "Give a mean between 0 and 1, and an sd below the root of mean * (1 - mean).",
        )
    return stats.beta(mean * concentration, (1 - mean) * concentration)


FAMILIES: dict[str, Callable[[float, float], Uncertain]] = {
    "normal": stats.norm,
    "lognormal": _lognormal,
    "uniform": _uniform,
    "exponential": lambda mean, sd: stats.expon(mean - sd, sd),
    "weibull": _weibull,
    "gamma": lambda mean, sd: stats.gamma(mean / sd * mean / sd, scale=sd / mean * sd),
    "gumbel": _gumbel,
    "beta": _beta,
}
