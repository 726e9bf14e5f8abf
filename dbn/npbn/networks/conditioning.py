"""Conditioning normal scores: on values in closed form, on intervals by weighted points."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri, ndtri_exp, softmax

from dbn.npbn.margins import SCORE_LIMIT, is_tied, observed_score, scores_between, usual_range
from dbn.npbn.networks.arcs import DETERMINED
from markov.common.arrays import FloatArray
from markov.common.errors import ModelError, ModelWarning
from markov.common.qmc import uniforms
from markov.common.uncertain import Uncertain, Value, at_scores

Evidence = float | tuple[float | None, float | None]

POINTS, TAIL_POINTS = 2**16, 2**12
AGREEMENT = 1e-4  # Scores that must be equal may differ this much, for the sake of typed values.
SURPRISE = 5.0
FEWEST_POINTS, FEW_POINTS = 30, 1000


@dataclass(frozen=True)
class Finding:
    """Evidence on one variable as bounds on its normal score; they are equal for a value."""

    name: str
    row: int
    position: int
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Scores:
    """Normal scores given evidence: centre + loadings @ points + factor @ standard normals.

    centre: (variables,); factor: (variables, sources).
    loadings: (variables, intervals); points: (intervals, points) with `weights`, which is one
    point of no dimensions where there are no intervals.
    normals: (points,) standard normal values, spread evenly against the points.
    """

    centre: FloatArray
    factor: FloatArray
    loadings: FloatArray
    points: FloatArray
    weights: FloatArray
    normals: FloatArray
    probability: float
    intervals: Sequence[Finding] = ()

    def log_chance(self, row: int, lower: float, upper: float) -> float:
        """Of one score lying between bounds, given the evidence. It keeps its digits in a tail."""
        rows = [*(finding.row for finding in self.intervals), row]
        centre, factor = self.centre[rows], np.hstack([self.loadings[rows], self.factor[rows]])
        intervals = [replace(finding, row=at) for at, finding in enumerate(self.intervals)]
        asked, spreads = (
            Finding("", len(intervals), 0, lower, upper),
            np.linalg.norm(factor, axis=1),
        )
        for at, twin in enumerate(intervals):
            # Few points would meet two intervals on one score, so take what they share.
            if abs(factor[at] @ factor[-1]) > (1 - 1e-12) * spreads[at] * spreads[-1] > 0:
                slope = factor[at] @ factor[-1] / spreads[at] ** 2
                ends = centre[-1] + slope * (np.array([twin.lower, twin.upper]) - centre[at])
                lower, upper = max(asked.lower, ends.min()), min(asked.upper, ends.max())
                asked = replace(asked, lower=lower, upper=upper)
                intervals[at] = replace(twin, lower=-np.inf, upper=np.inf)
        if not asked.lower < asked.upper:
            return -np.inf
        *_, log_weights = _draw_inside(centre, factor, [*intervals, asked], self._tail_uniforms)
        return min(float(logsumexp(log_weights) - np.log(TAIL_POINTS * self.probability)), 0)

    @cached_property
    def _tail_uniforms(self) -> FloatArray:
        return uniforms(TAIL_POINTS, len(self.intervals) + 1, 0).T


def bounds(name: str, evidence: Any) -> tuple[float, float]:
    """The ends of an interval, infinite where it is open; a value is both ends."""
    remedy = "Give a number, or a lower bound below an upper bound."
    try:
        low, high = evidence if np.ndim(evidence) else (evidence, evidence)
        low, high = -np.inf if low is None else float(low), np.inf if high is None else float(high)
    except (TypeError, ValueError):
        raise ModelError(f"The evidence on {name} is no value or interval.", remedy) from None
    if not low <= high:
        raise ModelError(f"The evidence on {name} runs from {low:g} to {high:g}.", remedy)
    return low, high


def score_bounds(name: str, margin: Value, evidence: Evidence) -> tuple[float, float]:
    """Evidence as bounds on a normal score, or a ModelError if the margin rules it out."""
    low, high = bounds(name, evidence)
    if not isinstance(margin, Uncertain):
        if not low <= margin <= high:
            raise ModelError(f"{name} is the constant {margin:g}.", "Remove this evidence.")
        return -np.inf, np.inf
    if low == high and not is_tied(margin, low):
        return (observed_score(name, margin, low),) * 2
    lower, upper = scores_between(margin, low, high)
    if lower > SCORE_LIMIT or upper < -SCORE_LIMIT or lower == upper:
        raise ModelError(
            f"No value of {name} lies between {low:g} and {high:g}: {usual_range(margin)}.",
            f"Check the interval and its unit, or widen the distribution of {name}.",
        )
    return float(lower), float(upper)


def condition_scores(
    factor: FloatArray,
    margins: Mapping[str, Value],
    findings: list[Finding],
    rng: np.random.Generator,
) -> Scores:
    values = [finding for finding in findings if finding.lower == finding.upper]
    intervals = [
        finding
        for finding in findings
        if finding.lower < finding.upper and np.isfinite([finding.lower, finding.upper]).any()
    ]
    centre, remaining = _given_values(factor, margins, values)
    if not intervals:
        nothing = np.zeros((len(centre), 0)), np.zeros((0, 1)), np.ones(1), np.zeros(1)
        return Scores(centre, remaining, *nothing, probability=1.0)
    uniform = uniforms(POINTS, len(intervals) + 1, rng).T
    remaining, loadings, points, log_weights = _draw_inside(centre, remaining, intervals, uniform)
    probability = float(np.exp(logsumexp(log_weights)) / POINTS)
    weights = _usable_weights(log_weights, probability, intervals, values)
    normals = ndtri(uniform[-1])
    return Scores(centre, remaining, loadings, points, weights, normals, probability, intervals)


def _split(factor: FloatArray, row: int) -> tuple[FloatArray, FloatArray]:
    """Each score's loading on what is still unknown of one score, and the factor without it."""
    spread = np.linalg.norm(factor[row])
    if spread <= DETERMINED:
        return np.zeros(len(factor)), factor
    direction = factor[row] / spread
    loading = factor @ direction
    return loading, factor - np.outer(loading, direction)


def _given_values(
    prior: FloatArray, margins: Mapping[str, Value], findings: list[Finding]
) -> tuple[FloatArray, FloatArray]:
    centre, factor = np.zeros(len(prior)), prior
    for count, finding in enumerate(findings):
        loading, factor = _split(factor, finding.row)
        gap, spread = finding.lower - centre[finding.row], loading[finding.row]
        if spread:
            centre = centre + loading * gap / spread
            _warn_if_surprising(finding.name, gap / spread)
        elif abs(gap) > AGREEMENT:
            implied = float(at_scores(margins[finding.name], centre[finding.row]))
            raise _clash(prior, findings[:count], finding, implied)
    return centre, factor


def _warn_if_surprising(name: str, deviations: float) -> None:
    if abs(deviations) > SURPRISE:
        warnings.warn(
            f"The evidence on {name} lies {abs(deviations):.1f} standard deviations from what the "
            "network expects, so the results rest on its far tails. Check the value and its unit.",
            ModelWarning,
            stacklevel=2,
        )


def _clash(factor: FloatArray, earlier: list[Finding], last: Finding, implied: float) -> ModelError:
    shares = np.linalg.lstsq(factor[[finding.row for finding in earlier]].T, factor[last.row])[0]
    causes = [finding for finding, share in zip(earlier, shares, strict=True) if abs(share) > 1e-6]
    return ModelError(
        f"The evidence on {last.name} clashes with that on {_listed(causes)}: through a rank "
        f"correlation of 1 or -1, {last.name} can only be {implied:.8g}.",
        "Remove one piece of evidence, or weaken that correlation.",
        [finding.position for finding in (last, *causes)],
    )


def _draw_inside(
    centre: FloatArray, factor: FloatArray, intervals: list[Finding], uniform: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Draw each score inside its interval, and weigh by the chance of that (the GHK simulator).

    The least likely interval goes first, which keeps the weights even.
    uniform: (at least the intervals, points). Returns the factor, loadings and points as `Scores`
    has them, and the points' log weights.
    """
    spreads = np.maximum(np.linalg.norm(factor, axis=1), DETERMINED)

    def log_chance(finding: Finding) -> float:
        gaps = np.array([finding.lower, finding.upper]) - centre[finding.row]
        ends = gaps / spreads[finding.row]
        return float(_truncated(ends[:1], ends[1:], np.array([0.5]))[1][0])

    loadings = np.zeros((len(centre), len(intervals)))
    points, log_weights = np.zeros_like(uniform[: len(intervals)]), np.zeros_like(uniform[0])
    for step, finding in enumerate(sorted(intervals, key=log_chance)):
        expected = centre[finding.row] + loadings[finding.row, :step] @ points[:step]
        lower, upper = finding.lower - expected, finding.upper - expected
        loadings[:, step], factor = _split(factor, finding.row)
        if spread := loadings[finding.row, step]:
            points[step], log_chances = _truncated(lower / spread, upper / spread, uniform[step])
            log_weights += log_chances
        else:
            log_weights[(lower > 1e-9) | (upper < -1e-9)] = -np.inf
    return factor, loadings, points, log_weights


def _truncated(
    lower: FloatArray, upper: FloatArray, percentile: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Quantiles of a standard normal between bounds, and the log chance of lying between them."""
    mirrored = lower > -upper  # Work in the lower tail, where probabilities keep their digits.
    log_low = log_ndtr(np.where(mirrored, -upper, lower))
    log_high = log_ndtr(np.where(mirrored, -lower, upper))
    inside = np.maximum(-np.expm1(log_low - log_high), 1e-300)
    below_top = np.where(mirrored, percentile, 1 - percentile)
    quantile = ndtri_exp(log_high + np.log1p(-inside * below_top))
    return np.where(mirrored, -quantile, quantile), log_high + np.log(inside)


def _usable_weights(
    log_weights: FloatArray, probability: float, intervals: list[Finding], values: list[Finding]
) -> FloatArray:
    size = effective_size(softmax(log_weights)) if probability > 0 else 0.0
    if size < FEWEST_POINTS:
        given = f", given the evidence on {_listed(values)}" if values else ""
        raise ModelError(
            f"Next to no sample meets the interval on {_listed(intervals)}{given}: "
            "the network holds this evidence to be impossible, or all but.",
            "Widen or remove an interval, or weaken the correlations between these variables.",
            [finding.position for finding in intervals],
        )
    if probability < ndtr(-SURPRISE):
        warnings.warn(
            f"The interval on {_listed(intervals)} has a chance of only {probability:.1g}, so the "
            "results rest on the network's far tails. Check the bounds and their unit.",
            ModelWarning,
            stacklevel=2,
        )
    if size < FEW_POINTS:
        warnings.warn(
            f"The intervals on {_listed(intervals)} leave the equivalent of {size:.0f} samples, so "
            "the results are rough. Widen an interval, or give a value instead.",
            ModelWarning,
            stacklevel=2,
        )
    return softmax(log_weights)


def effective_size(weights: FloatArray) -> float:
    """The number of equally weighted points that would be as informative (Kish)."""
    return float(1 / (weights @ weights))


def _listed(findings: list[Finding]) -> str:
    return " and ".join(str(finding.name) for finding in findings)
