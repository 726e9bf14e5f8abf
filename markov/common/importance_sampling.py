"""From the experts' distribution to the posterior, given the likelihood of any number of records.

The unknowns are independent standard normal scores beforehand. Weighting draws from that prior
collapses once records are many, so a proposal is first walked to the posterior by raising the
likelihood's power from 0 to 1, and only then sampled, weighted and resampled.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import logit, softmax

from markov.common.arrays import FloatArray, IntArray
from markov.common.errors import ModelError
from markov.common.qmc import REPLICATES, power_of_two, sobol

LogLikelihood = Callable[[FloatArray], FloatArray]
"""Scores (draws, d) to (draws,)."""

MOST_ROUNDS = 80
MOST_PILOTS = 8192
MOST_CANDIDATES = 2**16
ENOUGH_EFFECTIVE, FEW_EFFECTIVE = 0.25, 0.05
"""Shares of the candidates asked for: below the first more are drawn, the second is too few."""

_LOGISTIC_SCALE = 1.1 * np.sqrt(3) / np.pi


@dataclass(frozen=True, eq=False)
class Proposal:
    """Correlated logistic scores: their tails outlast the prior's, so weights stay bounded."""

    mean: FloatArray
    covariance: FloatArray
    power: float = 0.0

    @classmethod
    def prior(cls, dimensions: int) -> Self:
        return cls(np.zeros(dimensions), np.eye(dimensions))

    def sample(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The scores at points of the unit cube, and their log of prior over proposal density."""
        factor = np.linalg.cholesky(self.covariance) * _LOGISTIC_SCALE
        scores = self.mean + logit(points) @ factor.T
        return scores, _log_prior(scores) - np.log(points * (1 - points)).sum(axis=1)


def adapt(proposal: Proposal, log_likelihood: LogLikelihood, rng: np.random.Generator) -> Proposal:
    """A proposal with the posterior's mean and covariance."""
    size = len(proposal.mean)
    pilots = 2 * power_of_two(3 * size**2, 64, MOST_PILOTS // 2)
    for _ in range(MOST_ROUNDS):
        scores, base = proposal.sample(sobol(pilots, size, rng))
        fit = log_likelihood(scores)
        base[~(fit > -np.inf)] = -np.inf
        if np.isinf(base).all():
            if pilots >= MOST_PILOTS:
                raise _no_chance()
            pilots *= 2
            continue
        fit = np.where(np.isinf(base), 0, fit)
        before, power = proposal.power, _next_power(base, fit, proposal.power, size)
        weights = softmax(base + power * fit)
        proposal = _refit(proposal, scores, weights, power)
        share = _effective(weights) / pilots
        if power == 1 and (share > 0.4 or (before == 1 and (share > 0.2 or pilots >= MOST_PILOTS))):
            break
        if _effective(weights) < 5 * size or before == 1:
            pilots = min(2 * pilots, MOST_PILOTS)
    return proposal


def resample(
    proposal: Proposal,
    log_likelihood: LogLikelihood,
    uniforms: FloatArray,
    candidates: int,
    rng: np.random.Generator,
) -> tuple[FloatArray, float]:
    """Equally weighted posterior scores (draws, d), and how many draws they are worth at most.

    uniforms: (draws,) as from `draws.uniforms`. Each replicate picks from `candidates` of its own,
    lined up so that neighbours are alike, which keeps the picks nearly as even as the uniforms.
    Where the proposal fits badly, as on a thin and bent ridge, it takes more candidates.
    """
    count, enough = candidates, ENOUGH_EFFECTIVE * REPLICATES * candidates
    while True:
        chosen, effective = _pick(proposal, log_likelihood, uniforms, count, rng)
        if effective >= enough or count >= MOST_CANDIDATES:
            return chosen, effective
        # Such a posterior reaches further than its draws tell, and its weights are uneven.
        covariance = proposal.covariance + 2 * np.cov(chosen.T)
        proposal = Proposal(chosen.mean(axis=0), covariance, 1)
        count, enough = min(8 * count, MOST_CANDIDATES), REPLICATES * candidates


def _pick(
    proposal: Proposal,
    log_likelihood: LogLikelihood,
    uniforms: FloatArray,
    count: int,
    rng: np.random.Generator,
) -> tuple[FloatArray, float]:
    chosen, effective = np.empty((len(uniforms), len(proposal.mean))), 0.0
    for replicate in range(REPLICATES):
        points = sobol(count, len(proposal.mean), rng)
        scores, base = proposal.sample(points[_neighbourly(points)])
        parts = np.split(scores, max(count // MOST_PILOTS, 1))
        fit = np.concatenate([log_likelihood(part) for part in parts])
        if not (fit > -np.inf).any():
            raise _no_chance()
        weights = softmax(np.where(fit > -np.inf, base + fit, -np.inf))
        total = np.cumsum(weights)
        picks = np.searchsorted(total, uniforms[replicate::REPLICATES] * total[-1])
        chosen[replicate::REPLICATES] = scores[picks]
        effective += _effective(weights)
    return chosen, effective


def _no_chance() -> ModelError:
    return ModelError(
        "The inspections have no chance under any of the values that the experts allow.",
        "Check the records, or widen the transitions' quantiles.",
    )


def _log_prior(scores: FloatArray) -> FloatArray:
    return -0.5 * np.square(scores).sum(axis=1)


def _effective(weights: FloatArray) -> float:
    return float(1 / np.square(weights).sum())


def _next_power(base: FloatArray, fit: FloatArray, power: float, size: int) -> float:
    """As far towards 1 as leaves enough effective draws to estimate a covariance."""
    now = _effective(softmax(base + power * fit))
    enough = min(max(0.25 * now, 5 * size), 0.7 * now)
    rise = 1 - power
    while rise > 1e-15 and _effective(softmax(base + (power + rise) * fit)) < enough:
        rise *= 0.8
    return 1.0 if rise == 1 - power else power + rise


def _refit(proposal: Proposal, scores: FloatArray, weights: FloatArray, power: float) -> Proposal:
    mean = weights @ scores
    covariance = (scores - mean).T * weights @ (scores - mean)
    # Few effective draws understate the spread, so some of the former one is kept.
    kept = min(len(mean) / _effective(weights), 0.5)
    return Proposal(mean, (1 - kept) * covariance + kept * proposal.covariance, power)


def _neighbourly(points: FloatArray) -> IntArray:
    """The order of the leaves of a k-d tree on 2**k points."""
    order = np.arange(len(points))
    for level in range(len(points).bit_length() - 1):
        cells = order.reshape(2**level, -1)
        ranks = np.argsort(points[cells, level % points.shape[1]], axis=1)
        order = np.take_along_axis(cells, ranks, axis=1).ravel()
    return order
