"""The built-in growth laws. Each gives the damage at the end of a step from that at its start."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from markov.common.arrays import FloatArray


def paris(
    damage: ArrayLike,
    *,
    ln_c: ArrayLike,
    m: ArrayLike,
    stress: ArrayLike,
    cycles: ArrayLike,
    duration: float = 1.0,
    geometry: ArrayLike = 1.0,
    rate_factor: ArrayLike = 1.0,
    ln_c_slope: ArrayLike = 0.0,
    stress_shape: ArrayLike = np.inf,
) -> FloatArray:
    """Crack depth after `cycles * duration` stress cycles, by Paris' law (Straub 2009).

    Solves da/dn = rate_factor C (geometry S sqrt(pi a))^m exactly, with
    ln C = ln_c + ln_c_slope m. The stress range S is `stress`, or with a `stress_shape` it is
    Weibull with that shape and the scale `stress`. A negative stress or factor counts as zero.
    A crack that grows without bound comes back as infinity. All arguments broadcast.

    >>> round(float(paris(1.0, ln_c=-30, m=3, stress=60, cycles=1e6)), 3)
    1.123
    """
    depth, m = np.asarray(damage, dtype=float), np.asarray(m, dtype=float)
    with np.errstate(all="ignore"):
        intensity = np.maximum(np.multiply(geometry, stress), 0) * np.sqrt(np.pi)
        ln_rate = np.add(ln_c, m * ln_c_slope) + gammaln(1 + m / stress_shape)
        exposure = np.maximum(np.multiply(rate_factor, cycles), 0) * duration
        exponent = 1 - m / 2
        relative = exposure * np.exp(ln_rate) * intensity**m * depth**-exponent
        ln_growth = np.log1p(np.maximum(exponent * relative, -1)) / exponent
        grown = depth * np.exp(np.where(exponent == 0, relative, ln_growth))
    return np.where(depth > 0, grown, 0.0)


def de_waard_milliams(
    damage: ArrayLike,
    *,
    temperature: ArrayLike,
    pressure: ArrayLike,
    duration: float = 1.0,
    model_factor: ArrayLike = 1.0,
    co2_fraction: ArrayLike = 0.01,
) -> FloatArray:
    """Depth in mm after `duration` years of CO2 corrosion, by de Waard and Milliams' equation.

    The rate is model_factor 10^(5.8 - 1710 / T) f^0.67 mm a year, with the fugacity
    f = co2_fraction P 10^(P (0.0031 - 1.4 / T)), T in kelvin and P in bar. A negative pressure or
    factor counts as zero. All arguments broadcast.

    >>> round(float(de_waard_milliams(0.0, temperature=303, pressure=100)), 2)
    1.13
    """
    kelvin, bar = np.asarray(temperature, dtype=float), np.maximum(pressure, 0)
    with np.errstate(all="ignore"):
        fugacity = np.maximum(co2_fraction, 0) * bar * 10 ** (bar * (0.0031 - 1.4 / kelvin))
        rate = np.maximum(model_factor, 0) * 10 ** (5.8 - 1710 / kelvin) * fugacity**0.67
    return np.add(damage, np.where(kelvin > 0, rate, np.nan) * duration)
