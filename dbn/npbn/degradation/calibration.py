"""A class's parameters, given the measurements of all its assets."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import ndtri

from dbn.npbn.degradation import kalman
from dbn.npbn.degradation.dynamics import LAGS, Dynamics
from dbn.npbn.degradation.model import SPREADS, Degradation, must_be_positive
from dbn.npbn.degradation.tracks import Fleet, Track, increments
from dbn.npbn.margins import LEVELS, level_names
from markov.common.arrays import FloatArray
from markov.common.errors import ModelWarning
from markov.common.importance_sampling import Proposal, adapt, resample
from markov.common.messages import and_more
from markov.common.prior_conflict import AGREE, prior_verdict
from markov.common.qmc import REPLICATES, power_of_two
from markov.common.uncertain import Uncertain, Value, at_percentile, at_scores

CELLS = 2**15  # Assets times draws in one pass of the filter, which then stays in the cache.
LIKELIHOOD_BUDGET = 2e7
FLOOR = 1e-6  # A parameter that must be positive is kept above this share of its median.
SURPRISE = 5.0


@dataclass(frozen=True, eq=False)
class Batch:
    """Assets side by side: first (assets, 1); years, gaps and values (times, assets, 1)."""

    assets: list[str]
    first: FloatArray
    years: FloatArray
    gaps: FloatArray
    values: FloatArray


class Calibration:
    """The priors of a class's parameters, and the likelihood of its measurements."""

    def __init__(self, fleet: Fleet, tracks: list[Track]) -> None:
        self.model = model = fleet.model
        self.priors: dict[str, Value] = {
            name: _vague_prior(name, model, tracks) if isinstance(value, str) else value
            for name, value in model.parameters.items()
        }
        self.unknowns = model.uncertain + model.fitted
        self._batches = list(_batches(fleet, tracks))
        self._points = sum(batch.values.size for batch in self._batches)
        matrix = pd.DataFrame(np.eye(len(self.unknowns)), self.unknowns, self.unknowns)
        if (given := model.correlation) is not None:
            matrix.loc[given.index, given.index] = given[given.index].to_numpy(dtype=float)
        variances, directions = np.linalg.eigh(matrix.to_numpy())
        self._root = (directions * np.sqrt(np.maximum(variances, 0))) @ directions.T
        self._floors = {
            name: FLOOR * float(at_percentile(self.priors[name], 0.5))
            for name in self.unknowns
            if name in SPREADS or must_be_positive(model.kind, name)
        }

    def draw(self, points: FloatArray, rng: np.random.Generator) -> Dynamics:
        """Equally likely parameters, from points (draws, unknowns) in the unit cube."""
        scores = ndtri(points)
        dynamics = self._dynamics(scores)
        if not self.unknowns or (not self._batches and dynamics.possible.all()):
            return dynamics
        proposal = adapt(Proposal.prior(len(self.unknowns)), self._log_likelihood, rng)
        affordable = LIKELIHOOD_BUDGET / REPLICATES / (self._points + 1)
        candidates = power_of_two(min(affordable, len(points)), 256, 2**13)
        scores, _ = resample(proposal, self._log_likelihood, points[:, 0], candidates, rng)
        return self._dynamics(scores)

    def summary(self, dynamics: Dynamics) -> pd.DataFrame:
        """A row a parameter: its source, its prior quantiles, and those given the measurements."""
        rows = []
        for name, prior in self.priors.items():
            drawn, fitted = dynamics.parameters[name], name in self.model.fitted
            source = "fitted" if fitted else "uncertain" if name in self.unknowns else "fixed"
            before = np.full(len(LEVELS), np.nan) if fitted else at_percentile(prior, LEVELS)
            rows.append((name, source, *before, drawn.mean(), *np.quantile(drawn, LEVELS)))
        levels = level_names(LEVELS)
        columns = ["parameter", "source", *(f"prior_{level}" for level in levels), "mean", *levels]
        return pd.DataFrame(rows, columns=columns)

    def warn_of_conflicts(self, dynamics: Dynamics) -> None:
        """Name what the experts ruled out, and the measurement that the process least expects."""
        medians = {
            name: np.atleast_1d(np.median(drawn)) for name, drawn in dynamics.parameters.items()
        }
        for name, prior in self.model.parameters.items():
            if isinstance(prior, Uncertain):
                _warn_of_prior(name, prior, float(medians[name][0]), self._floors.get(name))
        typical, odd = Dynamics(self.model.kind, medians), []
        for batch in self._batches:
            steps = kalman.forward(typical.system(batch.first), batch.gaps, batch.values)
            for step, years in zip(steps, batch.years, strict=True):
                size = np.abs(step.innovation * np.sqrt(step.precision)).ravel()
                far = np.flatnonzero(size > SURPRISE)
                odd += [(size[at], batch.assets[at], years[at, 0]) for at in far]
        if odd:
            size, asset, year = max(odd)
            others = and_more(len(odd) - 1, f", and {{}} more lie beyond {SURPRISE:g}")
            warnings.warn(
                f"The measurement of '{asset}' in {year:g} lies {size:.3g} standard deviations "
                f"from what the process expects{others}. Check the values and their unit, or "
                "raise the volatility or the noise.",
                ModelWarning,
                stacklevel=3,
            )

    def _dynamics(self, scores: FloatArray) -> Dynamics:
        values = {name: at_percentile(prior, [0.5]) for name, prior in self.priors.items()}
        for name, score in zip(self.unknowns, self._root @ scores.T, strict=True):
            drawn = at_scores(self.priors[name], np.clip(score, -30, 30))
            values[name] = np.maximum(drawn, self._floors.get(name, -np.inf))
        return Dynamics(self.model.kind, values)

    def _log_likelihood(self, scores: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            dynamics = self._dynamics(scores)
            total = np.where(dynamics.possible, np.zeros(len(scores)), -np.inf)
            width = max(CELLS // len(scores), 1)
            for batch in self._batches:
                for start in range(0, len(batch.assets), width):
                    part = slice(start, start + width)
                    system = dynamics.system(batch.first[part])
                    fit = kalman.log_likelihood(system, batch.gaps[:, part], batch.values[:, part])
                    total += fit.sum(axis=0)
        return np.where(np.isfinite(total), total, -np.inf)


def _warn_of_prior(name: str, prior: Uncertain, median: float, floor: float | None) -> None:
    if floor is not None and (share := float(prior.cdf(0))) > 1e-4:
        what = (
            f"{share:.2%} of the distribution of the {name} lies below 0, and counts as just above."
        )
        warnings.warn(f"{what} A log scale avoids that.", ModelWarning, stacklevel=4)
    if prior_verdict(float(prior.cdf(median))) != AGREE:
        low, high = prior.ppf([0.05, 0.95])
        warnings.warn(
            f"The measurements conflict with the {name} that was given, {low:.4g} to {high:.4g} "
            f"(90%): they pull it to {median:.4g}, and may point further still. Widen its "
            "distribution, or set it to 'fit' to see what the measurements alone say.",
            ModelWarning,
            stacklevel=4,
        )


def _batches(fleet: Fleet, tracks: list[Track]) -> Iterator[Batch]:
    """The measured assets, in groups of about the same length."""
    groups: dict[int, list[tuple[Track, FloatArray]]] = {}
    for track in tracks:
        if len(track.years):
            steps = fleet.times_for(track) if fleet.model.kind == "autoregressive" else np.zeros(0)
            lattice = np.array(track.lattice(steps[steps < track.years[-1]]))
            lattice = lattice[:, int(np.isnan(lattice[2, 0])) :]
            groups.setdefault(lattice.shape[1].bit_length(), []).append((track, lattice))
    for members in groups.values():
        members.sort(key=lambda member: member[1].shape[1])
        padded = np.zeros((3, members[-1][1].shape[1], len(members), 1))
        padded[2] = np.nan
        for at, (_, lattice) in enumerate(members):
            padded[:, : lattice.shape[1], at, 0] = lattice
        first = np.array([[track.first] for track, _ in members])
        yield Batch([track.asset for track, _ in members], first, *padded)


def _vague_prior(name: str, model: Degradation, tracks: list[Track]) -> Uncertain:
    """Far wider than the measurements' own scale, so that they alone decide."""
    gaps, changes = increments(model, tracks)
    change, gap = np.sqrt(np.mean(changes**2)), np.mean(gaps)
    values = np.concatenate([track.values for track in tracks])
    rate, reach, per_step = change / gap, np.ptp(values) + change, model.kind == "autoregressive"
    if name in LAGS:
        return stats.norm(0, 2 / (1 + LAGS.index(name)) ** 0.5)
    return {
        "drift": stats.norm(0, 30 * (change if per_step else rate)),
        "drift_sd": stats.halfnorm(0, 3 * rate),
        "initial_sd": stats.halfnorm(0, 3 * reach),
        "mean": stats.norm(values.mean(), 10 * reach),
        "noise": stats.halfnorm(0, 3 * change),
        "reversion": stats.lognorm(2.5, 0, 0.3 / gap),
        "volatility": stats.lognorm(3, 0, change if per_step else change / np.sqrt(gap)),
    }[name]
