"""One asset's past and future, for every draw of its class's parameters."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import ndtr, ndtri

from dbn.npbn.degradation import kalman
from dbn.npbn.degradation.dynamics import BROWNIAN_KINDS, Dynamics
from dbn.npbn.degradation.passage import brownian_passage, missed_so_far
from dbn.npbn.degradation.tracks import Track
from dbn.npbn.margins import LEVELS
from markov.common.arrays import FloatArray

REVERSION_PER_STEP = 0.1  # Below this, a step is close enough to a Brownian bridge.
MOST_SUBSTEPS = 5000


@dataclass(frozen=True, eq=False)
class Predictor:
    """Simulates the future paths of a degradation process.

    side: 1 if the process rises to its threshold, -1 if it falls.

    normals: (sources, paths) evenly spread; `rng` supplies any further ones.
    """

    dynamics: Dynamics
    side: float
    normals: FloatArray
    rng: np.random.Generator

    def fan(self, track: Track, steps: FloatArray, years: FloatArray) -> FloatArray:
        """(years, 1 + levels) the mean and the quantiles. `steps` includes the years."""
        times, gaps, values = track.lattice(steps)
        means, variances = kalman.smooth(self._system(track), gaps, values)
        at = np.searchsorted(times, years, side="right") - 1
        means, variances = np.broadcast_arrays(means[at, 0], variances[at])
        quantiles = mixture_quantiles(means, variances)
        if self.dynamics.kind == "geometric_brownian":
            means, quantiles = np.exp(means + variances / 2), np.exp(quantiles)
        return np.column_stack([means.mean(axis=1), quantiles])

    def exceeded(self, track: Track, steps: FloatArray, years: FloatArray) -> FloatArray:
        """(years, paths) the chance of having reached the threshold."""
        dynamics, volatility = self.dynamics, self.dynamics["volatility"]
        if dynamics.kind in BROWNIAN_KINDS:
            knots, states = self._states(track, np.zeros(0))
            drift = dynamics["drift"] + (states[-1, 1] if dynamics.size == 2 else 0)
            distances = self._distances(states)
            return brownian_passage(years, knots, distances, self.side * drift, volatility)
        if dynamics.kind == "autoregressive":
            times, states = self._states(track, steps)
            missed = np.cumprod(self._distances(states) > 0, axis=0).astype(float)
        else:
            times, states = self._states(track, np.union1d(steps, substeps(dynamics, track, years)))
            pull = np.minimum(dynamics["reversion"] * np.diff(times)[:, None], 50)
            variances = volatility**2 * np.sinh(pull) / dynamics["reversion"]
            missed = missed_so_far(self._distances(states) + 0 * variances[:1].sum(0), variances)
        return 1 - missed[np.searchsorted(times, years, side="right") - 1]

    def _system(self, track: Track) -> kalman.LinearSystem:
        return self.dynamics.system(np.array([track.first]))

    def _states(self, track: Track, steps: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The times, and drawn states (times, k, paths) at them."""
        times, gaps, values = track.lattice(steps)
        system = self._system(track)
        if len(steps) or system.root.any() or (system.noise.any() and len(track.years)):
            states = kalman.simulate(system, gaps, values, self._normals())
        else:
            states = kalman.smooth(system, gaps, values)[0]
        exact = ~np.isnan(values) & ~system.noise.any()
        states[exact, 0] = values[exact, None]  # A value on the threshold must not slip below it.
        return times, states

    def _distances(self, states: FloatArray) -> FloatArray:
        return self.side * (self.dynamics["threshold"] - states[:, 0])

    def _normals(self) -> Iterator[FloatArray]:
        yield from self.normals
        while True:
            yield self.rng.standard_normal(size=len(self.normals[0]))


def substeps(dynamics: Dynamics, track: Track, years: FloatArray) -> FloatArray:
    """Times so close that mean reversion hardly bends the path between them, if there is room."""
    wanted = (years[-1] - track.origin) * np.quantile(dynamics["reversion"], 0.9)
    count = int(min(np.ceil(wanted / REVERSION_PER_STEP), MOST_SUBSTEPS))
    return np.linspace(track.origin, years[-1], count + 1)


def mixture_quantiles(means: FloatArray, variances: FloatArray) -> FloatArray:
    """(times, levels) of equal mixtures of normal distributions (times, draws)."""
    sharp = variances.max(axis=1) == 0
    points = np.quantile(means[sharp], LEVELS, axis=1).T
    # Each draw is a whole distribution, so a part of them gives as good a result.
    some = max(means.shape[1] // 4, 256)
    means, spreads = means[:, :some], np.sqrt(variances[:, :some])
    each = means[:, None] + spreads[:, None] * ndtri(LEVELS)[:, None]
    lowest, highest = each.min(axis=-1), each.max(axis=-1)
    quantiles = np.median(each, axis=-1) if means.shape[1] > 1 else lowest
    quantiles[sharp] = points
    time, level = np.nonzero((highest - lowest > 1e-12 * np.abs(highest)) & ~sharp[:, None])
    if len(time):
        sharpness = 1 / np.maximum(spreads, 1e-100)

        def excess(x: FloatArray, row: FloatArray, target: FloatArray) -> FloatArray:
            at = row.astype(np.intp)
            return ndtr((x[..., None] - means[at]) * sharpness[at]).mean(axis=-1) - target

        bracket, targets = (lowest[time, level], highest[time, level]), np.array(LEVELS)[level]
        root = find_root(excess, bracket, args=(time, targets), tolerances={"fatol": 1e-6})
        quantiles[time, level] = np.where(root.success, root.x, quantiles[time, level])
    return quantiles
