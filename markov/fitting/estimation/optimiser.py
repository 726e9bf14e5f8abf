"""Finding the peak of a likelihood without starting values, and the errors that go with it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from markov.common.arrays import BoolArray, FloatArray, IntArray
from markov.fitting.estimation.likelihood import Likelihood, Totals
from markov.hazard_terms import RATES

_LONGEST_STEP, _MOST_STEPS, _MOST_TRIES = 4.0, 500, 10
# A search that gains less than this in so many steps is creeping along a ridge.
_STALL, _PATIENCE = 1e-6, 8
_NUDGE = 2e-7
# Two peaks are never this close in every logarithm.
_NEAR = 0.7
_FALLEN, _MOST_REVIVED = 1e-3, 6


class Point(NamedTuple):
    """The log likelihood plus the log prior, and its slope, at some logarithms (P,)."""

    logs: FloatArray
    height: float
    slope: FloatArray
    totals: Totals


@dataclass(frozen=True)
class Surface:
    """A likelihood times normal priors, over the `free` parameters. precision: (P,), 0 for none."""

    likelihood: Likelihood
    free: BoolArray
    precision: FloatArray

    def at(self, logs: FloatArray, information: bool = False) -> Point:
        totals = self.likelihood(logs, information)
        away = logs - self.likelihood.parameters.prior_mean
        pull = self.precision * self.free * away
        return Point(logs, totals.log_likelihood - pull @ away / 2, totals.gradient - pull, totals)

    def complete_information(self, point: Point) -> FloatArray:
        """(F, F) had every move been seen, and one more. It bounds the curvature from above."""
        information = point.totals.information + np.diag(self.precision + 1)
        return information[np.ix_(self.free, self.free)]

    def holding(self, parameter: int) -> "Surface":
        return replace(self, free=self.free & (np.arange(len(self.free)) != parameter))


def climb(surface: Surface, logs: FloatArray, gain: float, known: Point | None = None) -> Point:
    """Rounds of expectation-maximisation, safe from any start, and then quasi-Newton steps.

    The search ends where it expects to gain less height than `gain`, or near a `known` peak.
    """
    limits = surface.likelihood.parameters.limits.T
    for _ in range(3):
        point = surface.at(logs)
        if known and _leads_to(point, known):
            return known
        rates, made, due = _moves_of_rates(surface, point)
        prior, logs = surface.precision[rates], logs.copy()
        logs[rates] += np.log(np.maximum(made + prior, 1e-200) / np.maximum(due + prior, 1e-100))
        logs[rates] = logs.clip(*limits)[rates]
    point = surface.at(logs, information=True)
    # The first guess at the curvature is what it would be had every move been seen.
    return ascend(surface, point, inverse(surface.complete_information(point)), gain, known)


def revive(surface: Surface, point: Point, gain: float) -> Point:
    """Climb again with each rate that has fallen to nearly 0, raised to its rivals' sum.

    Such a rate has no slope in its logarithm even if it should rise, and may hide a higher peak.
    """
    parameters = surface.likelihood.parameters
    rates, made, _ = _moves_of_rates(surface, point)
    origin = parameters.chain.origin[rates]
    rivals = np.bincount(origin, made)[origin]
    fallen = np.flatnonzero((made > 0) & (made < _FALLEN * rivals) & (rivals > 1))
    highest = point
    for at in fallen[np.argsort(-made[fallen])][:_MOST_REVIVED]:
        logs = point.logs.copy()
        logs[rates[at]] += np.log(rivals[at]) - np.log(made[at])
        other = climb(surface, logs.clip(*parameters.limits.T), gain, point)
        highest = other if other.height > highest.height + _STALL else highest
    return highest


def ascend(
    surface: Surface, point: Point, metric: FloatArray, gain: float, known: Point | None = None
) -> Point:
    """BFGS within the limits, from a guess (F, F) at the inverse curvature.

    SciPy's has no limits, and its L-BFGS-B takes no such guess, which saves most of the steps.
    """
    free, (lowest, highest) = surface.free, surface.likelihood.parameters.limits[surface.free].T
    heights = [-np.inf] * _PATIENCE
    for _ in range(_MOST_STEPS):
        if known and _leads_to(point, known):
            return known
        heights.append(point.height)
        logs, slope = point.logs[free], point.slope[free]
        inside = ~(((logs <= lowest) & (slope < 0)) | ((logs >= highest) & (slope > 0)))
        direction = inside * (metric @ (inside * slope))
        stalled = point.height - heights[-1 - _PATIENCE] < max(gain, _STALL)
        if stalled or slope @ direction < 2 * gain:
            break
        higher = _along(surface, point, direction)
        if higher is point:
            break
        step, turn = higher.logs[free] - logs, slope - higher.slope[free]
        if (bend := step @ turn) > 1e-10 * abs(step @ slope):
            carried = np.eye(len(step)) - np.outer(step, turn) / bend
            metric = carried @ metric @ carried.T + np.outer(step, step) / bend
        point = higher
    return point


def curvature(surface: Surface, point: Point) -> FloatArray:
    """(F, P) the observed information, by differences of the exact gradient."""
    nudges = _NUDGE * np.eye(len(point.logs))[surface.free]
    slopes = [surface.at(point.logs + nudge).slope for nudge in nudges]
    return (point.slope - np.reshape(slopes, nudges.shape)) / _NUDGE


def inverse(information: FloatArray, least: float = 1e-6) -> FloatArray:
    """A flat direction gives huge errors to the parameters that move along it, and no others."""
    curvatures, directions = np.linalg.eigh((information + information.T) / 2)
    return directions / np.maximum(curvatures, least) @ directions.T


def _leads_to(point: Point, peak: Point) -> bool:
    return bool(point.height < peak.height and abs(point.logs - peak.logs).max() < _NEAR)


def _moves_of_rates(surface: Surface, point: Point) -> tuple[IntArray, FloatArray, FloatArray]:
    """The free rates, how often their moves were made, and how often they were due."""
    parameters = surface.likelihood.parameters
    rates = np.flatnonzero(np.isin(parameters.kinds, RATES) & surface.free)
    made = np.einsum("tij,ij->t", parameters.chain.acts[rates], point.totals.moves)
    return rates, made, np.maximum(made - point.totals.gradient[rates], 0)


def _along(surface: Surface, point: Point, direction: FloatArray) -> Point:
    """A higher point at which the slope has eased (the weak Wolfe conditions), or else `point`."""
    way = np.zeros(len(point.logs))
    way[surface.free] = direction
    limits, longest = surface.likelihood.parameters.limits.T, _LONGEST_STEP / float(abs(way).max())
    noise = 1e-14 * abs(point.height)
    short, length, long, best = 0.0, min(1.0, longest), np.inf, point
    for _ in range(_MOST_TRIES):
        tried = surface.at(
            np.where(way != 0, (point.logs + length * way).clip(*limits), point.logs)
        )
        step = tried.logs - point.logs
        if not tried.height >= point.height + 1e-4 * max(float(point.slope @ step), 0) - noise:
            long = length
        elif tried.slope @ step > 0.9 * point.slope @ step and length < longest:
            short, best = length, tried
        else:
            return tried
        length = min(4 * length, longest) if long == np.inf else short + (long - short) / 3
    return best
