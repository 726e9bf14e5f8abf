"""The log of the chance that each calibration test's statistic is exceeded.

Logarithms keep poor experts in order where the chance itself would underflow. `size` is the
number of seed items, 2 or more. What is slow to compute is tabulated once for each size.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import chdtrc, dawsn, fresnel, gammaln, logsumexp, xlogy

from elicit.arrays import FloatArray

FOURIER_TERMS = 2**14
# Csörgő and Faraway's expansion soon turns negative below this chance.
LEAST_EXPANDED = 5e-5


def chi_square(statistic: FloatArray, freedom: int) -> FloatArray:
    """SciPy's tail, continued by its asymptotic series where it would underflow."""
    tail = chdtrc(freedom, statistic)
    far = tail < 1e-290
    result = np.log(np.where(far, 1, tail))
    shape, half = freedom / 2, statistic[far] / 2
    series = np.cumprod((shape - np.arange(1, 7)) / half[:, None], axis=-1).sum(axis=-1)
    result[far] = (shape - 1) * np.log(half) - half - gammaln(shape) + np.log1p(series)
    return result


def sum_of_squares(statistic: FloatArray, size: int) -> FloatArray:
    """For a sum of `size` squared uniform numbers."""
    return np.interp(np.log(size - statistic), *_sum_of_squares_table(size))


def kolmogorov_smirnov(statistic: FloatArray, size: int) -> FloatArray:
    """For the largest gap between a sample's distribution function and the true one."""
    gaps, log_tails = _kolmogorov_table(size)
    result = np.interp(statistic, gaps, log_tails)
    # A gap this wide all but never occurs on both sides, so the tail is twice the one-sided one.
    far = statistic > gaps[-1]
    result[far] = np.log(2) + _one_sided_gap(statistic[far], size)
    return result


def cramer_von_mises(statistic: FloatArray, size: int) -> FloatArray:
    """Csörgő and Faraway's (1996) expansion, which SciPy uses too.

    Below `LEAST_EXPANDED` it is joined to the exact limit at the statistic's greatest value.
    That keeps the order of the scores, but gives only their magnitude.
    """
    points, log_tails = _cramer_von_mises_table(size)
    result = np.interp(statistic, points, log_tails)
    far = statistic > points[-1]
    room, last_room = np.maximum(size / 3 - statistic[far], 1e-300), size / 3 - points[-1]
    limit = np.log(2) - np.log(size - np.arange(size) ** 2 / size).sum()
    last = log_tails[-1] - size * np.log(last_room)
    result[far] = size * np.log(room) + limit + (last - limit) * room / last_room
    return result


def anderson_darling(statistic: FloatArray, size: int) -> FloatArray:
    """Marsaglia and Marsaglia's (2004) approximation, and past 4 Grace and Wood's (2012)."""
    near = np.log1p(-_anderson_darling_cdf(np.minimum(statistic, 4), size))
    first, second = size**-0.9379, size**-0.96
    slope = 0.23945 * first - 0.1201 * second - 1.0002816
    start = -1.437 * first + 1.441 * second - 0.0633101
    far = start + slope * statistic - 0.48897 * np.log(statistic)
    return np.where(statistic > 4, np.minimum(near, far), near)


def _fourier_tail(
    characteristic: Callable[[FloatArray], Any], mean: float, end: float
) -> tuple[FloatArray, FloatArray]:
    """Points from 0 to `end`, and the tail there of a variable that stays within them."""
    orders = np.arange(1, FOURIER_TERMS + 1)
    terms = np.append(0, characteristic(2 * np.pi * orders / end) / orders)
    count = 2 * FOURIER_TERMS
    points = np.arange(count) * end / count
    return points, 0.5 + (mean - points) / end + np.fft.fft(terms, count).imag / np.pi


@lru_cache(maxsize=128)
def _sum_of_squares_table(size: int) -> tuple[FloatArray, FloatArray]:
    """The log of the room left below the greatest sum, rising, and the log tail there."""

    def characteristic(frequency: FloatArray) -> Any:
        reach = np.sqrt(2 * frequency / np.pi)
        sine, cosine = fresnel(reach)
        return ((cosine + 1j * sine) / reach) ** size

    points, tail = _fourier_tail(characteristic, size / 3, size)
    # Beyond this the series is mostly rounding and truncation, and the saddle point takes over.
    end = np.argmax(tail < (1e-9 if size > 4 else 1e-5))
    rooms, log_tails = np.log(size - points[end::-1]), np.log(tail[end::-1])
    far_rooms, far_tails = _saddle_point(size)
    far_tails += log_tails[0] - np.interp(rooms[0], far_rooms, far_tails)
    far = far_rooms < rooms[0]
    return np.append(far_rooms[far], rooms), np.append(far_tails[far], log_tails)


def _saddle_point(size: int) -> tuple[FloatArray, FloatArray]:
    """As `_sum_of_squares_table`, up to a constant, by tilting the distribution to its end."""
    tilt = np.geomspace(1e6, 0.01, 2000)
    transform = dawsn(np.sqrt(tilt)) / np.sqrt(tilt)
    room = 1 - (1 / transform - 1) / (2 * tilt)
    variance = -np.gradient(room, tilt, edge_order=2)
    log_tail = size * (np.log(transform) + tilt * room) - np.log(tilt * np.sqrt(variance))
    return np.log(size * room), log_tail


@lru_cache(maxsize=128)
def _kolmogorov_table(size: int) -> tuple[FloatArray, FloatArray]:
    """Gaps, and the exact log tail there by Durbin's matrix (Marsaglia, Tsang and Wang 2003)."""
    steps = int(np.ceil(min(size / 2, np.sqrt(3 * size))))
    # The tail has a corner at every half step, so those are among the points.
    short = np.linspace(1, 0, 2 * (512 // steps + 1) + 1)[1:]
    gaps, within = [], []
    for whole in range(1, steps + 1):
        order = np.arange(2 * whole - 1)
        moves = order[:, None] - order + 1
        matrix = np.tile((moves >= 0).astype(float), (len(short), 1, 1))
        powers = short[:, None] ** (order + 1)
        matrix[:, :, 0] -= powers
        matrix[:, -1] -= powers[:, ::-1]
        matrix[:, -1, 0] += np.maximum(2 * short - 1, 0) ** len(order)
        matrix *= np.exp((gammaln(size + 1) / size - np.log(size)) - gammaln(moves.clip(0) + 1))
        gaps.append((whole - short) / size)
        within.append(np.linalg.matrix_power(matrix, size)[:, whole - 1, whole - 1])
    points, tail = np.concatenate(gaps), 1 - np.concatenate(within)
    return points[points <= 0.5], np.log(tail[points <= 0.5])


def _one_sided_gap(gap: FloatArray, size: int) -> FloatArray:
    """Birnbaum and Tingey's (1951) sum."""
    below = np.arange(size)
    ways = gammaln(size + 1) - gammaln(below + 1) - gammaln(size - below + 1)
    reach = gap[:, None] + below / size
    terms = ways + (below - 1) * np.log(reach) + xlogy(size - below, (1 - reach).clip(0))
    return np.asarray(np.log(gap) + logsumexp(terms, axis=-1))


@lru_cache(maxsize=128)
def _cramer_von_mises_table(size: int) -> tuple[FloatArray, FloatArray]:
    def characteristic(frequency: FloatArray) -> Any:
        root = np.sqrt(-2j * frequency)
        decay = np.exp(-2 * root)
        limit = np.sqrt(2 * root) * np.exp(-root / 2) / np.sqrt(1 - decay)
        cotangent = root * (1 + decay) / (1 - decay)
        correction = 24 - 2 * root**2 - 8 * limit**2 - 9 * limit**4 - 7 * cotangent
        return limit * (1 + correction / (288 * size))

    points, tail = _fourier_tail(characteristic, 1 / 6, 8)
    end = np.argmax((tail < LEAST_EXPANDED) | (points >= size / 3))
    return points[:end], np.log(np.minimum.accumulate(tail[:end].clip(max=1)))


def _anderson_darling_cdf(statistic: FloatArray, size: int) -> FloatArray:
    """The limit for large samples, and its correction for this size in three pieces."""
    low = polyval(statistic, [2.00012, 0.247105, -0.0649821, 0.0347962, -0.011672, 0.00168691])
    high = polyval(statistic, [1.0776, -2.30695, 0.43424, -0.082433, 0.008056, -0.0003146])
    low *= np.exp(-1.2337141 / statistic) / np.sqrt(statistic)
    limit = np.where(statistic < 2, low, np.exp(-np.exp(high)))
    knee = 0.01265 + 0.1757 / size
    share = limit / knee
    first = np.sqrt(share) * (1 - share) * (49 * share - 102)
    first *= 0.0037 / size**2 + 0.00078 / size + 0.00006
    share = (limit - knee) / (0.8 - knee)
    second = polyval(share, [-0.00022633, 6.54034, -14.6538, 14.458, -8.259, 1.91864])
    second *= 0.04213 + 0.01365 / size
    third = polyval(limit, [-130.2137, 745.2337, -1705.091, 1950.646, -1116.360, 255.7844])
    return np.asarray(
        limit + np.select([limit < knee, limit <= 0.8], [first, second], third) / size
    )
