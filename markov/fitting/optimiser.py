"""One class's maximum-likelihood rates, their errors, and which of them the records cannot give."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from scipy.optimize import minimize

from markov.common.arrays import BoolArray, FloatArray
from markov.common.errors import ModelError
from markov.fitting.likelihood import (
    LEAST_CHANCE,
    Totals,
    chances,
    expected_totals,
    generator_of,
    tally,
)
from markov.fitting.pairs import Pairs
from markov.kernels.passage_times import NEVER, sojourns

# Rates are sought between these, in moves a median gap: in effect "never" and "at once".
_LOG_RATES = (-32.0, 12.0)
_LONGEST_GAP = 1e9
_GAP_DIGITS = 2
# The search stops when a round gains less log likelihood than this.
_GAIN = 1e-7
# A move gets an interval if it was made about three times, and the standard error of its log
# rate is below this, at which a 95% interval spans a factor of 50.
_FEWEST_MOVES, WIDEST_ERROR = 2.5, 1.0
# Past this standard error the likelihood is flat, and where the search stopped means nothing.
_FLAT_ERROR = 5.0
_NEGLIGIBLE = 1e-3
# A rate has no upper limit if a far higher one loses less log likelihood than this (95%).
_PLAUSIBLE_LOSS, _FAR_HIGHER = 1.92, 5.0


class Doubt(StrEnum):
    """Why a move has no interval."""

    NONE = ""
    FEW = "too few records"
    NEVER = "never seen"
    UNIDENTIFIED = "not identifiable"
    NO_RECORDS = "no records"


@dataclass(frozen=True)
class RateEstimate:
    """Each array is (moves,), in the row order of the allowed moves, but the two matrices."""

    generator: FloatArray  # (states, states) at the maximum, doubtful rates included
    covariance: FloatArray  # (moves, moves) of the log rates
    log_likelihood: float
    rate: FloatArray  # NaN where the records do not give it
    log_error: FloatArray  # standard error of the log rate; NaN where there is doubt
    moves: FloatArray
    exposure: FloatArray
    doubt: list[Doubt]


class _Surface:
    """The log likelihood over log rates, with the median gap as the unit of time."""

    def __init__(self, pairs: Pairs, allowed: BoolArray, unit: float | None = None) -> None:
        self.allowed = allowed
        self.origin = np.nonzero(allowed)[0]
        self.unit = unit or (float(np.median(pairs.gap)) if len(pairs.gap) else 1.0)
        self.tallies = tally(pairs.before, pairs.after, pairs.gap / self.unit, len(allowed))

    def totals(self, log_rates: FloatArray) -> Totals:
        """As `expected_totals`, with moves and exposure both (moves,)."""
        generator = generator_of(np.exp(log_rates), self.allowed)
        found = expected_totals(generator, self.tallies)
        return found._replace(moves=found.moves[self.allowed], exposure=found.exposure[self.origin])

    def slope(self, log_rates: FloatArray) -> tuple[float, FloatArray]:
        log_likelihood, moves, exposure, _ = self.totals(log_rates)
        return log_likelihood, moves - np.exp(log_rates) * exposure


def estimate_rates(pairs: Pairs, allowed: BoolArray) -> RateEstimate:
    """The rates that make these pairs likeliest. allowed: (states, states)."""
    surface = rough = _Surface(pairs, allowed)
    _refuse_mistimed(pairs[pairs.gap / _LONGEST_GAP > surface.unit])
    if len(surface.tallies) > 1:
        # Rounded gaps are few however many the records: they find the peak and its shape.
        rounded = surface.unit * np.exp(np.log(pairs.gap / surface.unit).round(_GAP_DIGITS))
        rough = _Surface(replace(pairs, gap=rounded), allowed, surface.unit)
    changes = np.count_nonzero(pairs.before != pairs.after)
    crude = (changes + 1) / (pairs.gap.sum() / surface.unit + 1)
    peaks = [_climb(rough, np.log(crude) + start) for start in _starts(allowed)]
    log_rates, _ = max(peaks, key=lambda peak: peak[1])
    log_likelihood, moves, exposure, complete = rough.totals(log_rates)
    covariance = _covariance(rough, log_rates)
    error = np.sqrt(covariance.diagonal())
    # Where moves are quicker than inspections, the curvature can hide a plateau beyond the peak.
    for move in np.flatnonzero((log_rates > 0) & (error < _FLAT_ERROR)).tolist():
        if _profile_far_above(rough, log_rates, moves, move) > log_likelihood - _PLAUSIBLE_LOSS:
            error[move] = np.inf
    if rough is not surface:
        log_rates, _ = _quasi_newton(surface, log_rates, moves, _limits(len(moves)))
        log_likelihood, moves, exposure, complete = surface.totals(log_rates)
    doubt = [_doubt(*move) for move in zip(moves, exposure, error, strict=True)]
    rate, kind = np.exp(log_rates) / surface.unit, np.array(doubt)
    generator = generator_of(rate, allowed)
    if not complete:
        chance = chances(pairs.before, pairs.after, pairs.gap, generator)
        _refuse_mistimed(pairs[chance <= max(chance.min(), LEAST_CHANCE)])
    return RateEstimate(
        generator=generator,
        covariance=covariance,
        log_likelihood=log_likelihood,
        rate=np.select(
            [np.isin(kind, [Doubt.NONE, Doubt.FEW]), kind == Doubt.NEVER], [rate, 0.0], np.nan
        ),
        log_error=np.where(kind == Doubt.NONE, error, np.nan),
        moves=moves,
        exposure=exposure * surface.unit,
        doubt=doubt,
    )


def mean_life(estimate: RateEstimate, allowed: BoolArray) -> tuple[float, float]:
    """The mean time from the best state to the worst, and the standard error of its logarithm.

    With N the inverse of -Q over the other states, the mean times are m = N 1, and the derivative
    of m[0] by the log rate of a move from i to j is N[0, i] Q[i, j] (m[j] - m[i]). Both are NaN if
    the worst state may never be reached, or if the way there has a move without a rate.
    """
    origin, target = np.nonzero(allowed)
    rates = np.zeros(allowed.shape)
    rates[allowed] = np.nan_to_num(estimate.rate)
    spent = sojourns(rates[None], np.arange(len(allowed)) == len(allowed) - 1)[0]
    left = spent.sum(axis=1)
    if left[0] > NEVER or spent[0, origin[np.isnan(estimate.rate)]].any():
        return np.nan, np.nan
    slope = spent[0, origin] * rates[allowed] * (left[target] - left[origin]) / left[0]
    error = np.sqrt(slope @ estimate.covariance @ slope)
    # A rough rate on the way may lend the life some of its spread, but not most.
    sure = np.where(np.isnan(estimate.log_error), 0, slope)
    return left[0], error if 2 * sure @ estimate.covariance @ sure > error**2 else np.nan


def _refuse_mistimed(pairs: Pairs) -> None:
    if len(pairs.gap):
        raise ModelError(
            f"This record comes {pairs.gap[0]:g} years after the asset's previous one, which no "
            "rates that fit the other records can explain.",
            "Check the times of both.",
            pairs.record,
        )


def _starts(allowed: BoolArray) -> list[FloatArray]:
    """Where to climb from, in log rates about a crude one.

    Where one state can be reached by two routes, the likelihood may have a peak for each.
    """
    origin, target = np.nonzero(allowed)
    skips = np.where(target == origin + 1, -1.0, 1.0)
    return [0 * skips] if (skips < 0).all() else [0 * skips, 2 * skips, -2 * skips, 0 * skips + 2]


def _climb(surface: _Surface, log_rates: FloatArray) -> tuple[FloatArray, float]:
    """Rounds of expectation-maximisation, safe from any start, then quasi-Newton, quick to end."""
    best = -np.inf
    while True:
        for _ in range(2):
            _, moves, exposure, _ = surface.totals(log_rates)
            rates = moves / np.maximum(exposure, np.finfo(float).tiny)
            log_rates = np.log(np.clip(rates, *np.exp(_LOG_RATES)))
        log_rates, reached = _quasi_newton(surface, log_rates, moves, _limits(len(moves)))
        if reached < best + _GAIN:
            return log_rates, reached
        best = reached


def _profile_far_above(
    surface: _Surface, log_rates: FloatArray, moves: FloatArray, move: int
) -> float:
    """The highest log likelihood with one rate held far above its estimate."""
    start, limits = log_rates.copy(), _limits(len(moves))
    start[move] = limits[move] = log_rates[move] + _FAR_HIGHER
    return _quasi_newton(surface, start, moves, limits)[1]


def _limits(moves: int) -> FloatArray:
    return np.tile(_LOG_RATES, (moves, 1))


def _quasi_newton(
    surface: _Surface, log_rates: FloatArray, moves: FloatArray, limits: FloatArray
) -> tuple[FloatArray, float]:
    # The curvature along a log rate is about its number of moves.
    scale = np.sqrt(moves + 1)

    def loss(scaled: FloatArray) -> tuple[float, FloatArray]:
        log_likelihood, gradient = surface.slope(scaled / scale)
        return -log_likelihood, -gradient / scale

    found = minimize(
        loss,
        log_rates * scale,
        jac=True,
        method="L-BFGS-B",
        bounds=scale[:, None] * limits,
        options={"ftol": 1e-14, "gtol": 1e-7 * scale.max(), "maxcor": 30},
    )
    return found.x / scale, -found.fun


def _covariance(surface: _Surface, log_rates: FloatArray, step: float = 1e-4) -> FloatArray:
    """From the observed information, by central differences of the exact gradient.

    A flat direction gives huge errors to the rates that move along it, and leaves the rest alone.
    """
    information = np.array(
        [
            (surface.slope(log_rates - nudge)[1] - surface.slope(log_rates + nudge)[1]) / (2 * step)
            for nudge in step * np.eye(len(log_rates))
        ]
    )
    curvature, directions = np.linalg.eigh((information + information.T) / 2)
    return directions / np.maximum(curvature, 1e-6) @ directions.T


def _doubt(moves: float, exposure: float, log_error: float) -> Doubt:
    if moves < _NEGLIGIBLE:
        return Doubt.NEVER if exposure > _NEGLIGIBLE else Doubt.NO_RECORDS
    if log_error > _FLAT_ERROR:
        return Doubt.UNIDENTIFIED
    if moves < _FEWEST_MOVES or log_error > WIDEST_ERROR:
        return Doubt.FEW
    return Doubt.NONE
