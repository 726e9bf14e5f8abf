"""The classic Gaussian Markov processes, each as margins and time-copulas."""

from datetime import date
from functools import partial
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats
from scipy.linalg import solve_discrete_lyapunov
from scipy.special import exprel

from dbn.npbn.pair_copula import to_rank
from dbn.npbn.processes.banded import partial_correlations
from dbn.npbn.processes.markov_process import MarkovProcess, by_lag
from dbn.npbn.processes.time_margins import NO_SPREAD, checked_times
from markov.common.arrays import FloatArray
from markov.common.errors import ModelError
from markov.common.uncertain import Uncertain


def brownian(
    times: ArrayLike, drift: float = 0.0, volatility: float = 1.0, initial: float = 0.0
) -> MarkovProcess:
    """dX = drift dt + volatility dB, from `initial` at time 0.

    times: rising, from 0 on. The time-copulas are those of Kosgodagan (2017, eq. 6.20).

    >>> brownian([0, 1, 4]).condition({4: 2.0}).quantiles([0.5]).round(3)["50%"].tolist()
    [0.0, 0.5, 2.0]
    """
    _require_numbers(drift=drift, initial=initial)
    _require_positive(volatility=volatility)
    margins = partial(_brownian_margin, drift, volatility, initial)
    return MarkovProcess(times, margins, _brownian_ranks(times))


def geometric_brownian(
    times: ArrayLike, drift: float = 0.0, volatility: float = 1.0, initial: float = 1.0
) -> MarkovProcess:
    """dX = drift X dt + volatility X dB, from `initial` at time 0.

    times: rising, from 0 on. The margins are lognormal, and the time-copulas Brownian motion's.

    >>> round(float(geometric_brownian([0, 10], drift=0.1, volatility=0.2).margin(10).mean()), 3)
    2.718
    """
    _require_positive(volatility=volatility, initial=initial)
    _require_numbers(drift=drift)
    margins = partial(_geometric_margin, drift, volatility, initial)
    return MarkovProcess(times, margins, _brownian_ranks(times))


def ornstein_uhlenbeck(
    times: ArrayLike,
    reversion: float,
    mean: float = 0.0,
    volatility: float = 1.0,
    initial: float | None = None,
) -> MarkovProcess:
    """dX = reversion (mean - X) dt + volatility dB: from `initial` at time 0, or stationary.

    times: rising. reversion: the rate at which a departure from the `mean` fades.

    >>> round(ornstein_uhlenbeck([0, 2], reversion=0.5).time_copula(0, 2).correlation, 3)
    0.368
    """
    _require_positive(volatility=volatility, reversion=reversion)
    _require_numbers(mean=mean, initial=initial or 0)
    times = checked_times(times) if initial is None else _from_zero(times)
    decay = np.exp(-reversion * np.diff(times))
    if initial is None:
        return MarkovProcess(
            times, stats.norm(mean, volatility / np.sqrt(2 * reversion)), _first_order(decay)
        )
    sd = _reverting_sd(reversion, volatility, times)
    margins = partial(_reverting_margin, reversion, mean, volatility, initial)
    return MarkovProcess(times, margins, _first_order(decay * sd[:-1] / sd[1:]))


def autoregressive(
    times: ArrayLike, coefficients: ArrayLike, mean: float = 0.0, volatility: float = 1.0
) -> MarkovProcess:
    """The stationary AR(k), which takes one step from each time to the next.

    X[t] - mean = sum of coefficients[j - 1] (X[t - j] - mean), plus noise with sd `volatility`.

    >>> round(autoregressive(range(5), [0.5]).time_copula(0, 2).correlation, 3)
    0.25
    """
    _require_positive(volatility=volatility)
    _require_numbers(mean=mean)
    weights = np.atleast_1d(np.asarray(by_lag(coefficients), dtype=float))
    order = len(weights)
    companion = np.vstack([weights, np.eye(order - 1, order)]) if order else np.ones((1, 1))
    if not np.isfinite(weights).all() or np.abs(np.linalg.eigvals(companion)).max() > 1 - 1e-9:
        raise ModelError(
            f"The coefficients {weights.tolist()} give no stationary process.",
            "Make them smaller; for a random walk use Brownian motion.",
        )
    covariance = solve_discrete_lyapunov(companion, np.diag(np.eye(order)[0]))[0]
    correlations = np.append(covariance[1:], weights @ covariance[::-1]) / covariance[0]
    partials = partial_correlations(np.tile(correlations, (order + 1, 1)))[-1]
    margin = stats.norm(mean, volatility * np.sqrt(covariance[0]))
    return MarkovProcess(times, margin, to_rank(partials))


def _brownian_margin(drift: float, volatility: float, initial: float, t: FloatArray) -> Uncertain:
    return stats.norm(initial + drift * t, volatility * np.sqrt(t) + NO_SPREAD)


def _geometric_margin(drift: float, volatility: float, initial: float, t: FloatArray) -> Uncertain:
    median = initial * np.exp((drift - volatility**2 / 2) * t)
    return stats.lognorm(volatility * np.sqrt(t) + NO_SPREAD, 0, median)


def _reverting_margin(
    reversion: float, mean: float, volatility: float, initial: float, t: FloatArray
) -> Uncertain:
    centre = initial + (initial - mean) * np.expm1(-reversion * t)
    return stats.norm(centre, _reverting_sd(reversion, volatility, t))


def _reverting_sd(reversion: float, volatility: float, t: FloatArray) -> FloatArray:
    return volatility * np.sqrt(t * exprel(-2 * reversion * t)) + NO_SPREAD


def _brownian_ranks(times: ArrayLike) -> FloatArray:
    times = _from_zero(times)
    return _first_order(np.sqrt(times[:-1] / times[1:]))


def _first_order(correlations: FloatArray) -> FloatArray:
    return to_rank(np.r_[0, correlations])[:, None]


def _from_zero(times: ArrayLike) -> FloatArray:
    if isinstance(next(iter(pd.Series(times)), 0), date | pd.Period):
        what = "The times are dates, and this process starts at time 0."
        raise ModelError(what, "Give the years since its start, or use `Degradation`.")
    times = checked_times(times)
    if times[0] < 0:
        what = f"The time {times[0]:g} comes before the process starts."
        raise ModelError(what, "Count the times from its start, at 0.")
    return times


def _require_numbers(**parameters: float) -> None:
    for name, value in parameters.items():
        if not isinstance(value, Real):
            what = f"The {name} is not a number."
            raise ModelError(what, "For an uncertain one, use `Degradation` and `forecast`.")


def _require_positive(**parameters: float) -> None:
    _require_numbers(**parameters)
    for name, value in parameters.items():
        if not 0 < value < np.inf:
            raise ModelError(f"The {name} is {value:g}.", "Give a number above 0.")
