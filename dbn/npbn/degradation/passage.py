"""The chance of having reached a threshold. A `distance` is how far below it the process is."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx, ndtr

from markov.common.arrays import FloatArray

_TINY = 1e-100


def reached_within(
    time: ArrayLike, distance: FloatArray, drift: FloatArray, volatility: FloatArray
) -> FloatArray:
    """By Brownian motion: the inverse Gaussian distribution function, for a drift of any sign."""
    spread = np.maximum(volatility * np.sqrt(time), _TINY)
    ahead, travelled = np.maximum(distance, 0), drift * np.asarray(time)
    short, mirrored = (ahead * (1 - 1e-13) - travelled) / spread, (ahead + travelled) / spread
    # The paths that touched and came back: exp(2 drift distance / volatility^2) ndtr(-mirrored).
    returned = np.exp(-(short**2) / 2) * erfcx(np.abs(mirrored) / np.sqrt(2)) / 2
    ever = np.exp(np.minimum(2 * drift * ahead / np.maximum(volatility, _TINY) ** 2, 0))
    chance = ndtr(-short) + np.where(mirrored < 0, ever - returned, returned)
    return np.where(distance > 0, np.clip(chance, 0, 1), 1)


def missed_so_far(distances: FloatArray, variances: FloatArray) -> FloatArray:
    """(points, paths) the chance of no touch up to each point, with Brownian bridges between.

    distances: (points, paths). variances: (points - 1, paths) of each step.
    """
    ahead = np.maximum(distances, 0)
    missed = -np.expm1(-2 * ahead[:-1] * ahead[1:] / np.maximum(variances, _TINY**2))
    return np.cumprod(np.concatenate([ahead[:1] > 0, missed]), axis=0)


def brownian_passage(
    years: FloatArray,
    knots: FloatArray,
    distances: FloatArray,
    drift: FloatArray,
    volatility: FloatArray,
) -> FloatArray:
    """(years, paths) for Brownian motion that is known at the knots; distances: (knots, paths).

    Between two knots it is a bridge. A change of clock, u to u T / (T - u), makes that Brownian
    motion again, with the drift that the distance at the far end implies.
    """
    lengths = np.diff(knots)[:, None]
    distances = distances + 0 * volatility
    missed = missed_so_far(distances, volatility**2 * lengths)
    since = np.searchsorted(knots, years, side="right") - 1
    elapsed = years - knots[since]
    clock = elapsed / (1 - elapsed / np.append(lengths, np.inf)[since])
    pulls = np.array(np.broadcast_arrays(*(-distances[1:] / np.maximum(lengths, _TINY)), drift))
    reached = reached_within(clock[:, None], distances[since], pulls[since], volatility)
    return reached + (1 - reached) * (1 - missed[since])
