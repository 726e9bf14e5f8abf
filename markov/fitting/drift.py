"""How far future rates may stray from the fitted ones, judged by how they varied between years.

Sampling errors shrink as records grow, but inspectors, budgets and weather go on changing. So
wear and repair each get a lognormal factor, with a median of 1, that is common to a whole class.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, entr

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.fitting.estimation.estimate import Estimate
from markov.fitting.estimation.spans import NO_JUMP
from markov.fitting.inputs.alike import distinct, sums
from markov.hazard_terms import RATES, Term
from markov.kernels.exponential import exponential

# Rates count as steady unless they vary more than chance would in this share of steady stocks.
_SIGNIFICANCE = 0.01
# A year and state are compared if the number of their moves has at least this variance.
_LEAST_VARIANCE = 2.0
_YEARS_AHEAD, _LARGEST_ERROR = 5, 0.4
# Where a stock turns over quickly, such errors would spread its worst count far more than
# back-tests bear out. They are cut, to a third at most, until the log of that count has this error.
_COUNT_ERROR, _DEEPEST_CUT = 0.25, 1 / 3
_NUDGE = 1e-4


class Drift(NamedTuple):
    """Of wear or of repair in one class.

    spread: the standard deviation of the log rates between years, beyond chance.
    p_value: of steady rates. years: how many were compared.
    error: the standard deviation of the log factor on future rates; 0 if they count as steady.
    """

    kind: str
    years: int
    spread: float
    p_value: float
    error: float


def drifts(estimate: Estimate) -> list[Drift]:
    """Of wear, and of repair if there is any.

    If either varies, neither is taken as steady: a year's rare repairs seldom prove their drift.
    """
    steps = estimate.rough_managed.steps
    if estimate.rough_managed is estimate.rough:
        histories, chances = estimate.histories, estimate.chances
    else:
        histories, chances = estimate.whole, estimate.rough_managed.beliefs(estimate.logs)[0]
    timely = steps.jump == NO_JUMP
    row, chances = steps.row[timely], chances[timely]
    before, after = histories.state[row - 1], histories.state[row]
    year = np.floor(histories.year[row] - histories.gap[row] / 2)
    # Rates that change between periods are compared within each.
    stratum = distinct(before, np.searchsorted(estimate.parameters.options.periods, year, "right"))[
        0
    ]
    grades, measured = np.arange(chances.shape[1]) - before[:, None], []
    for kind, side in zip(RATES, (1, -1), strict=True):
        if kind in estimate.parameters.kinds:
            chance = (chances * (side * grades > 0)).sum(axis=1).clip(0, 1)
            moved = side * (after - before) > 0
            measured.append(
                (kind, *_between_years(stratum, year, moved, chance, histories.weight[row]))
            )
    if not any(p_value < _SIGNIFICANCE / len(measured) for *_, p_value in measured):
        return [Drift(*row, 0.0) for row in measured]
    errors = np.array([_error(years, spread) for _, years, spread, _ in measured])
    count_error = np.linalg.norm(errors * _elasticities(estimate)[: len(errors)])
    errors *= max(_COUNT_ERROR / max(float(count_error), _COUNT_ERROR), _DEEPEST_CUT)
    return [Drift(*row, error) for row, error in zip(measured, errors.tolist(), strict=True)]


def drift_terms(estimate: Estimate, measured: list[Drift]) -> list[Term]:
    """A factor on all the moves of each kind that drifts."""
    terms = estimate.parameters.terms
    return [
        Term("drift", tuple(term.moves[0] for term in terms if term.kind == kind), 1.0, error)
        for kind, *_, error in measured
        if error
    ]


def _between_years(
    stratum: IntArray, year: FloatArray, moved: BoolArray, chance: FloatArray, weight: FloatArray
) -> tuple[int, float, float]:
    """The years, spread and p-value, by the moments of DerSimonian and Laird (1986).

    In each stratum and year, the surplus of moves over its slope by the log rate estimates how far
    that rate was off. The arguments have a row a pair of records.
    """
    cell, example = distinct(stratum, year)
    parts = moved - chance, entr(1 - chance), chance * (1 - chance)
    surplus, slope, variance = (sums(cell, weight * part) for part in parts)
    kept = variance >= _LEAST_VARIANCE
    example, off, precision = (
        example[kept],
        surplus[kept] / slope[kept],
        slope[kept] ** 2 / variance[kept],
    )
    stratum = np.unique(stratum[example], return_inverse=True)[1]
    total, years = sums(stratum, precision), len(np.unique(year[example]))
    if not (freedom := len(stratum) - len(total)):
        return years, np.nan, np.nan
    chi_square = precision @ (off - (sums(stratum, precision * off) / total)[stratum]) ** 2
    scale = (total - sums(stratum, precision**2) / total).sum()
    spread = np.sqrt(max(chi_square - freedom, 0) / scale)
    return years, float(spread), float(chdtrc(freedom, chi_square))


def _error(years: int, spread: float) -> float:
    """The error of the next years' mean log rate, if the log rate is a random walk.

    Over T years a walk has the variance s^2 T / 6 about its mean, and its mean over the next h
    years differs from that with the variance s^2 (T + h) / 3.
    """
    walk = spread * np.sqrt(2 * (1 + _YEARS_AHEAD / max(years, 1)))
    return min(float(np.nan_to_num(walk)), _LARGEST_ERROR)


def _elasticities(estimate: Estimate) -> FloatArray:
    """(2,) of the number in the worst state some years on, by the wear and by the repairs.

    The assets are taken as typical, and start from their last ratings.
    """
    parameters, histories, chain = estimate.parameters, estimate.whole, estimate.parameters.chain
    last = np.roll(histories.opens, -1)
    stock = sums(histories.state[last], histories.weight[last], len(chain.first))
    nudges = _NUDGE * np.array([parameters.kinds == kind for kind in ("", *RATES)])
    values = parameters.values(estimate.logs + nudges, repairs=True)
    rates = chain.rates(values, parameters.design(np.eye(1, parameters.columns.shape[1])))[:, 0]
    later = (
        stock @ parameters.starts(estimate.logs)[: len(stock)] @ exponential(rates * _YEARS_AHEAD)
    )
    worst = np.log(later[:, chain.first[-1] :].sum(axis=1) + 1)
    return (worst[1:] - worst[0]) / _NUDGE
