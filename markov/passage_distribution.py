"""The distribution of the time that a chain takes from one state to another."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from markov.common.arrays import BoolArray, FloatArray
from markov.kernels.clock import matrices_after
from markov.kernels.passage_times import moments, sojourns

_HALVINGS = 52


@dataclass(frozen=True, eq=False, repr=False)
class PassageTime:
    """The years from `source` until one of `ends`; used as a frozen SciPy distribution.

    On the discrete clock it is a whole number of steps. Where the asset may never arrive, `cdf`
    stays below 1, and the mean and the highest quantiles are infinite.
    """

    rates: FloatArray
    source: int
    ends: BoolArray
    step: float
    clock: str

    def cdf(self, x: ArrayLike) -> Any:
        """The chance of having arrived within `x` years."""
        years = np.asarray(x, dtype=float)
        arrived = self._states_after(years) @ self.ends
        return np.where(years == np.inf, self._ever, arrived)[()]

    def sf(self, x: ArrayLike) -> Any:
        """The chance of not having arrived within `x` years."""
        years = np.asarray(x, dtype=float)
        waiting = self._states_after(years) @ ~self.ends
        return np.where(years == np.inf, 1 - self._ever, waiting)[()]

    def pdf(self, x: ArrayLike) -> Any:
        """The chance a year of arriving at `x`: on the discrete clock, in the step that holds it.

        There, `pdf(x) * step` is the chance of arriving in the step that ends at `x`.
        """
        years = np.asarray(x, dtype=float)
        if self.clock == "discrete":
            years = (np.ceil(years / self.step - 1e-9) - 1) * self.step
        arriving = self._states_after(years) @ (self._stopped @ self.ends)
        return np.where((years < 0) | np.isinf(years), 0, arriving)[()]

    def ppf(self, q: ArrayLike) -> Any:
        """The least number of years within which this share has arrived."""
        levels = np.asarray(q, dtype=float)
        years = np.where((levels >= 0) & (levels <= 1), np.inf, np.nan)
        years[levels == 0] = 0
        inside = (levels > 0) & (levels < self._ever)
        years[inside] = self._search(levels[inside])
        return years[()]

    def median(self) -> float:
        return float(self.ppf(0.5))

    def mean(self) -> float:
        return self._moments[0]

    def var(self) -> float:
        return self._moments[1]

    def std(self) -> float:
        return float(np.sqrt(self.var()))

    def __repr__(self) -> str:
        low, middle, high = self.ppf([0.05, 0.5, 0.95])
        return f"PassageTime(5%: {low:.4g}, 50%: {middle:.4g}, 95%: {high:.4g} years)"

    @cached_property
    def _stopped(self) -> FloatArray:
        """The rates of the chain that stays where the passage ends."""
        return self.rates * ~self.ends[:, None]

    @cached_property
    def _moments(self) -> tuple[float, float]:
        means, variances = moments(self.rates[None], self.ends, self.step, self.clock)
        return float(means[0, self.source]), float(variances[0, self.source])

    @cached_property
    def _ever(self) -> float:
        """The chance of arriving at all."""
        if np.isfinite(self.mean()):
            return 1.0
        return float(sojourns(self.rates[None], self.ends)[0, self.source] @ self.rates @ self.ends)

    def _states_after(self, years: FloatArray) -> FloatArray:
        spans = np.where(np.isfinite(years), np.maximum(years, 0), 0).ravel()
        chances = matrices_after(self._stopped, spans, self.step, self.clock)[:, self.source]
        chances[np.isnan(years).ravel()] = np.nan
        return chances.reshape(*years.shape, len(self.ends))

    def _search(self, levels: FloatArray) -> FloatArray:
        """Bracket each quantile between a power of two of steps and its half, then bisect."""
        # Rounding must not push a level that the cdf meets exactly into the next step.
        levels = levels * (1 - 1e-14)
        is_discrete = self.clock == "discrete"
        ladder = np.append(0, 2.0 ** np.arange(0 if is_discrete else -64, 64))
        rung = np.searchsorted(np.maximum.accumulate(self.cdf(ladder * self.step)), levels)
        low, high = ladder[rung - 1], ladder[np.minimum(rung, len(ladder) - 1)]
        for _ in range(_HALVINGS):
            middle = np.ceil((low + high) / 2) if is_discrete else (low + high) / 2
            if (middle == high).all():
                break
            reached = self.cdf(middle * self.step) >= levels
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high * self.step
